//! Starting threads together, and keeping them in step.

use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;

/// Runs `job` on `count` threads that start together, and collects their results.
pub fn on_threads<R: Send>(count: usize, job: impl Fn(usize) -> R + Sync) -> Vec<R> {
    let (start, job) = (&Barrier::new(count), &job);
    thread::scope(|scope| {
        let spawn = |id| {
            scope.spawn(move || {
                start.wait();
                job(id)
            })
        };
        let threads: Vec<_> = (0..count).map(spawn).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

/// Runs on unwinding too, so that one thread's panic does not leave the others waiting.
pub struct OnExit<F: FnMut()>(pub F);

impl<F: FnMut()> Drop for OnExit<F> {
    fn drop(&mut self) {
        self.0();
    }
}

/// A barrier that does not sleep, so that the short bursts of calls after it overlap.
pub struct Meeting {
    threads: usize,
    arrivals: AtomicUsize,
    abandoned: AtomicBool,
}

impl Meeting {
    pub fn new(threads: usize) -> Self {
        Self { threads, arrivals: AtomicUsize::new(0), abandoned: AtomicBool::new(false) }
    }

    pub fn wait(&self) {
        let complete = (self.arrivals.fetch_add(1, SeqCst) + 1).next_multiple_of(self.threads);
        while self.arrivals.load(SeqCst) < complete && !self.abandoned.load(SeqCst) {
            thread::yield_now();
        }
    }

    /// Lets everybody through from now on.
    pub fn abandon(&self) {
        self.abandoned.store(true, SeqCst);
    }
}
