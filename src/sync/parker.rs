//! A waker for a blocked thread. Waking it takes no lock, unless `Thread::unpark` does.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Wake, Waker};
use std::time::{Duration, Instant};
use system::Signal;

const AWAKE: u32 = 0;
const PARKED: u32 = 1;
const WOKEN: u32 = 2;

/// Longer waits are made in parts, so that no system call has to cope with one.
const LONGEST_SLEEP: Duration = Duration::from_secs(86_400);

/// A futex, which unlike the thread's handle is still there in a pthread key's destructor.
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
mod system {
    use linux_futex::{Futex, Private};
    use std::sync::atomic::AtomicU32;
    use std::time::Duration;

    pub(super) struct Signal(Futex<Private>);

    impl Signal {
        pub(super) fn new(state: u32) -> Self {
            Self(Futex::new(state))
        }

        pub(super) fn state(&self) -> &AtomicU32 {
            &self.0.value
        }

        /// May return early.
        pub(super) fn sleep_while(&self, state: u32, limit: Option<Duration>) {
            match limit {
                None => _ = self.0.wait(state),
                Some(limit) => _ = self.0.wait_for(state, limit),
            }
        }

        pub(super) fn end_sleep(&self) {
            self.0.wake(1);
        }

        pub(super) fn after_sleep(&self) {}
    }
}

#[cfg(not(all(target_os = "linux", target_pointer_width = "64")))]
mod system {
    use std::sync::atomic::AtomicU32;
    use std::thread::{self, Thread};
    use std::time::Duration;

    pub(super) struct Signal(AtomicU32, Thread);

    impl Signal {
        pub(super) fn new(state: u32) -> Self {
            Self(AtomicU32::new(state), thread::current())
        }

        pub(super) fn state(&self) -> &AtomicU32 {
            &self.0
        }

        /// May return early.
        pub(super) fn sleep_while(&self, _: u32, limit: Option<Duration>) {
            limit.map_or_else(thread::park, thread::park_timeout);
        }

        pub(super) fn end_sleep(&self) {
            self.1.unpark();
        }

        /// Sleeping may have used up an `unpark` which the thread's own code will wait for. One too
        /// many is allowed, since `park` may always return early.
        pub(super) fn after_sleep(&self) {
            self.1.unpark();
        }
    }
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        // Even if it is woken already: that waker may have stopped before ending the sleep.
        if self.state().swap(WOKEN, SeqCst) != AWAKE {
            self.end_sleep();
        }
    }
}

/// Belongs to the thread that made it. It may be woken on account of an earlier wait.
pub(crate) struct Parker(Arc<Signal>);

// Kept between waits, so that the thread which drops the last waker does not have to free it.
std::thread_local!(static SPARE: Cell<Option<Arc<Signal>>> = const { Cell::new(None) });

impl Drop for Parker {
    fn drop(&mut self) {
        let _ = SPARE.try_with(|spare| spare.set(Some(self.0.clone())));
    }
}

impl Parker {
    pub(crate) fn new() -> Self {
        let spare = SPARE.try_with(Cell::take).ok().flatten();
        Self(spare.unwrap_or_else(|| Arc::new(Signal::new(AWAKE))))
    }

    pub(crate) fn waker(&self) -> Waker {
        self.0.clone().into()
    }

    /// Blocks until the waker has been woken since the last call, and returns true; or until the
    /// deadline, and returns false.
    pub(crate) fn park(&self, deadline: Option<Instant>) -> bool {
        let state = self.0.state();
        if state.compare_exchange(AWAKE, PARKED, SeqCst, SeqCst).is_ok() {
            while state.load(SeqCst) == PARKED {
                match deadline.map(|deadline| deadline.saturating_duration_since(Instant::now())) {
                    Some(Duration::ZERO) => break,
                    left => self.0.sleep_while(PARKED, left.map(|left| left.min(LONGEST_SLEEP))),
                }
            }
            self.0.after_sleep();
        }
        state.swap(AWAKE, SeqCst) == WOKEN
    }
}
