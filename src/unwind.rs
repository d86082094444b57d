//! Work that is done come what may, such as a panic in the user's code. Without `std`, a panic does not come back.

#[cfg(not(target_os = "none"))]
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// Runs a waker's code, and returns whether it ended normally. The panic hook has reported a panic,
/// and passing it on would lose the message that the caller may have in hand.
#[inline(always)]
pub(crate) fn contain(work: impl FnOnce()) -> bool {
    #[cfg(not(target_os = "none"))]
    return catch_unwind(AssertUnwindSafe(work)).map_err(discard).is_ok();
    #[cfg(target_os = "none")]
    {
        work();
        true
    }
}

/// Drops a panic's payload, which may itself panic.
#[cfg(not(target_os = "none"))]
#[cold]
fn discard(payload: Box<dyn core::any::Any + Send>) {
    core::mem::forget(catch_unwind(AssertUnwindSafe(|| drop(payload))));
}

/// Calls `drop_next` until it finds nothing to drop, even if destructors panic, and then resumes the first panic.
pub(crate) fn drop_each(drop_next: &mut dyn FnMut() -> bool) {
    let mut drop_all = || while drop_next() {};
    #[cfg(target_os = "none")]
    drop_all();
    #[cfg(not(target_os = "none"))]
    {
        let mut first_panic = None;
        while let Err(payload) = catch_unwind(AssertUnwindSafe(&mut drop_all)) {
            // A second panic during unwinding would abort the process.
            if first_panic.is_some() || std::thread::panicking() {
                discard(payload);
            } else {
                first_panic = Some(payload);
            }
        }
        if let Some(payload) = first_panic {
            resume_unwind(payload);
        }
    }
}
