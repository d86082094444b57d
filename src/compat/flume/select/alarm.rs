//! A waker for a blocked thread. It uses no thread-local, so it also works in their destructors.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::task::Wake;
use std::time::Instant;

#[derive(Default)]
pub(super) struct Alarm {
    has_rung: Mutex<bool>,
    ringing: Condvar,
}

impl Alarm {
    fn has_rung(&self) -> MutexGuard<'_, bool> {
        self.has_rung.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Blocks until the deadline, or until the alarm has rung since the last reset.
    pub(super) fn sleep(&self, deadline: Option<Instant>) {
        let is_silent = |has_rung: &mut bool| !*has_rung;
        match deadline.map(|deadline| deadline.saturating_duration_since(Instant::now())) {
            None => drop(self.ringing.wait_while(self.has_rung(), is_silent)),
            Some(left) => drop(self.ringing.wait_timeout_while(self.has_rung(), left, is_silent)),
        }
    }

    pub(super) fn reset(&self) {
        *self.has_rung() = false;
    }
}

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        *self.has_rung() = true;
        self.ringing.notify_one();
    }
}
