//! The backend allows what weak orderings allow, and no more.

use crate::check;
use crate::model::atomic::AtomicU64;
use crate::model::execution::{note, noted};
use crate::model::thread;
use std::sync::Arc;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};

/// Whether two threads that each raise a flag, and then read the other's, can both miss it.
fn both_can_miss(store: Ordering, load: Ordering) -> bool {
    check(3, &["one saw the other"], move || {
        let flags = Arc::new([AtomicU64::new(0), AtomicU64::new(0)]);
        let seen = Arc::new(std::sync::atomic::AtomicU64::new(0));
        // Only one of the four accesses is weakened at a time.
        let threads = [(0, store, load), (1, SeqCst, SeqCst)].map(|(own, store, load)| {
            let (flags, seen) = (flags.clone(), seen.clone());
            thread::spawn(move || {
                flags[own].store(1, store);
                seen.fetch_add(flags[1 - own].load(load), SeqCst);
            })
        });
        threads.into_iter().for_each(|thread| thread.join());
        note(if seen.load(SeqCst) == 0 { "both missed" } else { "one saw the other" });
    });
    noted("both missed") != 0
}

#[test]
fn store_then_load_needs_seq_cst_on_every_access() {
    assert!(!both_can_miss(SeqCst, SeqCst));
    assert!(both_can_miss(Release, SeqCst));
    assert!(both_can_miss(SeqCst, Acquire));
}

#[test]
fn seq_cst_on_unrelated_words_publishes_nothing() {
    check(2, &["stale"], || {
        let words = Arc::new([0, 0, 0, 0].map(AtomicU64::new));
        let shared = words.clone();
        let reader = thread::spawn(move || {
            let [data, flag, _, unrelated] = &*shared;
            if flag.load(Relaxed) == 1 {
                unrelated.store(1, SeqCst);
                unrelated.load(SeqCst);
                note(if data.load(Relaxed) == 0 { "stale" } else { "fresh" });
            }
        });
        let [data, flag, unrelated, _] = &*words;
        data.store(1, Relaxed);
        unrelated.store(1, SeqCst);
        unrelated.load(SeqCst);
        flag.store(1, Relaxed);
        reader.join();
    });
}
