//! Waiting for a state that all can see at once, such as a channel being closed.

use super::caller::{Caller, Step};
use super::line::Waiter;
use super::lines::{Lines, Sending};
use super::sleepers::{Direct, Role};
use super::storage::OnceBox;
use super::supply::{Side, Supply};
use core::panic::{RefUnwindSafe, UnwindSafe};

/// Its waiters are the senders of lines of their own, which few channels need.
pub(crate) struct Watch(OnceBox<Lines>);

// A panic leaves the lines sound, whichever box they are in.
impl UnwindSafe for Watch {}
impl RefUnwindSafe for Watch {}

struct State<'a>(&'a dyn Fn() -> bool);

impl Supply for State<'_> {
    fn available(&self, _: Side) -> usize {
        if self.0() { usize::MAX } else { 0 }
    }
}

impl Watch {
    #[inline]
    pub(crate) fn new() -> Self {
        Self(OnceBox::new())
    }

    #[inline]
    pub(crate) const fn waiter() -> Waiter<Direct> {
        Waiter::new(Role::Watching)
    }

    /// Ready once `holds` does. Whoever makes that so must then call `wake`.
    pub(crate) fn poll(
        &self,
        waiter: &mut Waiter<Direct>,
        caller: Caller<'_>,
        holds: &dyn Fn() -> bool,
    ) -> Step {
        if !waiter.is_waiting() && holds() {
            return Step::Ready(());
        }
        let lines = self.0.get_or_make(|| Lines::new(None, false));
        lines.poll::<Sending>(waiter, caller, &State(holds), 1, |_| holds())
    }

    pub(crate) fn cancel(&self, waiter: &mut Waiter<Direct>) {
        if let Some(lines) = self.0.get().filter(|_| waiter.is_waiting()) {
            lines.senders.leave(waiter, false);
        }
    }

    /// It asks whether the state `holds` only if somebody may be asleep.
    #[inline(always)]
    pub(crate) fn wake(&self, holds: impl FnOnce() -> bool) {
        if let Some(lines) = self.0.get().filter(|lines| lines.senders.may_be_asleep() && holds()) {
            lines.senders.wake(usize::MAX);
        }
    }
}
