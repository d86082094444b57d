//! Waiting for a change, and waking those who do. It knows nothing of messages.
//!
//! A [`Waiter`] arms a place in a [`Line`], and then tries once more. The other side makes its change,
//! and then looks for an armed place. All of that is sequentially consistent, so either the waiter
//! sees the change or the other side sees the waiter. No step waits for another thread, and no waker
//! runs while anything shared is held.

mod alarm;
#[cfg(not(target_os = "none"))]
mod blocking;
mod lane;
mod line;
mod listening;
mod place;
mod priority;
mod spin;
mod waiter;

use super::{storage, sync, tuning, unwind};
use core::task::{Context, Poll, Waker};

pub(crate) use alarm::{Alarm, Direct};
#[cfg(not(target_os = "none"))]
pub(crate) use blocking::block_on;
pub(crate) use line::Line;
pub(crate) use listening::Listening;
pub(crate) use priority::Rank;
pub(crate) use spin::{Side, Spinner};
pub(crate) use waiter::Waiter;

/// How a waiter is woken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// A future or blocking call. Each change wakes one, and one that leaves passes its wake-up on.
    InTurn,
    /// The same, but counted apart: a sink outlives the futures that poll it, so it must not use up a
    /// future's wake-up. While few wait, all of these are woken.
    Apart,
    /// All are woken by every change, so none can swallow another's wake-up.
    Watching,
}

impl Role {
    const ALL: [Self; 3] = [Self::InTurn, Self::Apart, Self::Watching];
}

/// Who is polling.
#[derive(Clone, Copy)]
pub(crate) struct Caller<'a> {
    pub(crate) waker: &'a Waker,
    /// A blocked thread, which naps where a task would yield.
    pub(crate) is_thread: bool,
}

/// What a waiter waits for.
pub(crate) trait Need {
    /// Tries to get it, and returns whether the wait is over.
    fn attempt(&mut self) -> bool;

    /// Whether an attempt might end the wait. It takes nothing.
    fn is_available(&self) -> bool;

    /// Whether every attempt ends the wait from now on, so that there is nothing to give way for.
    fn is_final(&self) -> bool {
        false
    }

    /// Whether whoever will provide it is about to run, so that a task had better yield than park.
    fn is_due(&self) -> bool {
        false
    }
}

/// Where a wait stands.
#[must_use]
pub(crate) enum Step<R = ()> {
    Ready(R),
    /// The waker will be woken.
    Parked,
    /// Poll again once others have had a chance to run, whether woken or not.
    Yielded,
}

impl<R> Step<R> {
    #[inline]
    pub(crate) fn map<S>(self, change: impl FnOnce(R) -> S) -> Step<S> {
        match self {
            Self::Ready(outcome) => Step::Ready(change(outcome)),
            Self::Parked => Step::Parked,
            Self::Yielded => Step::Yielded,
        }
    }
}

/// Takes one step of a wait for a task.
#[inline]
pub(crate) fn poll_step<R>(cx: &Context<'_>, step: impl FnOnce(Caller<'_>) -> Step<R>) -> Poll<R> {
    match step(Caller { waker: cx.waker(), is_thread: false }) {
        Step::Ready(outcome) => return Poll::Ready(outcome),
        Step::Parked => {}
        Step::Yielded => _ = unwind::contain(|| cx.waker().wake_by_ref()),
    }
    Poll::Pending
}
