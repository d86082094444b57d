//! Runs tests one at a time under the meter.

use crate::meter::{allocations_in, live_bytes, metered, unmetered};
use crate::watchdog;
use std::sync::{Mutex, PoisonError};
use std::thread;
use wfchan::{Receiver, Sender};

pub type Capacity = Option<usize>;

/// A channel whose messages are so many times 8 bytes.
pub type Pair<const WORDS: usize> = (Sender<[u64; WORDS]>, Receiver<[u64; WORDS]>);

pub const ALL: &[Capacity] = &[None, Some(0), Some(1), Some(64), Some(usize::MAX)];
pub const BUFFERED: &[Capacity] = &[None, Some(1), Some(64), Some(usize::MAX)];
pub const FILLABLE: &[Capacity] = &[Some(0), Some(1), Some(64)];
pub const ROOMY: &[Capacity] = &[None, Some(BURST), Some(usize::MAX)];

pub const BURST: usize = 100_000;
pub const MILLION: usize = 1_000_000;

/// Runs a test on each capacity, alone and metered, and checks that it frees all that it allocates.
pub fn on(capacities: &[Capacity], test: fn(Capacity)) {
    static ALONE: Mutex<()> = Mutex::new(());
    let _alone = ALONE.lock().unwrap_or_else(PoisonError::into_inner);
    for &capacity in capacities {
        let before = live_bytes();
        watchdog::watched(format!("capacity {capacity:?}"), move || metered(|| test(capacity)));
        assert_eq!(live_bytes(), before, "leaked at capacity {capacity:?}");
    }
}

/// Runs `work` on new threads, and waits until they have exited.
pub fn on_threads(count: usize, work: impl Fn() + Sync) {
    unmetered(|| {
        thread::scope(|scope| {
            let threads = Vec::from_iter((0..count).map(|_| scope.spawn(&work)));
            threads.into_iter().for_each(|thread| thread.join().unwrap());
        })
    });
}

pub fn open(capacity: Capacity) -> (Sender<u64>, Receiver<u64>) {
    open_for(capacity)
}

pub fn open_for<T>(capacity: Capacity) -> (Sender<T>, Receiver<T>) {
    capacity.map_or_else(wfchan::unbounded, wfchan::bounded)
}

/// Sends `count` messages and then receives them.
pub fn pass<const WORDS: usize>((tx, rx): &Pair<WORDS>, count: usize) {
    (0..count).for_each(|_| tx.try_send([7; WORDS]).unwrap());
    (0..count).for_each(|_| assert!(rx.try_recv().is_ok()));
}

pub fn full(capacity: Capacity) -> (Sender<u64>, Receiver<u64>) {
    let (tx, rx) = open(capacity);
    fill(&tx, capacity.unwrap());
    (tx, rx)
}

pub fn fill(tx: &Sender<u64>, count: usize) {
    (0..count).for_each(|_| tx.try_send(7).unwrap());
}

pub fn take(rx: &Receiver<u64>, count: usize) {
    (0..count).for_each(|_| assert_eq!(rx.try_recv(), Ok(7)));
}

#[test]
fn the_meter_counts_across_threads() {
    on(&[None], |_| {
        let (before, block) = (live_bytes(), Mutex::new(None));
        assert_eq!(allocations_in(|| *block.lock().unwrap() = Some(vec![0_u8; 100])), 1);
        assert_eq!(live_bytes(), before + 100);
        on_threads(1, || *block.lock().unwrap() = None);
        assert_eq!(live_bytes(), before);
    });
}
