//! Keeps newcomers from starving a waiter, without letting a neglected one stop them.
//!
//! A waiter that keeps losing takes *priority*, unless one with an earlier *rank* has it. Calls of a
//! later rank, or none, then yield instead of competing. Each yield uses up some of the priority, so
//! that of a waiter which is no longer polled runs out.

use super::sync::{AtomicU64, note};
use core::sync::atomic::Ordering::SeqCst;

/// The word is a rank, above the yields that are left; or 0.
const YIELD_BITS: u32 = 16;

/// The order in which waiters were first held up. It wraps after 2^48, which only upsets one turn.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank(u64);

impl Rank {
    /// Later than all others.
    pub(crate) const NONE: Self = Self(u64::MAX);

    /// Whether a call of this rank must give way to the one that has priority.
    #[inline]
    pub(crate) fn is_behind(self, holder: Option<Self>) -> bool {
        holder.is_some_and(|holder| holder < self)
    }
}

pub(super) struct Priority {
    word: AtomicU64,
    ranks: AtomicU64,
}

fn holder(word: u64) -> Option<Rank> {
    (word != 0).then_some(Rank(word >> YIELD_BITS))
}

impl Priority {
    #[inline]
    pub(super) fn new() -> Self {
        Self { word: AtomicU64::new(0), ranks: AtomicU64::new(0) }
    }

    pub(super) fn next_rank(&self) -> Rank {
        Rank(self.ranks.fetch_add(1, SeqCst) << YIELD_BITS >> YIELD_BITS)
    }

    #[inline(always)]
    pub(super) fn holder(&self) -> Option<Rank> {
        holder(self.word.load(SeqCst))
    }

    /// Takes or renews the priority, unless an earlier rank has it. `yields` is above 0.
    pub(super) fn take(&self, rank: Rank, yields: u16) {
        note("priority taken");
        let ours = rank.0 << YIELD_BITS | u64::from(yields);
        let take = |word| holder(word).is_none_or(|holder| rank <= holder).then_some(ours);
        let _ = self.word.fetch_update(SeqCst, SeqCst, take);
    }

    /// Counts yields. One try is enough: if it fails, another's were counted or the holder has run.
    pub(super) fn use_up(&self, yields: u16) {
        let word = self.word.load(SeqCst);
        let is_last = word % (1 << YIELD_BITS) <= u64::from(yields);
        if is_last {
            note("priority ran out");
        }
        let next = if is_last { 0 } else { word - u64::from(yields) };
        let _ = self.word.compare_exchange(word, next, SeqCst, SeqCst);
    }

    pub(super) fn give_up(&self, rank: Rank) {
        let _ =
            self.word.fetch_update(SeqCst, SeqCst, |it| (holder(it) == Some(rank)).then_some(0));
    }
}
