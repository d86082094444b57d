//! Messages without their type.

use super::meeting::Meeting;
use alloc::boxed::Box;
use core::marker::PhantomData;
use core::mem::{self, ManuallyDrop, MaybeUninit};

type Room = MaybeUninit<[usize; 3]>;

/// A small message, or a box with a larger one. It never leaves the meeting of the [`Post`] that packed
/// it, and that post's calls.
pub(super) struct Parcel {
    room: Room,
    drop: unsafe fn(*mut Room),
}

// SAFETY: only a `Post<T>` reaches it, which crosses threads only if `T` may.
unsafe impl Send for Parcel {}

impl Parcel {
    const fn fits<U>() -> bool {
        size_of::<U>() <= size_of::<Room>() && align_of::<U>() <= align_of::<Room>()
    }

    #[inline(always)]
    fn new<U>(content: U) -> Self {
        assert!(Self::fits::<U>());
        let mut room = Room::uninit();
        // SAFETY: just checked.
        unsafe { room.as_mut_ptr().cast::<U>().write(content) };
        // SAFETY: a parcel calls it once, with its room.
        Self { room, drop: |room| unsafe { room.cast::<U>().drop_in_place() } }
    }

    /// # Safety
    /// It was made of a `U`.
    #[inline(always)]
    unsafe fn open<U>(self) -> U {
        // SAFETY: the caller's promise, and the content is not dropped here.
        unsafe { ManuallyDrop::new(self).room.as_ptr().cast::<U>().read() }
    }
}

impl Drop for Parcel {
    fn drop(&mut self) {
        // SAFETY: the two were made together.
        unsafe { (self.drop)(&raw mut self.room) };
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
            // SAFETY: every parcel of this meeting comes from `pack`.
            unsafe {
                if const { Parcel::fits::<T>() } {
                    *self.message = Some(parcel.open());
                } else {
                    mem::swap(self.message, &mut *parcel.open::<Box<Option<T>>>());
                }
            }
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
        let parcel = Self::pack(message);
        call(&self.meeting, &mut Counter { message, parcel }.parcel)
    }

    #[inline]
    fn pack(message: &mut Option<T>) -> Option<Parcel> {
        if const { Parcel::fits::<T>() } {
            return message.take().map(Parcel::new);
        }
        message.as_ref()?;
        // Swapping keeps a large message off the stack.
        let mut boxed = Box::new(None);
        mem::swap(message, &mut *boxed);
        Some(Parcel::new(boxed))
    }
}
