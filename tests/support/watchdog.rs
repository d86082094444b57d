//! Turns a hang into a failure.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{panic, thread};

const LIMIT: Duration = Duration::from_secs(60);

/// What `std` gives a spawned thread, whatever `RUST_MIN_STACK` says.
const ORDINARY_STACK: usize = 2 << 20;

/// Runs `body` on a new thread, whose `name` appears in any failure, and waits for it to exit.
pub fn watched<R: Send + 'static>(name: String, body: impl FnOnce() -> R + Send + 'static) -> R {
    let (running, finished) = mpsc::channel::<()>();
    let thread = thread::Builder::new().name(name.clone()).stack_size(ORDINARY_STACK).spawn(|| {
        let _running = running;
        body()
    });
    let hung = finished.recv_timeout(LIMIT) == Err(RecvTimeoutError::Timeout);
    assert!(!hung, "still running after {LIMIT:?}: {name}");
    thread.unwrap().join().unwrap_or_else(|payload| panic::resume_unwind(payload))
}
