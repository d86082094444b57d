//! A victim loses every race that it can. Only helping lets it finish, and soon.
//!
//! After each of the victim's steps, its rivals do whatever undoes that step. Steps in the storage
//! are left out: they grow with the height of its trees, which the width of a ticket bounds.

use crate::actor::{Actor, cast, play, script};
use crate::model::Outcome::*;
use crate::model::execution::{explore, noted};
use crate::model::rig::Op::{self, TryRecv, TrySend};
use crate::model::rig::Rig;
use crate::model::site::Kind;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

/// Steps outside the storage within which the victim must finish.
const STEP_BOUND: usize = 50;

/// Makes one call, with a move of the rivals before each step outside the storage. Returns how many
/// such steps it took.
fn harass(victim: &Actor, mut rivals_move: impl FnMut()) -> usize {
    let mut steps = 0;
    loop {
        victim.run_at_most_to(|site| site.kind != Kind::Plain && !site.is_in_storage());
        if !victim.is_busy() {
            return steps;
        }
        steps += 1;
        assert!(steps <= STEP_BOUND, "the victim is starved");
        rivals_move();
    }
}

/// The most steps that a call takes in a short run must be the most in a long one too.
fn assert_bound_does_not_grow(reaches: &[&str], run: fn(&Rig, usize) -> usize) {
    let [short, long] = [12, 36].map(|calls| {
        let worst = Arc::new(AtomicUsize::new(0));
        let result = worst.clone();
        script(reaches, move |rig| result.store(run(rig, calls), SeqCst));
        worst.load(SeqCst)
    });
    println!("at most {short} steps in the short run, and {long} in the long one");
    assert!(long <= short, "the bound grew from {short} to {long} steps");
}

fn worst_of(calls: usize, mut call: impl FnMut(usize) -> usize) -> usize {
    (0..calls).map(&mut call).max().unwrap()
}

fn send_is_helped(rig: &Rig, calls: usize, op: Op) -> usize {
    let [victim, first, second] = cast(rig);
    worst_of(calls, |call| {
        let helped = noted("enqueue helped");
        let rival = [&first, &second][call % 2];
        let steps = harass(victim.begin(op), || _ = rival.call(TryRecv));
        assert!(matches!(victim.finish(), Sent(_)));
        assert!(noted("enqueue helped") > helped, "script: the victim won a race");
        rig.checkpoint();
        steps
    })
}

#[test]
fn a_send_whose_every_cell_is_given_up_is_helped() {
    assert_bound_does_not_grow(&["enqueue helped"], |rig, calls| {
        send_is_helped(rig, calls, TrySend)
    });
}

#[test]
fn a_batch_whose_every_cell_is_given_up_is_helped() {
    assert_bound_does_not_grow(&["enqueue helped"], |rig, calls| {
        send_is_helped(rig, calls, Op::TrySendMany(2))
    });
}

#[test]
fn a_bounded_send_whose_every_cell_is_given_up_is_helped() {
    for op in [TrySend, Op::TrySendMany(2), Op::TryReserveAndSend, Op::ForceSend] {
        explore(&["enqueue helped"], || {
            play(Some(2), move |rig| {
                let [victim, rival] = cast(rig);
                harass(victim.begin(op), || _ = rival.call(TryRecv));
                assert!(matches!(victim.finish(), Sent(_) | PermitSent(_)));
            });
        });
    }
}

/// Between any two of the victim's steps both counts of slots move, which would fail any CAS.
#[test]
fn a_bounded_send_is_wait_free_while_there_is_room_to_spare() {
    explore(&["enqueue helped", "overdrawn"], || {
        for op in [TrySend, Op::TryReserveAndSend] {
            for was_full in [false, true] {
                play(Some(4), move |rig| {
                    let [victim, rival] = cast(rig);
                    if was_full {
                        rig.all(&[TrySend; 5]);
                        rig.checkpoint();
                    }
                    harass(victim.begin(op), || {
                        assert!(matches!(rival.call(TrySend), Sent(_)));
                        rig.drain();
                    });
                    assert!(matches!(victim.finish(), Sent(_) | PermitSent(_)));
                });
            }
        }
    });
}

/// If a send lost its slot with its cell, the two could take turns at that and keep a receive for ever.
#[test]
fn a_receive_is_not_kept_by_two_sends_that_want_one_slot() {
    explore(&["cell given up", "overdrawn"], || {
        play(Some(1), |rig| {
            let [victim, first, second] = cast(rig);
            first.begin(TrySend).run_to_cell();
            harass(victim.begin(TryRecv), || assert_eq!(second.call(TrySend), Full));
            assert_eq!([victim.finish(), first.finish()], [Empty, Sent(0)]);
        });
    });
}

/// Leaves a cell without a value at the head and one with a value behind it, so that a receive
/// takes the slow path.
fn spoil_head(stalled: &Actor, rig: &Rig) {
    stalled.begin(TrySend).run_to_cell();
    rig.all(&[TrySend, TrySend]);
}

fn begin_slow_receive<'a>(receiver: &'a Actor, stalled: &Actor, rig: &Rig) -> &'a Actor {
    spoil_head(stalled, rig);
    receiver.begin(TryRecv).run_to(Kind::Update, "dequeue_slowly");
    stalled.finish();
    receiver
}

fn receive_is_helped(rig: &Rig, calls: usize, theft: Op) -> usize {
    let [victim, first, second, stalled] = cast(rig);
    worst_of(calls, |call| {
        let rival = [&first, &second][call % 2];
        let steps = harass(begin_slow_receive(&victim, &stalled, rig), || {
            rig.call(TrySend);
            rival.call(theft);
        });
        assert!(matches!(victim.finish(), Received(_)));
        rig.checkpoint();
        steps
    })
}

#[test]
fn a_receive_whose_every_value_is_stolen_is_helped() {
    assert_bound_does_not_grow(&["dequeue helped"], |rig, calls| {
        receive_is_helped(rig, calls, TryRecv)
    });
}

#[test]
fn a_receive_whose_every_value_is_stolen_by_a_batch_is_helped() {
    assert_bound_does_not_grow(&["dequeue helped"], |rig, calls| {
        receive_is_helped(rig, calls, Op::TryRecvMany(1))
    });
}

#[test]
fn a_helper_is_not_kept_by_request_after_request() {
    script(&["slow dequeue"], |rig| {
        let [victim, stalled, owner] = cast(rig);
        begin_slow_receive(&owner, &stalled, rig).run_to(Kind::Load, "help");
        victim.begin(TryRecv).run_to(Kind::Load, "help");
        harass(&victim, || {
            owner.finish();
            rig.drain();
            begin_slow_receive(&owner, &stalled, rig).run_to(Kind::Load, "help");
        });
        assert_eq!(victim.finish(), Received(1));
    });
}
