//! A waker for a blocked thread. Waking it takes no lock of ours, and none at all where `std` parks
//! on a futex.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Wake, Waker};
use std::thread::{self, Thread};
use std::time::Instant;

const AWAKE: u8 = 0;
const PARKED: u8 = 1;
const WOKEN: u8 = 2;

struct Signal {
    state: AtomicU8,
    thread: Thread,
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        // Even if it is woken already: that waker may have stopped before unparking.
        if self.state.swap(WOKEN, SeqCst) != AWAKE {
            self.thread.unpark();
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
        let new = || Arc::new(Signal { state: AtomicU8::new(AWAKE), thread: thread::current() });
        Self(SPARE.try_with(Cell::take).ok().flatten().unwrap_or_else(new))
    }

    pub(crate) fn waker(&self) -> Waker {
        self.0.clone().into()
    }

    pub(crate) fn reset(&self) {
        self.0.state.store(AWAKE, SeqCst);
    }

    /// Blocks until the waker has been woken since the last call, and returns true; or until the
    /// deadline, and returns false.
    pub(crate) fn park(&self, deadline: Option<Instant>) -> bool {
        let state = &self.0.state;
        let mut has_parked = false;
        if state.compare_exchange(AWAKE, PARKED, SeqCst, SeqCst).is_ok() {
            while state.load(SeqCst) == PARKED {
                match deadline.map(|deadline| deadline.checked_duration_since(Instant::now())) {
                    None => thread::park(),
                    Some(Some(left)) => thread::park_timeout(left),
                    Some(None) => break,
                }
                has_parked = true;
            }
        }
        if has_parked {
            // That may have used up an `unpark` which the thread's own code will wait for. One too many
            // is allowed, since `park` may always return early.
            self.0.thread.unpark();
        }
        state.swap(AWAKE, SeqCst) == WOKEN
    }
}
