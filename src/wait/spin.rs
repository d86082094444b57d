//! Spinning before parking, where it has been seen to pay.
//!
//! It pays when the other side is running on another core, and this thread has nothing else to do. So a
//! thread first *probes* only once it has waited on one channel many times in a row, which a worker that
//! serves many channels never does. Both sides then spin until a spin fails. Each failure makes that
//! thread's probes rarer.

use super::caller::Caller;
use super::supply::{Side, Supply};
use super::sync::{AtomicBool, AtomicU8, pause};
use super::tuning::SPIN_GAP;
use core::sync::atomic::Ordering::Relaxed;

const NEVER: u8 = 0;
const COLD: u8 = 1;
const HOT: u8 = 2;

/// What comes within this many looks was on its way already, and is no answer to the waiter.
const QUICKER_THAN_A_REPLY: usize = 4;

/// What the two sides of a channel know about spinning. Relaxed throughout, paired with nothing: these
/// are hints.
pub(super) struct Spinner {
    state: AtomicU8,
    /// For each side: its last spin found a stream of changes.
    is_streaming: [AtomicBool; 2],
    /// The pauses that let a few items gather, without the other side running out of capacity.
    stride: u8,
}

impl Spinner {
    #[inline]
    pub(super) fn new(may_spin: bool, capacity: Option<usize>) -> Self {
        let state = AtomicU8::new(if may_spin { COLD } else { NEVER });
        let stride = capacity.map_or(SPIN_GAP, |capacity| capacity.div_ceil(2).min(SPIN_GAP)) as u8;
        Self { state, is_streaming: [AtomicBool::new(false), AtomicBool::new(false)], stride }
    }

    /// Whether this side is keeping up with a stream of changes from another core. Each look then takes
    /// cache lines from the other side, so it had better let a few gather.
    #[inline(always)]
    pub(super) fn is_streaming(&self, side: Side) -> bool {
        self.is_streaming[side as usize].load(Relaxed)
    }

    /// For a call that has taken its item from a stream. If it has left only a few, the next call would look
    /// again at once, and the two sides would pass cache lines to and fro for every message.
    #[inline(never)]
    pub(super) fn let_gather(&self, side: Side, supply: &dyn Supply) {
        if supply.known(side) != 0 {
            return;
        }
        let (before, stride) = (supply.available(side), usize::from(self.stride));
        if before < stride / 2 {
            pause(stride);
            if supply.available(side) <= before {
                self.is_streaming[side as usize].store(false, Relaxed);
            }
        }
    }

    /// Whether a call that would park should spin first.
    #[inline(always)]
    pub(super) fn is_worth_it(&self) -> bool {
        let state = self.state.load(Relaxed);
        state != NEVER && history::is_worth_it(core::ptr::from_ref(self).addr(), state == HOT)
    }

    /// Returns whether `wanted` items have come.
    ///
    /// A task's is brief among rivals. It then succeeds only while items come faster than those could be woken,
    /// and does not go on passing them on a channel that is short of items. A thread costs far more to wake.
    #[inline(never)]
    pub(super) fn spin(
        &self,
        side: Side,
        has_rivals: bool,
        caller: Caller<'_>,
        supply: &dyn Supply,
        wanted: usize,
    ) -> bool {
        // A task whose spins all succeed would keep its thread from other tasks.
        if !caller.is_thread() && history::has_had_its_turn() {
            return false;
        }
        // Before it has paid, or the other side would park at its next wait and so make this fail.
        if self.state.load(Relaxed) != HOT {
            self.state.store(HOT, Relaxed);
        }
        // Look often for a lone change, whose latency is what matters.
        let (was_streaming, stride) = (self.is_streaming(side), usize::from(self.stride));
        let gap = if was_streaming { stride } else { 1 };
        let (mut available, mut looks) = (0, 0);
        let succeeded = history::record(gap, has_rivals && !caller.is_thread(), || {
            pause(gap);
            (available, looks) = (supply.available(side), looks + 1);
            available >= wanted
        });
        let is_stream = available > wanted || (!was_streaming && looks <= QUICKER_THAN_A_REPLY);
        if !succeeded {
            self.state.store(COLD, Relaxed);
            self.is_streaming.iter().for_each(|side| side.store(false, Relaxed));
        } else if was_streaming != (stride > 1 && is_stream) {
            self.is_streaming[side as usize].store(!was_streaming, Relaxed);
        }
        succeeded
    }
}

/// What one thread knows.
#[cfg(not(any(target_os = "none", target_family = "wasm")))]
mod history {
    use super::super::sync::per_thread;
    use super::super::tuning::{SPIN_AFTER, SPIN_BACKOFF, SPIN_NANOS, SPINS_A_TURN};
    use core::cell::Cell;
    use std::time::{Duration, Instant};

    /// The clock is read after this many pauses, each of which takes from one to tens of nanoseconds.
    const PAUSES_A_READING: usize = 32;

    /// For a clock that stands still.
    const MOST_LOOKS: usize = SPIN_NANOS as usize / 2;

    struct History {
        /// The address of the spinner at which the thread last waited.
        spinner: Cell<usize>,
        /// Waits there before the next probe.
        skips: Cell<u16>,
        /// What that starts from, at whichever spinner.
        backoff: Cell<u16>,
        /// Spins of its tasks in this turn.
        spins: Cell<u16>,
    }

    // It has no destructor, so it works at any point in a thread's life.
    per_thread! {
        static HISTORY: History =
            History {
            spinner: Cell::new(0),
            skips: Cell::new(0),
            backoff: Cell::new(0),
            spins: Cell::new(0),
        };
    }

    #[inline(always)]
    pub(super) fn is_worth_it(spinner: usize, is_hot: bool) -> bool {
        let count_wait = |history: &History| {
            if history.spinner.replace(spinner) != spinner {
                history.skips.set(history.backoff.get().max(SPIN_AFTER));
                return false;
            }
            history.skips.replace(history.skips.get().saturating_sub(1)) == 0 || is_hot
        };
        HISTORY.try_with(count_wait).unwrap_or(false)
    }

    pub(super) fn has_had_its_turn() -> bool {
        let count_spin = |History { spins, .. }: &History| {
            let is_over = spins.get() >= SPINS_A_TURN;
            spins.set(if is_over { 0 } else { spins.get() + 1 });
            is_over
        };
        HISTORY.try_with(count_spin).unwrap_or(true)
    }

    /// Repeats `look`, which takes `pauses`, until it succeeds or the time is up, and remembers which.
    pub(super) fn record(pauses: usize, is_brief: bool, mut look: impl FnMut() -> bool) -> bool {
        let (mut start, period) = (None, PAUSES_A_READING.div_ceil(pauses));
        let has_time = |looks: &usize| {
            let limit = Duration::from_nanos(if is_brief { SPIN_NANOS / 8 } else { SPIN_NANOS });
            *looks == 0
                || looks % period != 0
                || start.get_or_insert_with(Instant::now).elapsed() < limit
        };
        let succeeded = (0..MOST_LOOKS).take_while(has_time).any(|_| look());
        let _ = HISTORY.try_with(|History { skips, backoff, .. }| {
            skips.set(if succeeded { 0 } else { backoff.get() });
            backoff.set(if succeeded {
                backoff.get() / 2
            } else {
                SPIN_BACKOFF.min(backoff.get() * 4 + 1)
            });
        });
        succeeded
    }
}

/// Spinning takes a clock and a second thread.
#[cfg(any(target_os = "none", target_family = "wasm"))]
mod history {
    pub(super) fn is_worth_it(_: usize, _: bool) -> bool {
        false
    }

    pub(super) fn has_had_its_turn() -> bool {
        true
    }

    pub(super) fn record(_: usize, _: bool, _: impl FnMut() -> bool) -> bool {
        false
    }
}
