//! Spinning before parking, where it has been seen to pay.
//!
//! It pays when the other side is running on another core, and this thread has nothing else to do.
//! The evidence is that the thread waits at one line again and again, never wakes that line itself,
//! and has lately got what it spun for. A worker that serves many channels never gets that far.

use super::Need;
use super::sync::{pause, per_thread};
use super::tuning::{SPIN_AFTER, SPIN_BACKOFF, SPIN_LOOKS, SPIN_NANOS};
use core::cell::Cell;
use std::time::{Duration, Instant};

/// The clock is read once in this many looks. A pause takes from one to tens of nanoseconds.
const LOOKS_A_READING: usize = 8;

#[derive(Clone, Copy)]
struct History {
    /// The address of the line at which the thread last waited.
    line: usize,
    /// Waits there that are to park at once.
    skips: u16,
    /// How many that will be after the next spin that fails, at whichever line.
    backoff: u16,
    /// The last spin found more than it needed.
    is_streaming: bool,
}

const NO_HISTORY: History = History { line: 0, skips: 0, backoff: 0, is_streaming: false };

// It has no destructor, so it works at any point in a thread's life.
per_thread! { static HISTORY: Cell<History> = Cell::new(NO_HISTORY); }

#[inline]
fn update<R>(change: impl FnOnce(&mut History) -> R) -> Option<R> {
    let update = |cell: &Cell<History>| {
        let mut history = cell.get();
        let result = change(&mut history);
        cell.set(history);
        result
    };
    HISTORY.try_with(update).ok()
}

/// The other side of this line is running on this very thread.
#[inline]
pub(super) fn note_wake_up(line: usize) {
    update(|history| {
        if history.line == line {
            history.skips = history.skips.max(SPIN_AFTER);
        }
    });
}

/// Returns whether an attempt succeeded.
#[inline(always)]
pub(super) fn try_spinning(line: usize, need: &mut impl Need) -> bool {
    let is_due = update(|history| {
        if history.line != line {
            let skips = history.backoff.max(SPIN_AFTER);
            *history = History { line, skips, is_streaming: false, ..*history };
        }
        let skips = history.skips;
        history.skips = skips.saturating_sub(1);
        skips == 0
    });
    is_due == Some(true) && need.stride() != 0 && spin(need)
}

#[inline(never)]
fn spin(need: &mut dyn Need) -> bool {
    // Each look takes cache lines from the other side. So look seldom at a stream of changes, and
    // often for a lone one, whose latency is what matters.
    let gap = if update(|history| history.is_streaming) == Some(true) { need.stride() } else { 1 };
    let mut start = None;
    let mut has_time = |look: &usize| {
        look % LOOKS_A_READING != 0
            || start.get_or_insert_with(Instant::now).elapsed() < Duration::from_nanos(SPIN_NANOS)
    };
    let succeeded = (1..=SPIN_LOOKS).take_while(&mut has_time).any(|_| {
        pause(gap);
        need.attempt()
    });
    let is_streaming = succeeded && need.stride() > 1 && need.is_available();
    update(|history| {
        history.is_streaming = is_streaming;
        if succeeded {
            history.backoff /= 2;
        } else {
            history.skips = history.backoff;
            history.backoff = SPIN_BACKOFF.min(history.backoff * 4 + 1);
        }
    });
    succeeded
}
