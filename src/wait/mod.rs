//! Waiting for a change, and waking those who do. It knows nothing of messages.
//!
//! A [`Waiter`] falls asleep in a [`Line`], and then looks once more. The other side makes its change,
//! and then looks for a sleeper. All of that is sequentially consistent, so either the waiter sees the
//! change or the other side sees the waiter. No step waits for another thread, and no waker runs while
//! anything shared is held.
//!
//! A wake-up hands nothing over, since a future that is no longer polled would keep it for good. The
//! woken waiter competes, and `order` says who must leave it an item.
//!
//! The policy is in `order`, `waiter` and `line`, which have no `unsafe` code. The other files keep wakers.

mod alarm;
#[cfg(not(target_os = "none"))]
mod blocking;
mod holding;
mod lane;
#[forbid(unsafe_code)]
mod line;
#[cfg(not(feature = "direct-wakers"))]
mod listening;
#[forbid(unsafe_code)]
mod order;
mod place;
mod seats;
mod spin;
#[forbid(unsafe_code)]
mod waiter;

use super::{storage, sync, tuning, unwind};
use core::task::{Context, Poll, Waker};

#[cfg(feature = "direct-wakers")]
pub(crate) use alarm::Direct as Listening;
pub(crate) use alarm::{Alarm, Direct};
#[cfg(not(target_os = "none"))]
pub(crate) use blocking::{NAP, block_on};
pub(crate) use line::Line;
#[cfg(not(feature = "direct-wakers"))]
pub(crate) use listening::Listening;
pub(crate) use order::{Arrival, Turn};
pub(crate) use seats::Lone;
pub(crate) use spin::Spinner;
pub(crate) use waiter::Waiter;

/// Which side of a channel waits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Receivers,
    Senders,
}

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
    /// It will take whatever it is handed, which a task or a selector may not.
    pub(crate) is_committed: bool,
}

/// What waiters wait for: messages, or free slots.
pub(crate) trait Supply {
    /// How many items there are for this side, or `usize::MAX` once the channel is closed.
    fn available(&self, side: Side) -> usize;

    /// The capacity, for the senders of a buffered channel.
    fn slots(&self, _: Side) -> Option<usize> {
        None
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
#[inline(always)]
pub(crate) fn poll_step<R>(cx: &Context<'_>, step: impl FnOnce(Caller<'_>) -> Step<R>) -> Poll<R> {
    match step(Caller { waker: cx.waker(), is_thread: false, is_committed: false }) {
        Step::Ready(outcome) => return Poll::Ready(outcome),
        Step::Parked => {}
        Step::Yielded => wake_self(cx.waker()),
    }
    Poll::Pending
}

#[inline(never)]
fn wake_self(waker: &Waker) {
    unwind::contain(|| waker.wake_by_ref());
}
