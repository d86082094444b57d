//! Freezing a thread, and making sure that a thread gets to run, with signals.

use std::os::unix::thread::JoinHandleExt;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use libc::c_int;

use crate::heap;

const FREEZE: c_int = libc::SIGUSR1;
const NUDGE: c_int = libc::SIGUSR2;

static FROZEN: AtomicBool = AtomicBool::new(false);
static FROZEN_IN_ALLOCATOR: AtomicBool = AtomicBool::new(false);
static NUDGE_ANSWERED: AtomicBool = AtomicBool::new(false);

/// Keeps a thread where a signal found it, until dropped. One may exist at a time.
pub struct Frozen {
    pub in_allocator: bool,
}

impl Frozen {
    pub fn new<T>(thread: &JoinHandle<T>) -> Self {
        interrupt(thread, FREEZE, stay_frozen, &FROZEN);
        Self { in_allocator: FROZEN_IN_ALLOCATOR.load(SeqCst) }
    }
}

impl Drop for Frozen {
    fn drop(&mut self) {
        FROZEN.store(false, SeqCst);
    }
}

/// Returns once `thread` has been given a core, whether it was running, asleep or descheduled.
pub fn nudge<T>(thread: &JoinHandle<T>) {
    NUDGE_ANSWERED.store(false, SeqCst);
    interrupt(thread, NUDGE, answer_nudge, &NUDGE_ANSWERED);
}

/// Runs `handler` on `thread`, and waits until it has set `arrived`.
fn interrupt<T>(
    thread: &JoinHandle<T>,
    signal: c_int,
    handler: extern "C" fn(c_int),
    arrived: &AtomicBool,
) {
    // SAFETY: both handlers are async-signal-safe, and the borrowed handle shows that the thread
    // has been neither joined nor detached.
    unsafe {
        assert_ne!(libc::signal(signal, handler as libc::sighandler_t), libc::SIG_ERR);
        assert_eq!(libc::pthread_kill(thread.as_pthread_t() as _, signal), 0);
    }
    while !arrived.load(SeqCst) {
        thread::sleep(Duration::from_micros(50));
    }
}

extern "C" fn stay_frozen(_: c_int) {
    FROZEN_IN_ALLOCATOR.store(heap::in_system_allocator(), SeqCst);
    FROZEN.store(true, SeqCst);
    while FROZEN.load(SeqCst) {
        // SAFETY: with no descriptors, `poll` reads no memory. It is an async-signal-safe sleep.
        unsafe { libc::poll(std::ptr::null_mut(), 0, 1) };
    }
}

extern "C" fn answer_nudge(_: c_int) {
    NUDGE_ANSWERED.store(true, SeqCst);
}
