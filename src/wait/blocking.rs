//! Waiting by blocking the thread.

use super::sync::Parker;
use super::{Caller, Step};
use std::time::{Duration, Instant};

/// How long a thread yields for, unless it is woken sooner.
pub(crate) const NAP: Duration = Duration::from_micros(50);

/// Takes steps until one is ready, or returns `None` at the deadline. The caller must then cancel.
pub(crate) fn block_on<R>(
    deadline: Option<Instant>,
    mut step: impl FnMut(Caller<'_>) -> Step<R>,
) -> Option<R> {
    let has_expired = || deadline.is_some_and(|deadline| deadline <= Instant::now());
    if has_expired() {
        return None;
    }
    let parker = Parker::new();
    let waker = parker.waker();
    loop {
        let goes_on = match step(Caller { waker: &waker, is_thread: true, is_committed: true }) {
            Step::Ready(outcome) => return Some(outcome),
            Step::Parked => parker.park(deadline),
            Step::Yielded => {
                parker.park(deadline.into_iter().chain([Instant::now() + NAP]).min());
                true
            }
        };
        if !goes_on || has_expired() {
            return None;
        }
    }
}
