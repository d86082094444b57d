//! Another thread that keeps using the channel.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;

/// Runs `watch` while another thread repeats `call`.
pub fn while_repeating(mut call: impl FnMut() + Send, watch: impl FnOnce()) {
    struct Stop<'a>(&'a AtomicBool);
    impl Drop for Stop<'_> {
        fn drop(&mut self) {
            self.0.store(true, SeqCst);
        }
    }

    let (has_started, is_over) = (AtomicBool::new(false), AtomicBool::new(false));
    thread::scope(|scope| {
        scope.spawn(|| {
            has_started.store(true, SeqCst);
            while !is_over.load(SeqCst) {
                call();
            }
        });
        let _stop = Stop(&is_over);
        while !has_started.load(SeqCst) {
            thread::yield_now();
        }
        watch();
    });
}
