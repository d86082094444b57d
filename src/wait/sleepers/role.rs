//! What decides which sleeper is woken.

/// How a waiter is woken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// A future or blocking call. Each change wakes one, and one that leaves passes its wake-up on.
    InTurn,
    /// The same, but counted apart: a sink outlives the futures that poll it, so it must not use up a
    /// future's wake-up. While few wait, all of these are woken.
    Apart,
    /// All are woken by every change, so none can swallow another's wake-up.
    Watching,
}

impl Role {
    pub(super) const ALL: [Self; 3] = [Self::InTurn, Self::Apart, Self::Watching];
}

/// When a waiter came. It wraps, which only upsets the turn of one that has let 2^31 others come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Arrival(pub(in super::super) u32);

impl Arrival {
    pub(crate) fn is_after(self, other: Self) -> bool {
        self.0.wrapping_sub(other.0) as i32 > 0
    }
}
