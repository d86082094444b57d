//! `src/sync` on the simulated machine.

#[path = "../../src/sync/mod.rs"]
mod shipped;

// By name, so that nothing new in `src/sync` goes uncharged. These serve only handles and waiting.
pub(crate) use shipped::{Arc, Event, Mutex, Parker, listener};

pub(crate) use crate::machine::atomic::*;
pub(crate) use crate::machine::note;

macro_rules! per_thread {
    (static $name:ident: $type:ty = $value:expr;) => {
        static $name: $crate::machine::PerCore<$type> = $crate::machine::PerCore(|| $value);
    };
}

pub(crate) use per_thread;

pub(crate) fn pause(count: usize) {
    (0..count).for_each(|_| crate::machine::spin_loop());
}

#[repr(transparent)]
pub(crate) struct UnsafeCell<T>(core::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(core::cell::UnsafeCell::new(value))
    }

    pub(crate) fn with_mut<R>(&self, access: impl FnOnce(*mut T) -> R) -> R {
        crate::machine::plain(&self.0, access)
    }
}
