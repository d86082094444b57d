//! Races on a weighted channel. Most waiting calls are polled by hand, so a lost wake-up fails an assertion.

#[allow(dead_code)]
#[path = "../shuttle/weighted_rig.rs"]
mod rig;

use crate::check;
use crate::model::message::{Message, undropped};
use crate::model::sync::UnsafeCell;
use crate::model::thread;
use rig::Op::{self, *};
use rig::{Rig, open};
use std::sync::Arc;

const LIMIT: usize = 4;

/// Races two threads on a channel that `setup` has prepared.
fn race(reaches: &[&str], setup: &'static [Op], [own, other]: [&'static [Op]; 2]) {
    check(3, reaches, move || {
        let rig = Rig::new(LIMIT, setup);
        let other = rig.spawn(move |rig| rig.all(other));
        rig.all(own);
        other.join();
        rig.check();
    });
}

#[test]
fn only_one_of_two_sends_gets_the_last_room() {
    race(&[], &[TrySend(3)], [&[TrySend(2)], &[TrySend(2)]]);
}

#[test]
fn a_release_meets_a_send_that_goes_to_sleep() {
    race(&[], &[TrySend(4), Hold], [&[Start(&Send(1))], &[Release]]);
}

#[test]
fn two_releases_make_room_only_together() {
    let setup = &[TrySend(3), TrySend(3), Hold, Hold, SetLimit(2), Start(&Send(1))];
    race(&[], setup, [&[Release], &[Release]]);
}

#[test]
fn a_release_and_a_higher_limit_make_room_only_together() {
    let setup = &[TrySend(3), TrySend(3), Hold, SetLimit(2), Start(&Send(1))];
    race(&[], setup, [&[Release], &[SetLimit(4)]]);
}

#[test]
fn a_higher_limit_meets_a_send_that_goes_to_sleep() {
    race(&[], &[SetLimit(0)], [&[Start(&Send(1))], &[SetLimit(1)]]);
}

#[test]
fn a_release_meets_the_cancel_of_the_send_that_it_wakes() {
    let setup = &[TrySend(1), TrySend(3), Hold, Start(&Send(1)), Start(&Send(1))];
    race(&["wake-up passed on"], setup, [&[Cancel], &[Release]]);
}

#[test]
fn a_close_meets_a_send_that_goes_to_sleep() {
    race(&[], &[TrySend(4), Start(&Send(1))], [&[Start(&Send(1))], &[Close]]);
}

#[test]
fn a_send_that_a_close_refuses_gives_its_weight_back() {
    race(&[], &[], [&[TrySend(2)], &[Close, Start(&Drained)]]);
}

#[test]
fn a_send_meets_a_receive_that_goes_to_sleep() {
    race(&[], &[], [&[Start(&Recv)], &[TrySend(9)]]);
}

#[test]
fn the_last_release_meets_a_drained_that_goes_to_sleep() {
    race(&[], &[TrySend(2), Hold], [&[Start(&Drained)], &[Release]]);
}

#[test]
fn two_releases_drain_the_channel_only_together() {
    let setup = &[TrySend(1), TrySend(2), Hold, Hold, Start(&Drained)];
    race(&[], setup, [&[Release], &[Release]]);
}

#[test]
fn a_half_filled_batch_meets_a_send_that_goes_to_sleep() {
    race(&[], &[TrySend(4)], [&[Start(&Gather(9))], &[Start(&Send(1))]]);
}

#[test]
fn nothing_gets_in_once_a_paused_channel_has_drained() {
    check(3, &["admission undone"], || {
        let rig = Rig::new(LIMIT, &[]);
        let sender = rig.spawn(|rig| rig.all(&[TrySend(1)]));
        rig.call(SetLimit(0));
        let was_empty = rig.call(Start(&Drained));
        sender.join();
        assert!(!was_empty || rig.rx.is_empty(), "a message came after the channel had drained");
        rig.check();
    });
}

#[test]
fn a_send_that_races_the_last_receivers_drop_leaves_nothing_behind() {
    check(3, &[], || {
        let (tx, rx) = open(LIMIT);
        tx.try_send((Message::fresh(), 1)).unwrap();
        let receiver = thread::spawn(move || drop(rx));
        drop(tx.try_send((Message::fresh(), 2)));
        receiver.join();
        assert_eq!((tx.weight(), undropped()), (0, 0), "a message outlived the receivers");
    });
}

#[test]
fn work_on_a_held_message_happens_before_drained_and_before_the_next_admission() {
    struct Work(UnsafeCell<()>);
    // SAFETY: the checker fails the test if two uses are not ordered.
    unsafe impl Sync for Work {}

    for next in [Drained, Send(1)] {
        check(3, &[], move || {
            let (rig, work) =
                (Rig::new(1, &[TrySend(1), Hold]), Arc::new(Work(UnsafeCell::new(()))));
            let shared = work.clone();
            let worker = rig.spawn(move |rig| {
                shared.0.with_mut(|_| ());
                rig.call(Release);
            });
            rig.call(next);
            work.0.with_mut(|_| ());
            worker.join();
            rig.check();
        });
    }
}
