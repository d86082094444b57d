//! Batches that publish a run of cells at once, against those who would give the cells up.

use crate::actor::{Stop, cast, play};
use crate::model::Outcome::*;
use crate::model::execution::explore;
use crate::model::site::Kind::Cas;
use crate::model::thread::JoinHandle;
use crate::model::wide::Wide;
use crate::scheduler::{rng, run_random};

#[test]
fn a_run_meets_a_receive_at_every_pair_of_steps() {
    explore(&["run published", "run taken back"], || {
        Stop::each(|in_send| {
            Stop::each(|in_receive| {
                let in_send = in_send.clone();
                play(None, move |rig| {
                    let (wide, [sender, receiver]) = (Wide::after(2), cast(rig));
                    let (sending, receiving) = (wide.clone(), wide.clone());
                    in_send.apply(sender.begin_with(move |_| sending.send(2)));
                    in_receive.apply(receiver.begin_with(move |_| receiving.receive()));
                    assert_eq!(sender.finish(), Sent(3));
                    receiver.finish();
                    wide.check();
                });
            });
        });
    });
}

#[test]
fn runs_keep_their_order_among_other_calls() {
    fn make_calls(wide: &Wide) {
        for _ in 0..3 {
            match rng().u8(..25) {
                0 => wide.close(),
                1..10 => _ = wide.send(rng().usize(1..=3)),
                10..19 => _ = wide.receive(),
                _ => _ = wide.receive_many(3),
            }
        }
    }
    let reaches = ["run published", "run taken back", "dequeue helped", "small segment retired"];
    explore(&reaches, || {
        run_random(700, || {
            let wide = Wide::after(rng().usize(1..=8));
            [(); 4].map(|()| wide.spawn(make_calls)).into_iter().for_each(JoinHandle::join);
            wide.check();
        });
    });
}

#[test]
fn a_marked_cell_that_a_request_has_claimed_is_not_taken_again() {
    explore(&["run published", "slow dequeue"], || {
        play(None, |rig| {
            let (wide, [stalled, owner]) = (Wide::after(2), cast(rig));
            let (sending, receiving) = (wide.clone(), wide.clone());
            stalled.begin_with(move |_| sending.send(1)).run_to_cell();
            wide.send(2);
            owner.begin_with(move |_| receiving.receive()).run_to(Cas, "pass");
            assert_eq!([wide.receive(), owner.finish()], [Received(4), Received(3)]);
            stalled.finish();
            wide.check();
        });
    });
}

#[test]
fn a_reused_segment_has_no_marks() {
    explore(&["run published", "small segment retired"], || {
        play(None, |rig| {
            let (wide, [sender]) = (Wide::after(2), cast(rig));
            wide.send(2);
            // Round to the same cells of the same segment.
            (0..6).for_each(|_| _ = wide.send(1));
            wide.check();
            (0..8).for_each(|_| _ = (wide.send(1), wide.receive()));
            let sending = wide.clone();
            sender.begin_with(move |_| sending.send(1)).run_to_cell();
            assert_eq!(wide.receive(), Empty);
            sender.finish();
            wide.check();
        });
    });
}

#[test]
fn runs_keep_to_the_capacity() {
    fn make_calls(wide: &Wide) {
        for _ in 0..3 {
            match rng().u8(..25) {
                0 => wide.close(),
                1..3 => wide.reserve(),
                3..14 => _ = wide.send(rng().usize(1..=3)),
                14..20 => _ = wide.receive(),
                _ => _ = wide.receive_many(3),
            }
        }
    }
    explore(&["run published", "run taken back", "overdrawn"], || {
        run_random(400, || {
            let wide = Wide::with_capacity(Some(rng().usize(3..=4)), rng().usize(1..=8));
            [(); 3].map(|()| wide.spawn(make_calls)).into_iter().for_each(JoinHandle::join);
            wide.check();
        });
    });
}
