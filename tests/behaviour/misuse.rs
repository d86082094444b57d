//! Safe code cannot break it: `mem::forget`, hostile destructors, exiting threads.
//!
//! These leak on purpose, so keep them out of targets that run under a leak checker.

use crate::flavours::*;
use crate::task::{Task, now};
use crate::tracked::{DropLog, Tracked};
use crate::waits::on_every_wait;
use std::cell::RefCell;
use std::mem::forget;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;

#[test]
fn a_forgotten_future_leaves_the_channel_working() {
    on_every_wait(|channel| {
        forget(channel.waiter());
        // It may take the one wake-up that was its due, or at capacity 0 be served.
        channel.admit_one();
        if !channel.is_rendezvous_send() {
            assert!(now(channel.start()));
        }
        let (future, task) = channel.waiter();
        channel.admit_one();
        channel.rx.close();
        assert!(task.is_woken());
        now(future);
    });
}

#[test]
fn a_channel_can_be_dropped_under_its_forgotten_futures() {
    on(ALL, |capacity| {
        let log = DropLog::default();
        let (tx, rx, count) = loaded_with(capacity, |id| log.message(id));
        {
            let mut futures = Box::new((tx.send(log.message(77)), tx.reserve(), tx.closed()));
            let task = Task::new();
            let _ = task.poll(&mut futures.0);
            forget((task.poll(&mut futures.1), task.poll(&mut futures.2)));
            // The box is freed, so the channel must hold no pointer into a future.
            forget(*futures);
        }
        assert_eq!(rx.try_recv().unwrap().id, 0);
        drop((tx, rx));
        let mut dropped = log.ids();
        dropped.retain(|id| *id != 77);
        assert_eq!(dropped, Vec::from_iter(0..count));
    });
}

#[test]
fn a_forgotten_permit_costs_its_slot_and_nothing_else() {
    let (tx, rx) = wfchan::bounded::<u32>(4);
    let mut sink = tx.clone().into_sink();
    now(std::future::poll_fn(|cx| futures::SinkExt::poll_ready_unpin(&mut sink, cx))).unwrap();
    forget((tx.try_reserve(), now(tx.clone().reserve_owned()), sink));
    for n in 0..200 {
        assert_eq!(tx.try_send(n), Ok(()));
        assert!(tx.try_send(n).unwrap_err().is_full());
        assert_eq!(rx.try_recv(), Ok(n));
    }
    tx.close();
    assert!(rx.try_recv().unwrap_err().is_closed());
}

/// A count is a `usize` that cannot exceed that of the channel's `Arc`, which aborts before it
/// wraps. No test can reach that limit on 64 bits; this one rules out a narrow field.
#[test]
fn forgotten_handles_are_counted_and_keep_the_channel_open() {
    on(ALL, |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        let (weak_tx, weak_rx) = (tx.downgrade(), rx.downgrade());
        (0..1 << 16).for_each(|_| forget((tx.clone(), rx.clone(), weak_tx.clone())));
        drop((tx, rx));
        let (tx, _rx) = (weak_tx.upgrade().unwrap(), weak_rx.upgrade().unwrap());
        assert_eq!((tx.sender_count(), tx.receiver_count()), (65_537, 65_537));
    });
}

#[test]
fn panicking_destructors_stop_neither_the_other_drops_nor_wake_ups() {
    on(ALL, |capacity| {
        let log = DropLog::default();
        let message = |id| log.message_that(id, move || assert_eq!(id, 1, "on purpose"));
        let (tx, rx, count) = loaded_with(capacity, message);
        let mut closed = tx.closed();
        let mut tasks = vec![Task::waiting_on(&mut closed)];
        let mut send = FILLABLE.contains(&capacity).then(|| tx.send(log.message(77)));
        tasks.extend(send.as_mut().map(Task::waiting_on));

        assert!(catch_unwind(AssertUnwindSafe(|| drop(rx))).is_err());
        assert!(tasks.iter().all(Task::is_woken));
        forget(send.map(|send| now(send).unwrap_err()));
        drop(closed);
        drop(tx);
        assert_eq!(log.ids(), Vec::from_iter(0..count));
    });
}

#[test]
fn panicking_destructors_do_not_abort_a_thread_that_is_already_unwinding() {
    on(ALL, |capacity| {
        let log = DropLog::default();
        let (_tx, rx, count) =
            loaded_with(capacity, |id| log.message_that(id, || panic!("second")));
        let outcome = catch_unwind(AssertUnwindSafe(move || {
            let _rx = rx;
            panic!("first");
        }));
        assert_eq!(outcome.unwrap_err().downcast_ref(), Some(&"first"));
        assert_eq!(log.ids(), Vec::from_iter(0..count));
    });
}

#[test]
fn a_cancelled_send_whose_message_panics_still_passes_its_wake_up_on() {
    let log = DropLog::default();
    let (tx, rx, _) = loaded_with(Some(1), |id| log.message(id));
    let mut first = tx.send(log.message_that(1, || panic!("on purpose")));
    let mut second = tx.send(log.message(2));
    let tasks = [Task::waiting_on(&mut first), Task::waiting_on(&mut second)];
    drop(rx.try_recv());
    assert!(catch_unwind(AssertUnwindSafe(|| drop(first))).is_err());
    assert!(tasks[1].is_woken() && now(second).is_ok());
    assert_eq!(log.ids(), [0, 1]);
}

#[test]
fn a_messages_destructor_can_use_its_own_channel() {
    on(ALL, |capacity| {
        let log = DropLog::default();
        let (tx, rx) = open::<Tracked>(capacity);
        let (own, late) = (tx.clone(), log.message(2));
        let message = log.message_that(1, move || assert!(own.send_blocking(late).is_err()));
        let mut recv = rx.recv();
        Task::waiting_on(&mut recv);
        tx.try_send(message).unwrap();
        drop(recv);
        drop(rx);
        assert_eq!((log.ids(), tx.sender_count()), (vec![1, 2], 1));
    });
}

#[test]
fn handles_work_inside_a_thread_locals_destructor() {
    thread_local!(static AT_EXIT: RefCell<Option<Tracked>> = const { RefCell::new(None) });

    on(ALL, |capacity| {
        // Destructors run in an order set by first use, so try ours on both sides of the crate's.
        for (uses_before, uses_after) in [(false, false), (true, false), (false, true)] {
            let ((to_thread, inbox), (outbox, from_thread)) = (open(capacity), open(capacity));
            let echo = move || {
                while let Ok(n) = inbox.clone().recv_blocking() {
                    outbox.clone().send_blocking(n + 1).unwrap();
                }
            };
            let thread = thread::spawn(move || {
                let use_a_channel = || {
                    let (_tx, rx, _) = loaded(Some(1));
                    rx.try_recv().unwrap();
                    rx.recv_timeout(std::time::Duration::from_micros(100)).unwrap_err();
                };
                uses_before.then(use_a_channel);
                AT_EXIT.set(Some(DropLog::default().message_that(0, echo)));
                uses_after.then(use_a_channel);
            });
            for n in 0..100_u32 {
                to_thread.send_blocking(n).unwrap();
                assert_eq!(from_thread.recv_blocking(), Ok(n + 1));
            }
            drop(to_thread);
            thread.join().unwrap();
        }
    });
}

#[test]
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
fn handles_work_inside_a_pthread_keys_destructor() {
    unsafe extern "C" fn report(value: *mut libc::c_void) {
        // SAFETY: the key's value is a box of this type, and is destroyed once.
        let (tx, rx) = *unsafe { Box::from_raw(value.cast::<Ends>()) };
        let has_waited = rx.recv_timeout(std::time::Duration::from_micros(100)).is_err();
        tx.send_blocking(has_waited).unwrap();
    }
    type Ends = (wfchan::Sender<bool>, wfchan::Receiver<bool>);

    on(ALL, |capacity| {
        let ((tx, reports), (_idle, rx), mut key) = (open(capacity), open(capacity), 0);
        // SAFETY: `key` is valid for writes.
        assert_eq!(unsafe { libc::pthread_key_create(&mut key, Some(report)) }, 0);
        let ends: Box<Ends> = Box::new((tx, rx));
        // SAFETY: the key exists.
        thread::spawn(move || unsafe {
            libc::pthread_setspecific(key, Box::into_raw(ends).cast())
        });
        assert_eq!(reports.recv_blocking(), Ok(true));
    });
}
