//! Messages without their type.
//!
//! A parcel points to no code, so a shared library that has sent one may be unloaded. Whoever packs, opens or
//! frees it brings the type along.

use super::tuning::SPARE_PARCELS;
use super::unwind::drop_each;
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::marker::PhantomData;
use core::mem;
use core::ptr::NonNull;

/// A `Box<Option<T>>`, which leaks if it is dropped. It never leaves the [`Post`] that packed it, and that
/// post's calls.
pub(super) struct Parcel(NonNull<()>);

// SAFETY: only a `Post<T>` reaches it, which crosses threads only if `T` may.
unsafe impl Send for Parcel {}

/// Empty parcels, so that a steady flow allocates none.
#[derive(Default)]
pub(super) struct Spares(Vec<Parcel>);

impl Spares {
    pub(super) fn pop(&mut self) -> Option<Parcel> {
        self.0.pop()
    }
}

/// What a parcel needs of its type. No code of the message's own runs, unless a full one is freed.
trait Contents {
    fn is_empty(&self) -> bool;

    /// Swaps the message, if any, with that of the parcel, or of a new one.
    ///
    /// # Safety
    /// The parcel is of this type.
    unsafe fn swap(&mut self, parcel: Option<Parcel>) -> Parcel;

    /// # Safety
    /// As for `swap`.
    unsafe fn free(&self, parcel: Parcel);
}

impl<T> Contents for Option<T> {
    fn is_empty(&self) -> bool {
        self.is_none()
    }

    unsafe fn swap(&mut self, parcel: Option<Parcel>) -> Parcel {
        let parcel =
            parcel.unwrap_or_else(|| Parcel(NonNull::from(Box::leak(Box::new(None::<T>))).cast()));
        // SAFETY: the caller's promise, and a parcel has one owner. Swapping keeps a large message off the stack.
        mem::swap(self, unsafe { parcel.0.cast::<Self>().as_mut() });
        parcel
    }

    unsafe fn free(&self, parcel: Parcel) {
        // SAFETY: the caller's promise.
        drop(unsafe { Box::from_raw(parcel.0.cast::<Self>().as_ptr()) });
    }
}

/// Where a call has its message, or gets one. It is used only on the post that made it.
pub(super) struct Hand<'a>(&'a mut dyn Contents);

impl Hand<'_> {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// For a hand that has a message.
    pub(super) fn pack(&mut self, spares: &mut Spares) -> Parcel {
        // SAFETY: the spares and the hand are of one post.
        unsafe { self.0.swap(spares.pop()) }
    }

    /// For a hand that is empty.
    pub(super) fn open(&mut self, parcel: Parcel, spares: &mut Spares) {
        // SAFETY: the parcel and the hand are of one post.
        unsafe {
            let empty = self.0.swap(Some(parcel));
            if spares.0.len() < SPARE_PARCELS { spares.0.push(empty) } else { self.0.free(empty) }
        }
    }
}

/// Something that keeps parcels.
pub(super) trait Depot {
    /// Any one that is left, full or empty.
    fn take_parcel(&self) -> Option<Parcel>;
}

/// A depot whose parcels are all for a `T`.
pub(super) struct Post<T, D: Depot> {
    depot: Box<D>,
    /// Owns messages, and is invariant in their type.
    messages: PhantomData<(T, *mut T)>,
}

// SAFETY: a message is only ever moved, in by one thread and out by one thread.
unsafe impl<T: Send, D: Depot + Send> Send for Post<T, D> {}
// SAFETY: as above; no `&T` is ever shared.
unsafe impl<T: Send, D: Depot + Sync> Sync for Post<T, D> {}
// No code of `T` runs in the middle of a call.
impl<T, D: Depot> core::panic::UnwindSafe for Post<T, D> {}
impl<T, D: Depot> core::panic::RefUnwindSafe for Post<T, D> {}

impl<T, D: Depot> Post<T, D> {
    pub(super) fn new(depot: Box<D>) -> Self {
        Self { depot, messages: PhantomData }
    }

    pub(super) fn depot(&self) -> &D {
        &self.depot
    }

    #[inline(always)]
    pub(super) fn hand<'a>(&self, message: &'a mut Option<T>) -> Hand<'a> {
        Hand(message)
    }
}

impl<T, D: Depot> Drop for Post<T, D> {
    #[inline(never)]
    fn drop(&mut self) {
        // SAFETY: the parcel is of this post.
        let free = |parcel| unsafe { None::<T>.free(parcel) };
        drop_each(&mut || self.depot.take_parcel().map(free).is_some());
    }
}
