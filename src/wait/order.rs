//! The one rule for turns.
//!
//! A line is *free*, and any call takes what it finds, until a woken waiter has *lost* its item too
//! often. That waiter *claims* the next item, and the line is *in order*: a call that has not been woken
//! leaves one item for each waiter, and one that has leaves one for an earlier claimant. The order lasts
//! until that receiver has been served, or until no sender waits.
//!
//! A call that leaves an item joins the line, and looks again in case nobody comes for the item. If calls
//! keep looking in vain, the order *lapses*.

use super::alarm::Alarm;
use super::line::Line;
use super::sync::note;
use super::tuning::{LOOKS, NAPS};
use super::{Side, Supply};
use core::sync::atomic::Ordering::SeqCst;

/// When a waiter came. It wraps, which only upsets the turn of one that has let 2^31 others come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Arrival(pub(super) u32);

impl Arrival {
    pub(crate) fn is_after(self, other: Self) -> bool {
        self.0.wrapping_sub(other.0) as i32 > 0
    }

    /// Its bit in a line's `lapsed`. Waiters that share one only make each other more patient.
    fn mark(self) -> u16 {
        1 << (self.0 % u16::BITS)
    }
}

/// What a call may do now.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Turn {
    /// Try to take up to this many items.
    Take(usize),
    /// What it wants is there, but is for others.
    GiveWay,
    /// What it wants is not there.
    Wait,
}

/// How often the looks that a claim is good for can double.
pub(super) const MOST_DOUBLINGS: u8 = LOOKS.1.ilog2() as u8 - LOOKS.0.ilog2() as u8;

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

impl<A: Alarm> Line<A> {
    #[inline(always)]
    pub(crate) fn is_in_order(&self) -> bool {
        self.order.load(SeqCst) != FREE
    }

    pub(crate) fn claimant(&self) -> Option<Arrival> {
        Order::unpack(self.order.load(SeqCst))?.claimant
    }

    /// How many items a call without a place leaves to the waiters. It frees a line that has none.
    #[inline]
    pub(crate) fn newcomer_must_leave(&self, slots: Option<usize>) -> usize {
        let word = self.order.load(SeqCst);
        if word == FREE {
            return 0;
        }
        let waiters = self.waiters();
        if waiters == 0 {
            let _ = self.order.compare_exchange(word, FREE, SeqCst, SeqCst);
        }
        // With more than half its slots free, a channel is not short of them.
        slots.map_or(waiters, |slots| waiters.min(slots.div_ceil(2)))
    }

    /// The turn of a call that wants this many items. It has an `arrival` if it has a place in the line.
    #[inline]
    pub(crate) fn turn(
        &self,
        (arrival, is_woken): (Option<Arrival>, bool),
        supply: &dyn Supply,
        wanted: usize,
    ) -> Turn {
        let word = self.order.load(SeqCst);
        let Some(order) = Order::unpack(word) else { return Turn::Take(usize::MAX) };
        let to_leave = match (arrival, order.claimant) {
            (Some(arrival), Some(claimant)) if !arrival.is_after(claimant) => 0,
            (_, claimant) if is_woken => usize::from(claimant.is_some()),
            _ => {
                let available = supply.available(self.side);
                if available < wanted {
                    return Turn::Wait;
                }
                let to_leave = match arrival {
                    Some(_) => self.waiters().saturating_sub(1),
                    None => self.newcomer_must_leave(supply.slots(self.side)),
                };
                return share(available, to_leave, wanted);
            }
        };
        match to_leave {
            0 => Turn::Take(usize::MAX),
            _ => share(supply.available(self.side), to_leave, wanted),
        }
    }

    /// Counts a look at an item that the caller has left to others. One try is enough: if it fails,
    /// another look has been counted or a waiter has run.
    #[cold]
    pub(crate) fn give_way(&self, is_thread: bool) {
        note("gave way");
        let word = self.order.load(SeqCst);
        let Some(order) = Order::unpack(word) else { return };
        let looks = if is_thread { NAPS } else { LOOKS.0 << order.doublings };
        let patience = order.patience.saturating_sub(LOOKS.1 / looks);
        let next = if patience == 0 { FREE } else { Order { patience, ..order }.pack() };
        if self.order.compare_exchange(word, next, SeqCst, SeqCst).is_ok() && next == FREE {
            note("order lapsed");
            self.lapsed.fetch_or(order.claimant.map_or(0, Arrival::mark), SeqCst);
        }
    }

    /// Puts the line in order, for this waiter unless an earlier one has a claim.
    pub(super) fn claim(&self, arrival: Arrival, doublings: u8) {
        note("turn claimed");
        let ours = Order { claimant: Some(arrival), doublings, patience: LOOKS.1 }.pack();
        let _ = self.order.fetch_update(SeqCst, SeqCst, |word| {
            (!Order::unpack(word).is_some_and(|it| it.has_claimant_before(arrival))).then_some(ours)
        });
    }

    /// Whether this waiter's claim has lapsed since it last asked.
    #[inline]
    pub(super) fn take_lapse(&self, arrival: Arrival) -> bool {
        let has_lapsed = self.lapsed.load(SeqCst) & arrival.mark() != 0;
        if has_lapsed {
            self.lapsed.fetch_and(!arrival.mark(), SeqCst);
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

fn share(available: usize, to_leave: usize, wanted: usize) -> Turn {
    if available < wanted {
        Turn::Wait
    } else if available == usize::MAX {
        Turn::Take(available)
    } else if available - wanted < to_leave {
        Turn::GiveWay
    } else {
        Turn::Take(available - to_leave)
    }
}
