//! Blocking in the checker, which reports a lost wake-up as a deadlock.
//!
//! A task that wakes itself, or a thread that naps, goes straight on. So a wait that yields until
//! some other thread runs is reported as making no progress.

use super::execution::{in_checker, unwatched};
use super::site::{Kind, Site};
use super::{sleep, thread};
use crate::backend::Bell;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, Weak};
use std::task::{Context, Poll, Wake, Waker};
use std::time::{Duration, Instant};

/// A deadline that is nearer than this ends a nap, and a later one a sleep.
const LONGEST_NAP: Duration = Duration::from_secs(1);

type Reaction = Box<dyn FnOnce() + Send>;

struct Signal {
    bell: Bell,
    is_woken: AtomicBool,
    /// It has woken itself. Others use up a waker to wake it.
    has_yielded: AtomicBool,
    reaction: Mutex<Option<Reaction>>,
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        if !std::thread::panicking() {
            thread::pause_at(Site::here(Kind::Plain));
            in_checker(|| self.bell.ring());
            self.is_woken.store(true, SeqCst);
            let reaction = self.reaction.lock().unwrap().take();
            reaction.into_iter().for_each(sleep::apart);
        }
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.has_yielded.store(true, SeqCst);
        self.clone().wake();
    }
}

/// A view of a parker that does not count as one of its wakers.
pub(super) struct Task(Weak<Signal>);

impl Task {
    /// Whether there is a waker besides the one that it is polled with, or one has been used up.
    pub(super) fn has_handed_out_waker(&self) -> bool {
        self.0.strong_count() > 2 || self.0.upgrade().is_some_and(|it| it.is_woken.load(SeqCst))
    }
}

pub(crate) struct Parker(Arc<Signal>);

impl Parker {
    pub(crate) fn new() -> Self {
        let (is_woken, has_yielded, reaction) = Default::default();
        Self(Arc::new(Signal { bell: unwatched(Bell::new), is_woken, has_yielded, reaction }))
    }

    pub(super) fn task(&self) -> Task {
        Task(Arc::downgrade(&self.0))
    }

    /// Runs `reaction` inside its next wake-up.
    pub(crate) fn react(&self, reaction: impl FnOnce() + Send + 'static) {
        *self.0.reaction.lock().unwrap() = Some(Box::new(reaction));
    }

    /// For a call that is pending.
    pub(super) fn check_sleep(&self) {
        sleep::check(self.0.has_yielded.swap(false, SeqCst));
    }

    pub(crate) fn waker(&self) -> Waker {
        sleep::adopt(self);
        self.0.clone().into()
    }

    pub(crate) fn is_woken(&self) -> bool {
        self.0.is_woken.load(SeqCst)
    }

    /// How many of its wakers exist.
    pub(crate) fn wakers(&self) -> usize {
        Arc::strong_count(&self.0) - 1
    }

    pub(crate) fn reset(&self) {
        self.0.is_woken.store(false, SeqCst);
    }

    /// Time is not modelled: a deadline passes whenever the thread is next scheduled.
    pub(crate) fn park(&self, deadline: Option<Instant>) -> bool {
        match deadline.is_some_and(|end| end < Instant::now() + LONGEST_NAP) {
            true => sleep::check(true),
            false => self.check_sleep(),
        }
        thread::pause_at(Site::here(Kind::Plain));
        let waits = deadline.is_none() || self.is_woken();
        if waits {
            in_checker(|| self.0.bell.wait());
            self.reset();
        }
        waits
    }
}

/// Polls a future once, and drops it.
pub fn poll_once<F: Future>(future: F) -> Option<F::Output> {
    let parker = Parker::new();
    let (future, waker) = (pin!(future), parker.waker());
    match future.poll(&mut Context::from_waker(&waker)) {
        Poll::Ready(output) => Some(output),
        Poll::Pending => {
            parker.check_sleep();
            None
        }
    }
}

pub fn block_on<F: Future>(future: F) -> F::Output {
    let parker = Parker::new();
    let (mut future, waker) = (pin!(future), parker.waker());
    loop {
        match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(output) => return output,
            Poll::Pending => _ = parker.park(None),
        }
    }
}
