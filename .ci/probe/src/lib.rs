//! Uses a channel with no executor and no threads. `.ci/targets` builds it for targets that cannot
//! run the test suites, and runs it under node.

#![cfg_attr(not(target_family = "wasm"), no_std)]

use core::pin::pin;
use core::sync::atomic::{AtomicBool, Ordering::SeqCst};
use core::task::{Context, Poll, RawWaker, RawWakerVTable, Waker};

static WOKEN: AtomicBool = AtomicBool::new(false);

// `Wake` needs `Arc`, which targets without compare-and-swap lack.
fn raw_waker(_: *const ()) -> RawWaker {
    static VTABLE: RawWakerVTable = RawWakerVTable::new(raw_waker, wake, wake, |_| {});
    RawWaker::new(core::ptr::null(), &VTABLE)
}

fn wake(_: *const ()) {
    WOKEN.store(true, SeqCst);
}

/// Parks `first`, lets `second` wake it, and returns the outputs of both.
fn meet<A: Future, B: Future>(first: A, second: B) -> (A::Output, B::Output) {
    // SAFETY: no function of the table uses the pointer.
    let waker = unsafe { Waker::from_raw(raw_waker(core::ptr::null())) };
    let mut context = Context::from_waker(&waker);
    let (mut first, mut second) = (pin!(first), pin!(second));

    // A future that wakes itself has only yielded.
    let parked = (0..1000).any(|_| {
        WOKEN.store(false, SeqCst);
        assert!(first.as_mut().poll(&mut context).is_pending());
        !WOKEN.load(SeqCst)
    });
    assert!(parked);

    let mut unheard = Context::from_waker(Waker::noop());
    let early = second.as_mut().poll(&mut unheard);
    assert!(WOKEN.load(SeqCst));
    let first = first.poll(&mut context);
    match (first, if early.is_ready() { early } else { second.poll(&mut unheard) }) {
        (Poll::Ready(first), Poll::Ready(second)) => (first, second),
        _ => panic!("still pending"),
    }
}

/// Returns `message` after passing it through each kind of channel.
#[unsafe(no_mangle)]
pub extern "C" fn relay(mut message: u32) -> u32 {
    for (tx, rx) in [wfchan::unbounded(), wfchan::bounded(0), async_channel::bounded(1)] {
        // Enough to go through several segments.
        for _ in 0..3000 {
            let (received, sent) = meet(rx.recv(), tx.send(message));
            sent.unwrap();
            message = received.unwrap();
        }
        assert!(meet(rx.recv(), async { drop(tx) }).0.is_err());
    }

    let (tx, rx) = wfchan::bounded(1);
    tx.try_send(0).unwrap();
    assert_eq!(meet(tx.send(message), rx.recv()), (Ok(()), Ok(0)));
    message = rx.try_recv().unwrap();

    #[cfg(target_family = "wasm")]
    {
        let (tx, rx) = flume::unbounded();
        message = meet(rx.recv_async(), tx.send_async(message)).0.unwrap();
    }
    message
}
