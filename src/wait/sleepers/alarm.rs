//! Where a waiter keeps its waker. One thread at a time has the alarm, so it needs no care for others.

use super::unwind::contain;
use core::task::Waker;

/// Only `set` passes on a waker's panic, and the alarm can be used again afterwards.
pub(crate) trait Alarm: Default + Send + 'static {
    fn set(&mut self, waker: &Waker);

    /// Wakes the waker. It frees nothing of its own, since the caller may be a real-time thread.
    fn ring(&mut self);

    /// Drops the waker, if it is still here.
    fn clear(&mut self);
}

/// The waker itself.
#[derive(Default)]
pub(crate) struct Direct(Option<Waker>);

impl Direct {
    #[inline(never)]
    fn keep_if_same(&mut self, waker: &Waker) -> bool {
        let is_same = self.0.as_ref().is_some_and(|old| old.will_wake(waker));
        if !is_same {
            self.clear();
        }
        is_same
    }
}

impl Alarm for Direct {
    #[inline(always)]
    fn set(&mut self, waker: &Waker) {
        if self.0.is_none() || !self.keep_if_same(waker) {
            // Nothing is here to drop.
            core::mem::forget(self.0.replace(waker.clone()));
        }
    }

    #[inline]
    fn ring(&mut self) {
        if let Some(waker) = self.0.take() {
            contain(|| waker.wake());
        }
    }

    #[inline]
    fn clear(&mut self) {
        if let Some(waker) = self.0.take() {
            contain(|| drop(waker));
        }
    }
}
