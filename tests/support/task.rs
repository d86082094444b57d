//! A waker that remembers being woken, for polling futures by hand.

// Each test target uses its own part of this file.
#![allow(dead_code)]

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::task::{Context, Poll, Wake, Waker};

struct Flag(AtomicBool);

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        self.0.store(true, SeqCst);
    }
}

pub struct Task(Arc<Flag>);

impl Task {
    pub fn new() -> Self {
        Self(Arc::new(Flag(AtomicBool::new(false))))
    }

    /// A new task that has polled `future`, which must be pending.
    #[track_caller]
    pub fn waiting_on(future: &mut (impl Future + Unpin)) -> Self {
        let task = Self::new();
        assert!(task.poll(future).is_pending(), "the future did not have to wait");
        task
    }

    pub fn poll<F: Future + Unpin>(&self, future: &mut F) -> Poll<F::Output> {
        self.0.0.store(false, SeqCst);
        Pin::new(future).poll(&mut Context::from_waker(&Waker::from(self.0.clone())))
    }

    /// Whether the task was woken during or after its latest poll.
    pub fn is_woken(&self) -> bool {
        self.0.0.load(SeqCst)
    }

    /// How many of this task's wakers are held elsewhere.
    pub fn wakers(&self) -> usize {
        Arc::strong_count(&self.0) - 1
    }
}

/// The output of a future that must complete in one poll.
#[track_caller]
pub fn now<F: Future + Unpin>(mut future: F) -> F::Output {
    match Task::new().poll(&mut future) {
        Poll::Ready(output) => output,
        Poll::Pending => panic!("the future had to wait"),
    }
}
