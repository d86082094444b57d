//! The backend allows what weak orderings allow, and no more.

use crate::check;
use crate::model::atomic::AtomicU64;
use crate::model::execution::{note, noted};
use crate::model::sync::fence;
use crate::model::thread;
use std::sync::Arc;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};

/// Raises a flag, and then reads the other thread's.
type Greeting = fn(&AtomicU64, &AtomicU64) -> u64;

fn greet(own: &AtomicU64, store: Ordering, other: &AtomicU64, load: Ordering) -> u64 {
    own.store(1, store);
    other.load(load)
}

const IN_ORDER: Greeting = |own, other| greet(own, SeqCst, other, SeqCst);
const WEAK_STORE: Greeting = |own, other| greet(own, Release, other, SeqCst);
const WEAK_LOAD: Greeting = |own, other| greet(own, SeqCst, other, Acquire);

const FENCED: Greeting = |own, other| {
    own.store(1, Relaxed);
    fence(SeqCst);
    other.load(Relaxed)
};

/// Whether each of two threads can miss the other's flag.
fn both_can_miss(first: Greeting, second: Greeting) -> bool {
    check(3, &["one saw the other"], move || {
        let flags = Arc::new([AtomicU64::new(0), AtomicU64::new(0)]);
        let seen = Arc::new(std::sync::atomic::AtomicU64::new(0));
        let threads = [(0, first), (1, second)].map(|(own, greeting)| {
            let (flags, seen) = (flags.clone(), seen.clone());
            thread::spawn(move || {
                _ = seen.fetch_add(greeting(&flags[own], &flags[1 - own]), SeqCst)
            })
        });
        threads.into_iter().for_each(|thread| thread.join());
        note(if seen.load(SeqCst) == 0 { "both missed" } else { "one saw the other" });
    });
    noted("both missed") != 0
}

#[test]
fn store_then_load_needs_seq_cst_on_every_access() {
    assert!(!both_can_miss(IN_ORDER, IN_ORDER));
    assert!(both_can_miss(WEAK_STORE, IN_ORDER));
    assert!(both_can_miss(WEAK_LOAD, IN_ORDER));
}

#[test]
fn a_fence_stands_in_for_seq_cst_in_its_own_thread_alone() {
    assert!(!both_can_miss(FENCED, FENCED));
    assert!(!both_can_miss(FENCED, IN_ORDER));
    assert!(!both_can_miss(IN_ORDER, FENCED));
    assert!(both_can_miss(WEAK_STORE, FENCED));
    assert!(both_can_miss(FENCED, WEAK_LOAD));
}

#[test]
fn a_fence_orders_only_what_it_stands_between() {
    let too_early: Greeting = |own, other| (fence(SeqCst), WEAK_STORE(own, other)).1;
    let too_late: Greeting = |own, other| (WEAK_LOAD(own, other), fence(SeqCst)).0;
    assert!(both_can_miss(too_early, IN_ORDER));
    assert!(both_can_miss(too_late, IN_ORDER));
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
