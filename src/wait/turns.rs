//! The one rule for turns.
//!
//! A line is *free*, and any call takes what it finds, until a woken waiter has *lost* its item too
//! often. That waiter *claims* the next item, and the line is *in order*: a call leaves one item for each
//! waiter, unless it has been woken and no earlier one has a claim. The order lasts until that waiter has
//! been served, or as a rule among senders until none waits.
//!
//! A call that leaves an item *gives way*: it yields, and looks again in case nobody comes for the item. If
//! calls keep looking in vain, the order *lapses*. Its claimant then has to lose twice as often before its next
//! claim, which lasts twice as long.

use super::sleepers::Arrival;
use super::supply::Side;
use super::sync::{AtomicU16, AtomicU64, note};
use super::tuning::{LOOKS, LOSSES, NAPS};
use core::sync::atomic::Ordering::SeqCst;

/// How often the looks that a claim is good for can double.
const MOST_DOUBLINGS: u8 = LOOKS.1.ilog2() as u8 - LOOKS.0.ilog2() as u8;

/// The state of a line that is in order.
#[derive(Clone, Copy)]
struct Order {
    claimant: Option<Arrival>,
    /// A task's look uses up half as much patience for each of these.
    doublings: u8,
    /// Never 0.
    patience: u16,
}

const FREE: u64 = 0;
const CLAIMED: u64 = 1 << 24;

impl Order {
    fn pack(self) -> u64 {
        let claimant = self.claimant.map_or(0, |arrival| u64::from(arrival.0) << 32 | CLAIMED);
        claimant | u64::from(self.doublings) << 16 | u64::from(self.patience)
    }

    fn unpack(word: u64) -> Option<Self> {
        let claimant = (word & CLAIMED != 0).then_some(Arrival((word >> 32) as u32));
        (word != FREE).then_some(Self {
            claimant,
            doublings: (word >> 16) as u8,
            patience: word as u16,
        })
    }

    fn has_claimant_before(self, arrival: Arrival) -> bool {
        self.claimant.is_some_and(|claimant| arrival.is_after(claimant))
    }
}

/// How one wait has fared.
#[derive(Clone, Copy)]
pub(super) struct Standing {
    /// Wake-ups that came to nothing, since its last lapse.
    losses: u8,
    /// Claims that it did not come for in time.
    lapses: u8,
    /// The order's patience when it last gave way, or 0.
    patience_seen: u16,
}

impl Standing {
    pub(super) const NEW: Self = Self { losses: 0, lapses: 0, patience_seen: 0 };

    pub(super) fn has_given_way(self) -> bool {
        self.patience_seen != 0
    }
}

#[repr(C)]
pub(super) struct Turns {
    order: AtomicU64,
    /// Whose claims have lapsed, with a bit for each. Waiters that share one only make each other more patient.
    lapsed: AtomicU16,
    pub(super) side: Side,
}

fn mark(arrival: Arrival) -> u16 {
    1 << (arrival.0 % u16::BITS)
}

impl Turns {
    #[inline]
    pub(super) fn new(side: Side) -> Self {
        Self { order: AtomicU64::new(FREE), lapsed: AtomicU16::new(0), side }
    }

    #[inline(always)]
    pub(super) fn is_in_order(&self) -> bool {
        self.order.load(SeqCst) != FREE
    }

    pub(super) fn claimant(&self) -> Option<Arrival> {
        Order::unpack(self.order.load(SeqCst))?.claimant
    }

    /// How many items a call must leave to the `waiters`. It has an `arrival` if it is one of them.
    #[inline]
    pub(super) fn to_leave(
        &self,
        arrival: Option<Arrival>,
        is_woken: bool,
        waiters: impl FnOnce() -> usize,
    ) -> usize {
        let word = self.order.load(SeqCst);
        let Some(order) = Order::unpack(word) else { return 0 };
        match (arrival, order.claimant) {
            (Some(arrival), Some(claimant)) if !arrival.is_after(claimant) => 0,
            (_, None) if is_woken => 0,
            // A sender leaves more, or the same few would always run first and pass those who are due.
            _ if is_woken && self.side == Side::Receivers => 1,
            (Some(_), _) => waiters().saturating_sub(1),
            (None, _) => {
                let waiters = waiters();
                if waiters == 0 {
                    let _ = self.order.compare_exchange(word, FREE, SeqCst, SeqCst);
                }
                waiters
            }
        }
    }

    /// Counts a look at an item that the caller has left to others, and returns whether the order still holds.
    ///
    /// Patience goes by rounds: it falls to one look below what this call saw last. So any number of calls can
    /// each give way once, before the waiters have had a chance to run. One try is enough: if it fails, another
    /// look has been counted or a waiter has run.
    pub(super) fn give_way(&self, standing: &mut Standing, is_thread: bool) -> bool {
        note("gave way");
        let word = self.order.load(SeqCst);
        let Some(order) = Order::unpack(word) else { return false };
        let looks = if is_thread { NAPS } else { LOOKS.0 << order.doublings };
        let patience = match standing.patience_seen {
            seen if seen < order.patience => order.patience,
            seen => order.patience.min(seen.saturating_sub(LOOKS.1 / looks)),
        };
        standing.patience_seen = patience;
        let next = if patience == 0 { FREE } else { Order { patience, ..order }.pack() };
        let has_lapsed = next != word
            && self.order.compare_exchange(word, next, SeqCst, SeqCst).is_ok()
            && next == FREE;
        if has_lapsed {
            note("order lapsed");
            self.lapsed.fetch_or(order.claimant.map_or(0, mark), SeqCst);
        }
        !has_lapsed
    }

    /// Counts a wake-up whose item somebody else has taken. One that `is_prompt` claims after a single loss.
    #[inline]
    pub(super) fn lose(
        &self,
        standing: &mut Standing,
        arrival: Arrival,
        is_prompt: bool,
        is_thread: bool,
    ) {
        let has_lost_enough = |standing: &Standing| {
            let allowed = u32::from(if is_prompt { 1 } else { LOSSES }) << standing.lapses;
            u32::from(standing.losses) >= allowed.min(u8::MAX.into())
        };
        if has_lost_enough(standing) && self.take_lapse(arrival) {
            (standing.losses, standing.lapses) = (0, MOST_DOUBLINGS.min(standing.lapses + 1));
        }
        standing.losses = standing.losses.saturating_add(1);
        if has_lost_enough(standing) {
            // A thread is slow to wake, and sure to come.
            self.claim(arrival, if is_thread { MOST_DOUBLINGS } else { standing.lapses });
        }
    }

    /// Puts the line in order, for this waiter unless an earlier one has a claim. Losing again does not renew a
    /// claim, or one that can never be served would never lapse.
    fn claim(&self, arrival: Arrival, doublings: u8) {
        note("turn claimed");
        let ours = Order { claimant: Some(arrival), doublings, patience: LOOKS.1 }.pack();
        let _ = self.order.fetch_update(SeqCst, SeqCst, |word| {
            let is_taken =
                |it: Order| it.claimant == Some(arrival) || it.has_claimant_before(arrival);
            (!Order::unpack(word).is_some_and(is_taken)).then_some(ours)
        });
    }

    pub(super) fn renew_patience(&self) {
        let renew = |word| Order::unpack(word).map(|it| Order { patience: LOOKS.1, ..it }.pack());
        let _ = self.order.fetch_update(SeqCst, SeqCst, renew);
    }

    /// Frees the line, unless a waiter has a claim.
    pub(super) fn end_order(&self) {
        let _ =
            self.order.fetch_update(SeqCst, SeqCst, |word| (word & CLAIMED == 0).then_some(FREE));
    }

    /// Whether this waiter's claim has lapsed since it last asked.
    fn take_lapse(&self, arrival: Arrival) -> bool {
        let has_lapsed = self.lapsed.load(SeqCst) & mark(arrival) != 0;
        if has_lapsed {
            self.lapsed.fetch_and(!mark(arrival), SeqCst);
        }
        has_lapsed
    }

    /// Ends the claim of a waiter that leaves. If it `has_come` for an item that was left for it, the
    /// others' patience begins anew.
    #[inline(never)]
    pub(super) fn end_turn(&self, arrival: Arrival, has_come: bool) {
        let _ = self.order.fetch_update(SeqCst, SeqCst, |word| {
            let order = Order::unpack(word)?;
            let next = match (order.claimant == Some(arrival), self.side) {
                // Idle workers never all leave, and are better off in no order.
                (true, Side::Receivers) => FREE,
                (true, Side::Senders) => {
                    Order { claimant: None, doublings: 0, patience: LOOKS.1 }.pack()
                }
                _ if has_come && !order.has_claimant_before(arrival) => {
                    Order { patience: LOOKS.1, ..order }.pack()
                }
                _ => word,
            };
            (next != word).then_some(next)
        });
    }
}
