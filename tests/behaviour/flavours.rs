//! The capacities that tests run on, and channels in a known state.

use crate::task::Task;
use crate::watchdog::watched;
use wfchan::{Receiver, Sender};

/// `None` is unbounded.
pub type Capacity = Option<usize>;

pub const ALL: &[Capacity] = &[None, Some(0), Some(1), Some(3), Some(usize::MAX)];
/// Those that take a message while no receiver waits.
pub const BUFFERED: &[Capacity] = &[None, Some(1), Some(3), Some(usize::MAX)];
/// Those on which a sender can be made to wait.
pub const FILLABLE: &[Capacity] = &[Some(0), Some(1), Some(3)];
/// Those that are both buffered and fillable.
pub const SMALL: &[Capacity] = &[Some(1), Some(3)];
/// Those that never fill.
pub const ENDLESS: &[Capacity] = &[None, Some(usize::MAX)];

/// Runs a test on each capacity, under the watchdog.
pub fn on(capacities: &[Capacity], test: fn(Capacity)) {
    for &capacity in capacities {
        watched(format!("capacity {capacity:?}"), move || test(capacity));
    }
}

pub fn open<T>(capacity: Capacity) -> (Sender<T>, Receiver<T>) {
    capacity.map_or_else(wfchan::unbounded, wfchan::bounded)
}

/// A channel that has accepted the messages `0..count`, with that count: 3, or 1 at capacity 1.
pub fn loaded(capacity: Capacity) -> (Sender<u32>, Receiver<u32>, u32) {
    loaded_with(capacity, |n| n)
}

pub fn loaded_with<T>(
    capacity: Capacity,
    message: impl Fn(u32) -> T,
) -> (Sender<T>, Receiver<T>, u32) {
    let (tx, rx) = open(capacity);
    let count = if capacity == Some(1) { 1 } else { 3 };
    // Capacity 0 keeps the messages that it accepted for receives that were then cancelled.
    let mut receives: Vec<_> = (0..count).map(|_| rx.recv()).collect();
    receives.iter_mut().for_each(|receive| drop(Task::waiting_on(receive)));
    (0..count).for_each(|n| tx.try_send(message(n)).unwrap());
    drop(receives);
    (tx, rx, count)
}

/// A channel that holds the messages `0..capacity`.
pub fn full(capacity: Capacity) -> (Sender<u32>, Receiver<u32>) {
    let (tx, rx) = open(capacity);
    (0..capacity.unwrap() as u32).for_each(|n| tx.try_send(n).unwrap());
    (tx, rx)
}

/// All that can be received without waiting.
pub fn drain<T>(rx: &Receiver<T>) -> Vec<T> {
    std::iter::from_fn(|| rx.try_recv().ok()).collect()
}
