//! The capacity holds for the largest batches and reservations.

use crate::flavours::*;
use crate::watchdog::watched;
use std::thread;
use wfchan::{Builder, Sender, TrySendError};

/// Forces sends from when `fill` has its first slot until it is done.
fn race_with_forced_sends(fill: fn(&Sender<u32>, usize)) {
    let capacity = 200_000;
    watched(format!("capacity {capacity}"), move || {
        for preallocates in [false, true] {
            let (tx, rx) = Builder::new().preallocate(preallocates).bounded(capacity);
            thread::scope(|scope| {
                let filler = scope.spawn(|| fill(&tx, capacity));
                while tx.free_slots() == Some(capacity) && !filler.is_finished() {
                    thread::yield_now();
                }
                while !filler.is_finished() {
                    tx.force_send(0).unwrap();
                }
            });
            let queued = rx.len();
            // The one racing call may leave a message too many, or displace one that had room.
            assert!(queued.abs_diff(capacity) <= 1, "{queued} are queued");
            assert_eq!(drain(&rx).len(), queued);
            assert_eq!(tx.free_slots(), Some(capacity));
        }
    });
}

#[test]
fn forced_sends_do_not_fill_the_slots_of_a_batch() {
    race_with_forced_sends(|tx, count| _ = tx.try_send_many(&mut vec![1; count]));
}

#[test]
fn forced_sends_do_not_fill_the_slots_of_a_reservation() {
    race_with_forced_sends(|tx, count| {
        tx.try_reserve_many(count).unwrap().for_each(|permit| permit.send(1).unwrap());
    });
}

#[test]
fn the_last_slot_of_a_huge_channel_can_be_used_after_any_traffic() {
    let half = isize::MAX as usize;
    for (capacity, second) in [(usize::MAX, half), (half + 2, 1), (half + 1, 0)] {
        for queued in [0, 1] {
            let (tx, rx) = open::<u32>(Some(capacity));
            tx.try_send(0).unwrap();
            rx.try_recv().unwrap();
            (0..queued).for_each(|n| tx.try_send(n).unwrap());
            let held = [half, second].map(|count| tx.try_reserve_many(count).unwrap());
            assert_eq!(drain(&rx).len(), queued as usize);
            for n in 0..3 {
                assert_eq!((tx.free_slots(), tx.is_full()), (Some(1), false));
                assert_eq!(tx.try_send(n), Ok(()));
                assert_eq!((tx.free_slots(), tx.len()), (Some(0), 1));
                assert_eq!(tx.try_send(7), Err(TrySendError::Full(7)));
                assert!(tx.try_reserve().unwrap_err().is_full());
                assert!(tx.force_send(n).unwrap().is_some());
                assert_eq!(drain(&rx), [n]);
            }
            drop(held);
            assert_eq!(tx.free_slots(), Some(capacity));
        }
    }
}
