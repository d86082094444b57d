//! The first promise of waiting: a call sleeps only if, with its waker set, it has seen too little for it.
//!
//! Each time that a call reads the channel with its waker set, the model [peeks](super::peek) at the true state.
//! A call that then sleeps, in a poll or in a park, must have met too little at one of those instants.

use super::execution::{note, unwatched};
use super::parker::{Parker, Task, block_on, poll_once};
use super::peek::State;
use super::rig::{Op, Rig};
use super::site::{Kind, Site};
use super::{sync, thread};
use std::cell::RefCell;
use std::mem::ManuallyDrop;

#[derive(Clone, Copy, Debug)]
enum Need {
    Message,
    /// A slot, or at capacity 0 a receiver that takes the message.
    Delivery,
    Permits(usize),
    Close,
}

impl Need {
    /// `None` for a call that never waits.
    fn of(op: Op) -> Option<Self> {
        use Op::*;
        Some(match op {
            Recv | RecvBlocking | RecvTimeout | CancelledRecv | RecvMany(_) | Next => Self::Message,
            Send | SendBlocking | SendTimeout | CancelledSend | SendMany(_) => Self::Delivery,
            SinkSend | ReserveAndSend | CancelledReserve => Self::Permits(1),
            ReserveMany(count) => Self::Permits(count),
            AwaitClosed => Self::Close,
            _ => return None,
        })
    }

    fn is_met_by(self, state: &State) -> bool {
        match (self, state) {
            (_, State::Closed) => true,
            (Self::Close, _) => false,
            (Self::Message, State::Buffered { tickets, .. }) => *tickets != 0,
            (Self::Delivery, State::Buffered { free_slots, .. }) => *free_slots != 0,
            (Self::Permits(count), State::Buffered { free_slots, .. }) => *free_slots >= count,
            (Self::Message, State::Rendezvous { handed, offers, .. }) => handed + offers != 0,
            // A receiving future takes an offer by itself, so one that is there may stay.
            (Self::Delivery, State::Rendezvous { offers, blocked_receivers, has_room, .. }) => {
                *blocked_receivers != 0 || (*has_room && *offers == 0)
            }
            (Self::Permits(_), State::Rendezvous { has_room, .. }) => *has_room,
        }
    }
}

struct Call {
    rig: Rig,
    need: Need,
    task: Option<Task>,
    /// Since it last set its waker or slept.
    has_seen_too_little: bool,
}

impl Call {
    fn finds_too_little(&self) -> bool {
        !self.need.is_met_by(&self.rig.gauge.read(&self.rig.rx))
    }
}

thread_local! {
    /// What each thread is in. Leaked if the execution fails, since dropping a channel needs the checker.
    static CALLS: RefCell<ManuallyDrop<Vec<Option<Call>>>> = RefCell::default();
}

fn with_slot<R>(access: impl FnOnce(&mut Option<Call>) -> R) -> R {
    CALLS.with_borrow_mut(|calls| {
        let me = thread::current();
        if calls.len() <= me {
            unwatched(|| calls.resize_with(me + 1, || None));
        }
        access(&mut calls[me])
    })
}

fn with_call(access: impl FnOnce(&mut Call)) {
    with_slot(|slot| slot.as_mut().map(access));
}

fn within<R>(call: Option<Call>, work: impl FnOnce() -> R) -> R {
    let outer = with_slot(|slot| std::mem::replace(slot, call));
    let result = work();
    drop(with_slot(|slot| std::mem::replace(slot, outer)));
    result
}

/// Checks each sleep in `work`, which waits for what `op` does.
pub fn checked<R>(rig: &Rig, op: Op, work: impl FnOnce() -> R) -> R {
    let call = |need| Call { rig: rig.clone(), need, task: None, has_seen_too_little: false };
    within(Need::of(op).map(call), work)
}

/// For the futures that a test makes itself. `op` says what they wait for.
impl Rig {
    pub fn poll_once<F: Future>(&self, op: Op, future: F) -> Option<F::Output> {
        checked(self, op, || poll_once(future))
    }

    pub fn block_on<F: Future>(&self, op: Op, future: F) -> F::Output {
        checked(self, op, || block_on(future))
    }
}

/// For what is nested in a call, and is no part of it.
pub(super) fn apart(work: impl FnOnce()) {
    within(None, work);
}

/// The current call's waker is this parker's.
pub(super) fn adopt(parker: &Parker) {
    with_call(|call| call.task = Some(parker.task()));
}

/// Sees each step that has just been taken.
pub(super) fn observe(site: Site) {
    if std::thread::panicking() {
        return;
    }
    with_call(|call| {
        if !call.task.as_ref().is_some_and(Task::has_handed_out_waker) {
            return;
        }
        if site.is_under("/wait/") {
            call.has_seen_too_little &= match site.function() {
                "arm" | "arm_as_returned" => false,
                // At capacity 0 a call leaves its line once its waker is in the table.
                "disarm" => call.rig.rx.capacity() == Some(0),
                _ => true,
            };
        } else if !call.has_seen_too_little
            && matches!(site.kind, Kind::Load | Kind::Lock)
            && !site.is_in_storage()
        {
            call.has_seen_too_little = match sync::lock_holder() {
                None => call.finds_too_little(),
                // Its own look was judged as it took the lock. What another is changing cannot be judged.
                Some(holder) => holder != thread::current(),
            };
        }
    });
}

/// For a call that is pending, or parks. One that `yields` will go on by itself.
pub(super) fn check(yields: bool) {
    let mut unmet = None;
    with_call(|call| {
        unmet = Some((call.need, call.has_seen_too_little));
        call.has_seen_too_little = false;
    });
    if let Some((need, has_seen_too_little)) = unmet.filter(|_| !yields) {
        note("sleep checked");
        assert!(has_seen_too_little, "a call sleeps, and has not seen too little for {need:?}");
    }
}
