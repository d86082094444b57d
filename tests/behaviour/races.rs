//! What a channel says of itself holds while other threads use it.

use crate::flavours::*;
use crate::task::now;
use futures::StreamExt;
use futures::stream::FusedStream;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;
use wfchan::compat::flume;
use wfchan::{Sender, TryRecvError};

const LOOKS: usize = 40_000;

/// Runs `watch` while another thread repeats `call`.
fn while_repeating(call: impl Fn() + Sync, watch: impl FnOnce()) {
    struct Stop<'a>(&'a AtomicBool);
    impl Drop for Stop<'_> {
        fn drop(&mut self) {
            self.0.store(true, SeqCst);
        }
    }

    let (has_started, is_over) = (AtomicBool::new(false), AtomicBool::new(false));
    thread::scope(|scope| {
        scope.spawn(|| {
            has_started.store(true, SeqCst);
            while !is_over.load(SeqCst) {
                call();
            }
        });
        let _stop = Stop(&is_over);
        while !has_started.load(SeqCst) {
            thread::yield_now();
        }
        watch();
    });
}

#[test]
fn a_stream_that_has_ended_stays_ended_while_sends_are_refused() {
    on(ALL, |capacity| {
        let (tx, mut rx, _) = loaded(capacity);
        tx.close();
        drain(&rx);
        let compat = flume::Receiver::from(rx.clone()).into_stream();
        let refused = || {
            assert!(tx.try_send(1).is_err() && tx.force_send(1).is_err());
            assert!(tx.try_send_many(&mut vec![1, 2]).is_err() && tx.try_reserve().is_err());
        };
        while_repeating(refused, || {
            for _ in 0..LOOKS {
                assert!(rx.is_terminated() && compat.is_terminated());
                assert_eq!((rx.is_empty(), rx.len()), (true, 0));
                assert_eq!(rx.try_recv(), Err(TryRecvError::Closed));
            }
            assert_eq!(now(rx.next()), None);
        });
    });
}

#[test]
fn select_next_some_ends_when_close_races_with_sends() {
    on(ALL, |capacity| {
        for _ in 0..20 {
            let (tx, mut rx) = open::<u32>(capacity);
            let (accepted, mut received) = (AtomicUsize::new(0), 0);
            let send = || match tx.try_send(1) {
                Ok(()) => _ = accepted.fetch_add(1, SeqCst),
                Err(_) => thread::yield_now(),
            };
            while_repeating(send, || {
                futures::executor::block_on(async {
                    loop {
                        futures::select! {
                            _ = rx.select_next_some() => received += 1,
                            complete => break,
                        }
                        tx.close();
                    }
                });
                assert!((0..200).all(|_| rx.is_terminated()));
            });
            assert_eq!(received, accepted.into_inner());
        }
    });
}

#[test]
fn the_only_receiver_gets_a_message_when_told_that_there_is_one() {
    let sends: [fn(&Sender<u32>) -> bool; 3] = [
        |tx| tx.try_send(1).is_ok(),
        |tx| tx.try_send_many(&mut vec![1, 2, 3]).is_ok(),
        |tx| tx.try_reserve().is_ok_and(|permit| permit.send(1).is_ok()),
    ];
    for send in sends {
        for &capacity in &[None, Some(1), Some(64)] {
            crate::watchdog::watched(format!("capacity {capacity:?}"), move || {
                let (tx, rx) = open(capacity);
                // The receiver has to keep up, or it would never look at a send under way.
                let send = || _ = tx.len() < 4 && send(&tx);
                while_repeating(send, || {
                    for _ in 0..LOOKS {
                        assert!(rx.is_empty() || rx.try_recv().is_ok());
                        (0..rx.len()).for_each(|_| assert!(rx.try_recv().is_ok()));
                    }
                });
            });
        }
    }
}

#[test]
fn the_only_sender_gets_the_slots_that_it_is_told_of() {
    on(&[Some(1), Some(64)], |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        while_repeating(
            || _ = rx.try_recv(),
            || {
                for _ in 0..LOOKS / 2 {
                    assert!(tx.is_full() || tx.try_send(1).is_ok());
                    let free = tx.free_slots().unwrap();
                    assert!(tx.try_reserve_many(free).is_ok());
                }
            },
        );
    });
}
