//! Blocking in the checker, which reports a lost wake-up as a deadlock.
//!
//! A task that wakes itself, or a thread that naps, goes straight on. So a wait that yields until
//! some other thread runs is reported as making no progress.

use super::execution::{in_checker, unwatched};
use super::site::{Kind, Site};
use super::thread;
use crate::backend::Bell;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Instant;

struct Signal {
    bell: Bell,
    is_woken: AtomicBool,
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        if !std::thread::panicking() {
            thread::pause_at(Site::here(Kind::Plain));
            in_checker(|| self.bell.ring());
            self.is_woken.store(true, SeqCst);
        }
    }
}

pub(crate) struct Parker(Arc<Signal>);

impl Parker {
    pub(crate) fn new() -> Self {
        Self(Arc::new(Signal { bell: unwatched(Bell::new), is_woken: AtomicBool::new(false) }))
    }

    pub(crate) fn waker(&self) -> Waker {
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
        thread::pause_at(Site::here(Kind::Plain));
        let waits = deadline.is_none() || self.is_woken();
        if waits {
            in_checker(|| self.0.bell.wait());
            self.reset();
        }
        waits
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
