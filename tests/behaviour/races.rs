//! What a channel says of itself holds while other threads use it.

use crate::flavours::*;
use crate::rival::while_repeating;
use crate::task::now;
use crate::watchdog::watched;
use futures::StreamExt;
use futures::stream::FusedStream;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use wfchan::compat::flume;
use wfchan::{Receiver, Sender, TryRecvError};

const LOOKS: usize = 40_000;

/// It takes long enough to copy that other calls often find it half sent.
type Bulky = [u8; 32_768];
static BULKY: Bulky = [7; 32_768];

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
            watched(format!("capacity {capacity:?}"), move || {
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

#[test]
fn the_only_sender_is_accepted_however_it_was_told_that_there_is_room() {
    type Room = fn(&Sender<u32>, &flume::Sender<u32>) -> usize;
    let rooms: [(&str, Room); 6] = [
        ("len", |tx, _| tx.capacity().unwrap() - tx.len()),
        ("is_empty", |tx, _| if tx.is_empty() { tx.capacity().unwrap() } else { 0 }),
        ("is_full", |tx, _| usize::from(!tx.is_full())),
        ("free_slots", |tx, _| tx.free_slots().unwrap()),
        ("flume's len", |_, tx| tx.capacity().unwrap() - tx.len()),
        ("flume's is_full", |_, tx| usize::from(!tx.is_full())),
    ];
    for (name, room) in rooms {
        for (capacity, batch, has_reserved) in
            [(1, 1, false), (1, 1, true), (4, 1, true), (4, 3, false), (4, 3, true)]
        {
            watched(format!("{name} at capacity {capacity}, batches of {batch}"), move || {
                let (tx, rx) = wfchan::bounded(capacity);
                let compat = flume::Sender::from(tx.clone());
                // A channel may count its slots in another way once it has had a permit.
                drop(has_reserved.then(|| tx.try_reserve()));
                let receive = || match batch {
                    1 => _ = rx.try_recv(),
                    _ => _ = rx.try_recv_many(&mut Vec::new(), batch),
                };
                while_repeating(receive, || {
                    for _ in 0..LOOKS / 8 {
                        (0..room(&tx, &compat)).for_each(|_| assert_eq!(tx.try_send(1), Ok(())));
                    }
                });
            });
        }
    }
}

#[test]
fn the_only_receiver_gets_all_that_it_is_told_of_while_two_sends_overtake_each_other() {
    on(&[None, Some(2), Some(64)], |capacity| {
        let (tx, rx) = open(capacity);
        let send = || match tx.len() {
            0..4 if tx.try_send(BULKY).is_ok() => {}
            _ => thread::yield_now(),
        };
        let watch = || {
            for _ in 0..LOOKS / 4 {
                assert!(rx.is_empty() || now(rx.recv()).is_ok());
                (0..rx.len()).for_each(|_| assert!(rx.try_recv().is_ok()));
                let length = rx.len();
                assert!(length == 0 || rx.try_recv_many(&mut Vec::new(), length).is_ok());
            }
        };
        while_repeating(send, || while_repeating(send, watch));
    });
}

#[test]
fn no_send_is_accepted_once_a_closed_channel_has_been_seen_empty() {
    let sends: [fn(&Sender<Bulky>) -> bool; 5] = [
        |tx| tx.try_send(BULKY).is_ok(),
        |tx| tx.try_send_many(&mut vec![BULKY]).is_ok(),
        |tx| tx.try_reserve().is_ok_and(|permit| permit.send(BULKY).is_ok()),
        |tx| tx.force_send(BULKY).is_ok_and(|displaced| displaced.is_none()),
        |tx| tx.send_blocking(BULKY).is_ok(),
    ];
    let ways_to_ask: [fn(&Receiver<Bulky>) -> bool; 3] =
        [|rx| rx.is_empty(), |rx| matches!(rx.len(), 0), |rx| rx.is_terminated() || rx.is_empty()];
    for capacity in [None, Some(0), Some(1), Some(64)] {
        for (number, send) in sends.into_iter().enumerate() {
            watched(format!("send {number} at capacity {capacity:?}"), move || {
                for (round, is_empty) in ways_to_ask.iter().cycle().take(45).enumerate() {
                    let (tx, rx) = open(capacity);
                    let (mut accepted, mut received) = (0, 0);
                    // One at a time, so that the close finds a send under way and nothing else.
                    let send = || match tx.is_empty() && send(&tx) {
                        true => accepted += 1,
                        false => thread::yield_now(),
                    };
                    while_repeating(send, || {
                        received += (0..3).filter(|_| rx.recv_blocking().is_ok()).count();
                        (0..round * round).for_each(|step| _ = std::hint::black_box(step));
                        rx.close();
                        while !is_empty(&rx) {
                            assert!(rx.try_recv().is_ok());
                            received += 1;
                        }
                    });
                    assert_eq!((accepted, rx.len()), (received, 0), "round {round}");
                }
            });
        }
    }
}
