//! Who takes the steps of a wait: a task that is polled, or a thread that blocks.

use super::unwind::contain;
use core::task::{Context, Poll, Waker};

#[cfg(not(target_os = "none"))]
pub(crate) use blocking::{Blocker, Limit, NAP, block_on};

#[derive(Clone, Copy)]
pub(crate) enum Caller<'a> {
    Task(&'a Waker),
    /// It naps where a task would yield.
    #[cfg(not(target_os = "none"))]
    Thread(&'a Blocker),
}

impl<'a> Caller<'a> {
    #[inline(always)]
    pub(crate) fn waker(self) -> &'a Waker {
        match self {
            Self::Task(waker) => waker,
            #[cfg(not(target_os = "none"))]
            Self::Thread(blocker) => &blocker.parker().1,
        }
    }

    #[inline(always)]
    pub(crate) fn is_thread(self) -> bool {
        !matches!(self, Self::Task(_))
    }

    /// Whether it will take whatever it is handed, which a task or a selector may not.
    pub(crate) fn is_committed(self) -> bool {
        match self {
            Self::Task(_) => false,
            #[cfg(not(target_os = "none"))]
            Self::Thread(blocker) => blocker.is_committed,
        }
    }
}

/// Where a wait stands.
#[must_use]
pub(crate) enum Step<R = ()> {
    Ready(R),
    /// The waker will be woken.
    Parked,
    /// Take another step once others have had a chance to run, whether woken or not.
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
    match step(Caller::Task(cx.waker())) {
        Step::Ready(outcome) => return Poll::Ready(outcome),
        Step::Parked => {}
        Step::Yielded => wake_self(cx.waker()),
    }
    Poll::Pending
}

#[inline(never)]
fn wake_self(waker: &Waker) {
    contain(|| waker.wake_by_ref());
}

#[cfg(not(target_os = "none"))]
mod blocking {
    use super::super::sync::Parker;
    use super::{Caller, Step};
    use core::cell::OnceCell;
    use core::task::Waker;
    use std::time::{Duration, Instant};

    /// How long a thread yields for, unless it is woken sooner.
    pub(crate) const NAP: Duration = Duration::from_micros(50);

    /// How long a call may block.
    #[derive(Clone, Copy)]
    pub(crate) enum Limit {
        Never,
        After(Duration),
        At(Instant),
    }

    /// A thread in a blocking call. Most such calls never wait, and so need no waker.
    pub(crate) struct Blocker {
        parker: OnceCell<(Parker, Waker)>,
        pub(super) is_committed: bool,
    }

    impl Blocker {
        #[inline(always)]
        pub(crate) fn new(is_committed: bool) -> Self {
            Self { parker: OnceCell::new(), is_committed }
        }

        #[inline(never)]
        pub(super) fn parker(&self) -> &(Parker, Waker) {
            self.parker.get_or_init(|| {
                let parker = Parker::new();
                let waker = parker.waker();
                (parker, waker)
            })
        }

        /// Blocks until it is woken, or for at most `nap`. Returns whether there is time for another step.
        #[inline(never)]
        pub(crate) fn park(&self, limit: &mut Limit, nap: Option<Duration>) -> bool {
            if let Limit::After(timeout) = *limit {
                *limit = Instant::now().checked_add(timeout).map_or(Limit::Never, Limit::At);
            }
            let deadline = if let Limit::At(deadline) = *limit { Some(deadline) } else { None };
            let end_of_nap = nap.map(|nap| Instant::now() + nap);
            let is_woken = self.parker().0.park(deadline.into_iter().chain(end_of_nap).min());
            (is_woken || nap.is_some()) && !limit.is_reached()
        }
    }

    impl Limit {
        #[inline(always)]
        pub(crate) fn is_reached(self) -> bool {
            match self {
                Self::Never => false,
                Self::After(timeout) => timeout.is_zero(),
                Self::At(deadline) => deadline <= Instant::now(),
            }
        }
    }

    /// Takes steps until one is ready, or returns `None` at the limit. The caller must then cancel.
    #[inline(always)]
    pub(crate) fn block_on<R>(
        mut limit: Limit,
        mut step: impl FnMut(Caller<'_>) -> Step<R>,
    ) -> Option<R> {
        let blocker = Blocker::new(true);
        let mut has_time = !limit.is_reached();
        while has_time {
            let nap = match step(Caller::Thread(&blocker)) {
                Step::Ready(outcome) => return Some(outcome),
                Step::Parked => None,
                Step::Yielded => Some(NAP),
            };
            has_time = blocker.park(&mut limit, nap);
        }
        None
    }
}
