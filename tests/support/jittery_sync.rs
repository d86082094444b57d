//! The shipped `sync`, with a hook before every atomic step and a count of the rare steps.

#[path = "../../src/sync/mod.rs"]
mod shipped;

pub(crate) use shipped::*;

use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::sync::OnceLock;
use std::sync::atomic::{self, Ordering::SeqCst};
use std::thread::yield_now;

const STEPS_A_YIELD: u32 = 48;

/// The steps to let pass, and what to run then.
type Interrupt = (usize, *const dyn Fn());

thread_local! {
    // None of these has a destructor, so they work while a thread exits.
    static STEPS_TO_YIELD: Cell<u32> = const { Cell::new(1) };
    static INTERRUPT: Cell<Option<Interrupt>> = const { Cell::new(None) };
}

fn before_atomic_step() {
    match INTERRUPT.take() {
        // SAFETY: `interrupt` clears the pointer before its borrow ends.
        Some((0, interruption)) => unsafe { (*interruption)() },
        Some((steps, interruption)) => INTERRUPT.set(Some((steps - 1, interruption))),
        None => {}
    }
    STEPS_TO_YIELD.set(STEPS_TO_YIELD.get() - 1);
    if STEPS_TO_YIELD.get() == 0 {
        STEPS_TO_YIELD.set(fastrand::u32(1..2 * STEPS_A_YIELD));
        yield_now();
    }
}

/// Runs `call`, and `interruption` after the first `steps` of its atomic steps, if it has more.
/// Returns whether it had.
pub fn interrupt(steps: usize, interruption: &(dyn Fn() + 'static), call: impl FnOnce()) -> bool {
    struct Disarm;
    impl Drop for Disarm {
        fn drop(&mut self) {
            INTERRUPT.set(None);
        }
    }

    let _disarm = Disarm;
    INTERRUPT.set(Some((steps, interruption)));
    call();
    INTERRUPT.get().is_none()
}

/// Every method of the real atomic is reached through `Deref`, and so through the hook.
macro_rules! hooked {
    ($($name:ident $(<$pointee:ident>)? of $value:ty),*) => {$(
        #[repr(transparent)]
        pub(crate) struct $name$(<$pointee>)?(atomic::$name$(<$pointee>)?);

        impl$(<$pointee>)? $name$(<$pointee>)? {
            pub(crate) const fn new(value: $value) -> Self {
                Self(atomic::$name::new(value))
            }
        }

        impl$(<$pointee>)? Deref for $name$(<$pointee>)? {
            type Target = atomic::$name$(<$pointee>)?;

            fn deref(&self) -> &Self::Target {
                before_atomic_step();
                &self.0
            }
        }

        impl$(<$pointee>)? DerefMut for $name$(<$pointee>)? {
            fn deref_mut(&mut self) -> &mut Self::Target {
                &mut self.0
            }
        }
    )*};
}

hooked!(AtomicBool of bool, AtomicU8 of u8, AtomicU16 of u16, AtomicU32 of u32);
hooked!(AtomicU64 of u64, AtomicUsize of usize, AtomicPtr<T> of *mut T);

/// The count for a step, in a table that takes no lock once the step is in it.
fn counter(step: &'static str) -> &'static atomic::AtomicU64 {
    static TABLE: [(OnceLock<&str>, atomic::AtomicU64); 64] =
        [const { (OnceLock::new(), atomic::AtomicU64::new(0)) }; 64];
    let entry = TABLE.iter().find(|(name, _)| *name.get_or_init(|| step) == step);
    &entry.expect("room for every step").1
}

pub(crate) fn note(step: &'static str) {
    counter(step).fetch_add(1, SeqCst);
    // A slow path is short, and can be helped only if its thread stops inside it.
    if step.starts_with("slow") {
        STEPS_TO_YIELD.set(fastrand::u32(1..16));
    }
}

/// How often any thread of this process has taken a step that the source marks with `note`.
pub fn times_noted(step: &'static str) -> u64 {
    counter(step).load(SeqCst)
}
