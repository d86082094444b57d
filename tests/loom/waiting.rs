//! Races in a line of waiters. The calls are polled by hand, so a lost wake-up fails an assertion.

use crate::check;
use crate::model::execution::{in_checker, noted};
use crate::model::polled::Polled;
use crate::model::rig::Op::*;
use crate::model::rig::Rig;
use crate::model::site::{Kind, Site};
use crate::model::thread;
use crate::model::tuning::{LOOKS, SEATS};

/// What one thread does.
type Part<const N: usize> = fn(&Rig, &[Polled; N]);

/// Races two parts, and asserts that none of the scene's receives is left asleep for nothing.
fn race<const N: usize>(
    reaches: &[&str],
    scene: fn(&Rig) -> [Polled; N],
    [own, other]: [Part<N>; 2],
) {
    check(2, reaches, move || {
        let rig = Rig::new(None);
        let calls = scene(&rig);
        let shared = calls.clone();
        let other = rig.spawn(move |rig| other(rig, &shared));
        own(&rig, &calls);
        other.join();
        let pending = || calls.iter().filter(|call| call.is_pending());
        loop {
            while let Some(call) = pending().find(|call| call.is_woken()) {
                call.poll();
            }
            if pending().count() == 0 {
                break;
            }
            assert!(rig.rx.is_empty() && !rig.rx.is_closed(), "a receiver was left asleep");
            rig.call(TrySend);
        }
        rig.check();
    });
}

fn park<const N: usize>(rig: &Rig) -> [Polled; N] {
    Polled::several(rig, Recv)
}

fn lane<const N: usize>(rig: &Rig) -> [Polled; N] {
    Polled::in_lane(rig, Recv)
}

/// One call that is asleep in the first seat, and one that has yet to be polled.
fn one_to_come(rig: &Rig) -> [Polled; 2] {
    [Polled::pending(rig, Recv), Polled::new(rig, Recv)]
}

/// The same in a lane.
fn one_to_join(rig: &Rig) -> [Polled; 2] {
    let [first] = lane(rig);
    [first, Polled::new(rig, Recv)]
}

fn step_aside() {
    in_checker(loom::thread::yield_now);
}

fn send<const N: usize>(rig: &Rig, _: &[Polled; N]) {
    rig.call(TrySend);
}

fn poll_last<const N: usize>(_: &Rig, calls: &[Polled; N]) {
    calls[N - 1].poll();
}

fn cancel_first<const N: usize>(_: &Rig, calls: &[Polled; N]) {
    calls[0].cancel();
}

fn change_waker<const N: usize>(_: &Rig, calls: &[Polled; N]) {
    calls[0].change_task();
    calls[0].poll();
}

#[test]
fn a_seat_passes_to_another_thread() {
    race(&["first seat found taken"], one_to_come, [cancel_first, poll_last]);
}

#[test]
fn the_second_seat_passes_to_another_thread() {
    let scene = |rig: &Rig| {
        let [first, second] = park(rig);
        [second, first, Polled::new(rig, Recv)]
    };
    race(&["lane joined"], scene, [cancel_first, poll_last]);
}

#[test]
fn a_seat_is_handed_on_while_it_rings() {
    let take_over: Part<2> = |rig, [first, second]| {
        first.cancel();
        rig.call(TryRecv);
        second.poll();
    };
    race(&["first seat found taken"], one_to_come, [send, take_over]);
}

#[test]
fn a_seat_is_taken_by_one_who_never_saw_it_ring() {
    check(1, &["wake-up passed on"], || {
        let rig = Rig::new(None);
        let [first, second] = one_to_come(&rig);
        // The seat is given up while it rings, and the ringer finishes just before it is taken again.
        let ringer = rig.spawn(move |rig| {
            let is_last = |site: Site| site.is(Kind::Store, "ring");
            thread::interrupted(is_last, step_aside, || rig.call(TrySend));
        });
        step_aside();
        first.cancel();
        rig.call(TryRecv);
        thread::interrupted(|site| site.is(Kind::Update, "take"), step_aside, || second.poll());
        ringer.join();
        assert!(
            second.is_over() || second.is_woken() || rig.rx.is_empty(),
            "a receiver was left asleep"
        );
        drop(second);
        rig.check();
    });
}

/// Races a send with a call that parks behind `N` others, which were woken and are never polled.
fn park_behind_the_neglected<const N: usize>(reaches: &[&str]) {
    check(2, reaches, || {
        let rig = Rig::new(None);
        let (neglected, call) = (park::<N>(&rig), Polled::new(&rig, Recv));
        (0..N).for_each(|_| rig.all(&[TrySend, TryRecv]));
        let sender = rig.spawn(|rig| rig.all(&[TrySend]));
        let outcome = call.poll();
        sender.join();
        assert!(outcome.or_else(|| call.run()).is_some(), "a receiver was left asleep");
        drop(neglected);
        rig.check();
    });
}

#[test]
fn a_send_meets_the_first_to_take_the_second_seat() {
    park_behind_the_neglected::<1>(&["first seat found taken"]);
}

#[test]
fn a_send_meets_the_first_to_join_a_lane() {
    park_behind_the_neglected::<SEATS>(&["place returned to"]);
}

#[test]
fn a_send_meets_the_second_to_join_a_lane() {
    park_behind_the_neglected::<{ SEATS + 1 }>(&["place returned to"]);
}

#[test]
fn a_seat_that_is_rung_as_it_is_armed_is_free_again() {
    check(2, &["listening"], || {
        let rig = Rig::new(None);
        let call = Polled::new(&rig, Recv);
        let sender = rig.spawn(|rig| rig.all(&[TrySend]));
        let outcome = call.poll();
        sender.join();
        assert!(outcome.or_else(|| call.run()).is_some(), "a receiver was left asleep");
        park::<1>(&rig);
        assert_eq!(noted("first seat found taken"), 0, "the seat was never given back");
        rig.check();
    });
}

#[test]
fn a_ringer_sees_when_the_sleeper_in_a_reused_seat_came() {
    check(2, &["listening"], || {
        let rig = Rig::new(None);
        let ([gone, earlier], later) = (park(&rig), Polled::new(&rig, Recv));
        gone.cancel();
        let sender = rig.spawn(|rig| rig.all(&[TrySend]));
        later.poll();
        sender.join();
        assert!(earlier.is_woken(), "a waiter was overtaken");
        drop((earlier, later));
        rig.check();
    });
}

#[test]
fn a_waker_changes_in_a_seat_while_it_is_rung() {
    race(&["listening"], park::<1>, [change_waker, send]);
}

#[test]
fn a_waker_changes_in_a_lane_while_it_is_rung() {
    race(&["place returned to"], lane::<1>, [change_waker, send]);
}

#[test]
fn a_waiter_leaves_a_seat_while_it_is_rung() {
    race(&["wake-up passed on"], park::<2>, [cancel_first, send]);
}

#[test]
fn a_waiter_leaves_a_lane_while_it_is_rung() {
    race(&["wake-up declined", "wake-up passed on"], lane::<2>, [cancel_first, send]);
}

#[test]
fn a_waiter_frees_its_alarm_in_a_tree_while_it_is_rung() {
    let scene = |rig: &Rig| {
        let [_, _, third] = lane(rig);
        [third]
    };
    race(&["wake-up declined", "wake-up passed on"], scene, [cancel_first, send]);
}

#[test]
fn a_waiter_frees_its_alarm_just_after_a_wake_up_that_it_declined() {
    check(1, &["wake-up declined"], || {
        let rig = Rig::new(None);
        let [_, _, leaver] = lane(&rig);
        let ringer = rig.spawn(|rig| {
            let is_last = |site: Site| site.is(Kind::Update, "sound");
            thread::interrupted(is_last, step_aside, || rig.call(TrySend));
        });
        step_aside();
        thread::interrupted(|site| site.is(Kind::Load, "is_idle"), step_aside, || leaver.cancel());
        ringer.join();
        assert_eq!(leaver.change_task().wakers(), 0, "a waker outlived its wait");
        rig.check();
    });
}

#[test]
fn a_waiter_frees_its_alarm_in_a_seat_while_it_is_rung() {
    let scene = |rig: &Rig| {
        let [first, second, third] = park(rig);
        first.cancel();
        [second, third]
    };
    race(&["wake-up passed on"], scene, [cancel_first, send]);
}

#[test]
fn two_ringers_wake_two_seats() {
    race(&["first seat found taken"], park::<2>, [send, send]);
}

#[test]
fn two_ringers_wake_two_in_a_lane() {
    race(&["lane joined"], lane::<2>, [send, send]);
}

#[test]
fn a_waiter_that_loses_parks_again_while_it_is_rung() {
    let steal_and_poll: Part<1> = |rig, [call]| {
        rig.call(TryRecv);
        call.poll();
    };
    let scene = |rig: &Rig| {
        let calls = park(rig);
        rig.call(TrySend);
        calls
    };
    race(&["turn claimed"], scene, [steal_and_poll, send]);
}

#[test]
fn a_loser_returns_to_its_place_while_a_send_looks_for_it() {
    let scene = |rig: &Rig| {
        let calls = lane::<1>(rig);
        rig.all(&[TrySend, TryRecv]);
        calls
    };
    race(&["place returned to"], scene, [poll_last, send]);
}

#[test]
fn close_meets_one_who_joins_a_lane() {
    race(&["place returned to"], one_to_join, [poll_last, |rig, _| _ = rig.call(Close)]);
}

#[test]
fn a_claimant_comes_while_the_order_lapses() {
    let scene = |rig: &Rig| {
        let [claimant] = park(rig);
        rig.all(&[TrySend, TryRecv]);
        claimant.poll();
        rig.call(TrySend);
        let polite = Polled::pending(rig, Recv);
        (1..LOOKS.0).for_each(|_| assert_eq!(polite.poll(), None));
        [polite, claimant]
    };
    race(&["order lapsed"], scene, [|_, [polite, _]| _ = polite.poll(), poll_last]);
}

#[test]
fn a_receiver_that_parks_meets_a_slot_that_a_neglected_send_is_woken_for() {
    check(2, &["reminder"], || {
        let rig = Rig::new(Some(1));
        let permit = rig.tx.clone().try_reserve_owned().unwrap();
        let [neglected, asleep] = [Send; 2].map(|op| Polled::pending(&rig, op));
        let receive = Polled::new(&rig, Recv);
        let dropper = rig.spawn(move |_| drop(permit));
        assert_eq!(receive.poll(), None);
        dropper.join();
        assert_eq!(receive.run(), None);
        assert!(asleep.run().is_some(), "a send was left asleep");
        drop((neglected, receive));
        rig.check();
    });
}

#[test]
fn close_meets_the_first_to_watch_for_it() {
    check(2, &["sleep checked"], || {
        let rig = Rig::new(None);
        let watcher = Polled::new(&rig, AwaitClosed);
        let closer = rig.spawn(|rig| rig.all(&[Close]));
        let outcome = watcher.poll();
        closer.join();
        assert!(outcome.or_else(|| watcher.run()).is_some(), "a watcher was left asleep");
        rig.check();
    });
}
