//! Schedules for those who wait for a state that all can see, such as the channel being closed.

use crate::actor::{Stop, cast, play, script};
use crate::model::Outcome::{Empty, IsClosed};
use crate::model::execution::{explore, noted};
use crate::model::parker::Parker;
use crate::model::polled::Polled;
use crate::model::rig::Op::*;
use crate::model::tuning::SEATS;
use crate::model::wait::{Caller, Step, Watch};
use std::cell::Cell;

#[test]
fn a_close_at_any_step_of_a_watchers_poll_ends_every_watch() {
    explore(&["lane joined", "sleep checked"], || {
        for earlier in 0..=SEATS + 1 {
            Stop::each(|stop| {
                play(None, move |rig| {
                    let others = (0..earlier).map(|_| Polled::pending(rig, AwaitClosed));
                    let (others, [actor]) = (Vec::from_iter(others), cast(rig));
                    let watcher = Polled::new(rig, AwaitClosed);
                    stop.apply(actor.begin_poll(&watcher));
                    rig.call(Close);
                    let pending = (actor.finish() == Empty).then_some(&watcher);
                    for call in others.iter().chain(pending) {
                        assert_eq!(call.run(), Some(IsClosed(true)), "a watcher was left asleep");
                    }
                });
            });
        }
    });
}

#[test]
fn a_watcher_that_leaves_lets_go_of_its_waker_and_its_place() {
    script(&["lane joined"], |rig| {
        for watcher in Polled::several::<{ SEATS + 1 }>(rig, AwaitClosed) {
            let task = watcher.change_task();
            watcher.cancel();
            assert_eq!(task.wakers(), 0, "a waker outlived its wait");
        }
    });
}

#[test]
fn a_state_that_has_come_and_gone_leaves_its_watcher_waiting_for_the_next_time() {
    script(&["listening"], |_| {
        let (watch, mut waiter) = (Watch::new(), Watch::waiter());
        let (state, task) = (Cell::new(true), Parker::new());
        let waker = task.waker();
        let mut poll = || {
            task.reset();
            watch.poll(&mut waiter, Caller::Task(&waker), &|| state.get())
        };
        assert!(matches!(poll(), Step::Ready(())) && noted("listening") == 0);
        for _ in 0..2 {
            state.set(false);
            assert!(matches!(poll(), Step::Parked), "a watcher does not sleep");
            watch.wake(|| false);
            assert!(!task.is_woken(), "a watcher was woken for nothing");
            watch.wake(|| true);
            assert!(task.is_woken(), "a watcher was left asleep");
        }
        state.set(true);
        assert!(matches!(poll(), Step::Ready(())) && !waiter.is_waiting());
        watch.wake(|| panic!("the state was asked for with nobody asleep"));
    });
}
