//! Messages without their type.

use super::meeting::Meeting;
use alloc::boxed::Box;
use core::marker::PhantomData;
use core::mem::{self, ManuallyDrop};

/// A boxed message. It never leaves the meeting of the [`Post`] that packed it, and that post's calls.
pub(super) struct Parcel {
    message: *mut (),
    drop: unsafe fn(*mut ()),
}

// SAFETY: only a `Post<T>` reaches it, which crosses threads only if `T` may.
unsafe impl Send for Parcel {}

impl Drop for Parcel {
    fn drop(&mut self) {
        // SAFETY: the two were made together.
        unsafe { (self.drop)(self.message) };
    }
}

/// A meeting whose parcels all hold a `T`.
pub(super) struct Post<T> {
    meeting: Box<Meeting>,
    /// Owns messages, and is invariant in their type.
    messages: PhantomData<(T, *mut T)>,
}

// SAFETY: a message is only ever moved, in by one thread and out by one thread.
unsafe impl<T: Send> Send for Post<T> {}
// SAFETY: as above; no `&T` is ever shared.
unsafe impl<T: Send> Sync for Post<T> {}
// No code of `T` runs in the middle of a call.
impl<T> core::panic::UnwindSafe for Post<T> {}
impl<T> core::panic::RefUnwindSafe for Post<T> {}

/// Unpacks what a call has left, even if a waker panics.
struct Counter<'a, T> {
    message: &'a mut Option<T>,
    parcel: Option<Parcel>,
}

impl<T> Drop for Counter<'_, T> {
    #[inline(never)]
    fn drop(&mut self) {
        if let Some(parcel) = self.parcel.take() {
            // SAFETY: every parcel of this meeting is such a box, and this one is not dropped.
            let mut boxed = unsafe { Box::from_raw(ManuallyDrop::new(parcel).message.cast()) };
            mem::swap(self.message, &mut *boxed);
        }
    }
}

impl<T> Post<T> {
    pub(super) fn new() -> Self {
        Self { meeting: Meeting::new(), messages: PhantomData }
    }

    pub(super) fn meeting(&self) -> &Meeting {
        &self.meeting
    }

    /// Runs `call` with the message, if any, as a parcel. The one that it leaves becomes the message.
    #[inline(always)]
    pub(super) fn exchange<R>(
        &self,
        message: &mut Option<T>,
        call: impl FnOnce(&Meeting, &mut Option<Parcel>) -> R,
    ) -> R {
        let parcel = message.is_some().then(|| Self::pack(message));
        call(&self.meeting, &mut Counter { message, parcel }.parcel)
    }

    #[inline(never)]
    fn pack(message: &mut Option<T>) -> Parcel {
        // Swapping keeps a large message off the stack.
        let mut boxed = Box::new(None);
        mem::swap(message, &mut *boxed);
        // SAFETY: a parcel calls it once, with this box.
        let drop = |message: *mut ()| drop(unsafe { Box::from_raw(message.cast::<Option<T>>()) });
        Parcel { message: Box::into_raw(boxed).cast(), drop }
    }
}
