//! Keeping cores busy.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;
use std::time::{Duration, Instant};

use crate::machine::CpuClock;

pub fn stay_busy(length: Duration) {
    let start = Instant::now();
    while start.elapsed() < length {}
}

/// Runs `action` while `hogs` threads spin, and returns also the CPU time of all other threads.
pub fn beside_hogs<T>(hogs: usize, action: impl FnOnce() -> T) -> (T, f64) {
    let done = AtomicBool::new(false);
    let hog = || {
        // No spin hint, which a hypervisor would take as an offer to give up the core.
        while !std::hint::black_box(done.load(SeqCst)) {}
        CpuClock::ThisThread.nanos()
    };
    let cpu_before = CpuClock::Process.nanos();
    thread::scope(|scope| {
        let hogs: Vec<_> = (0..hogs).map(|_| scope.spawn(hog)).collect();
        let result = action();
        done.store(true, SeqCst);
        let hogged: f64 = hogs.into_iter().map(|hog| hog.join().expect("a hog panicked")).sum();
        (result, CpuClock::Process.nanos() - cpu_before - hogged)
    })
}
