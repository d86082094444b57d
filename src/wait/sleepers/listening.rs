//! A waker registered through event-listener.
//!
//! Each alarm has an event of its own, with one listener and one user at a time, so the event's lock is
//! always free. A listener that needs no allocation can only be a local variable. So it lives in an
//! async block, which the alarm keeps for wait after wait, and which registers whatever polls it.
//!
//! Between waits the alarm points to no code. A shared library that has used it may be unloaded.

use super::alarm::Alarm;
use super::sync::{Event, listener};
use super::unwind::contain;
use alloc::boxed::Box;
use core::cell::Cell;
use core::pin::Pin;
use core::ptr::NonNull;
use core::task::{Context, Poll, Waker};
use event_listener::IntoNotification;

/// The block's variables that the alarm uses too.
struct Bell {
    event: Event,
    /// The listener is spent, and the next poll needs a new one.
    is_spent: Cell<bool>,
    /// The next poll is only to drop the old one, and must register nothing.
    is_clearing: Cell<bool>,
}

/// Ends only if a waker has panicked inside the event. Its counts are then wrong, so that in a debug
/// build dropping the listener panics too. That must not happen while the first panic unwinds.
///
/// # Safety
/// `address` is valid for writes during the first poll.
async unsafe fn listen(address: *mut NonNull<Bell>) {
    let bell =
        Bell { event: Event::new(), is_spent: Cell::new(false), is_clearing: Cell::new(false) };
    // SAFETY: the caller's promise.
    unsafe { address.write(NonNull::from(&bell)) };
    loop {
        listener!(bell.event => listener);
        if !Listen(&bell, &mut listener).await {
            return;
        }
    }
}

/// Registers whatever polls it with the listener, until that is spent. It gives false if a waker has panicked.
struct Listen<'a, L>(&'a Bell, &'a mut L);

impl<L: Future + Unpin> Future for Listen<'_, L> {
    type Output = bool;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<bool> {
        let Self(bell, listener) = self.get_mut();
        if bell.is_spent.replace(false) {
            Poll::Ready(true)
        } else if bell.is_clearing.replace(false)
            || contain(
                #[inline(always)]
                || _ = Pin::new(listener).poll(cx),
            )
        {
            Poll::Pending
        } else {
            Poll::Ready(false)
        }
    }
}

/// Gives a block the type that `listen` returns. That has no name, and a `dyn` would point to code.
#[inline(always)]
fn typed<F: Future<Output = ()>>(
    block: NonNull<()>,
    _: unsafe fn(*mut NonNull<Bell>) -> F,
) -> *mut F {
    block.as_ptr().cast()
}

/// Empty until the first wait, and again after a panic.
pub(crate) struct Listening {
    /// A box from `listen`.
    block: Option<NonNull<()>>,
    /// Inside the block, while there is one.
    bell: NonNull<Bell>,
}

// SAFETY: the block holds an event, its listener and a waker, which are `Send`, and flags that only
// this alarm can reach.
unsafe impl Send for Listening {}

impl Default for Listening {
    #[inline]
    fn default() -> Self {
        Self { block: None, bell: NonNull::dangling() }
    }
}

impl Listening {
    /// Returns false if a waker has panicked.
    #[inline(always)]
    fn register(&mut self, waker: &Waker) -> bool {
        let Some(block) = self.block else { return self.start(waker) };
        // SAFETY: the box is ours, and its contents are never moved.
        let block = unsafe { Pin::new_unchecked(&mut *typed(block, listen)) };
        let mut goes_on = false;
        contain(
            #[inline(always)]
            || goes_on = block.poll(&mut Context::from_waker(waker)).is_pending(),
        );
        if !goes_on {
            self.discard();
        }
        goes_on
    }

    #[inline(never)]
    fn start(&mut self, waker: &Waker) -> bool {
        let mut bell = NonNull::dangling();
        // SAFETY: `bell` outlives the poll.
        let block = Box::new(unsafe { listen(&raw mut bell) });
        self.block = NonNull::new(Box::into_raw(block).cast());
        let goes_on = self.register(waker);
        self.bell = bell;
        goes_on
    }

    #[cold]
    fn discard(&mut self) {
        if let Some(block) = self.block.take() {
            // SAFETY: the box is ours, and is forgotten here.
            contain(|| drop(unsafe { Box::from_raw(typed(block, listen)) }));
        }
    }

    #[inline(always)]
    fn bell(&self) -> Option<&Bell> {
        // SAFETY: the block is pinned, and has been polled and not ended.
        self.block.map(|_| unsafe { self.bell.as_ref() })
    }
}

impl Drop for Listening {
    #[inline]
    fn drop(&mut self) {
        if self.block.is_some() {
            self.discard();
        }
    }
}

impl Alarm for Listening {
    #[inline(always)]
    fn set(&mut self, waker: &Waker) {
        assert!(self.register(waker), "a waker panicked on being cloned or replaced");
    }

    #[inline(always)]
    fn ring(&mut self) {
        let Some(bell) = self.bell() else { return };
        bell.is_spent.set(true);
        // Relaxed: whatever gave us the alarm came after the registration, so this needs no fence.
        if !contain(
            #[inline(always)]
            || _ = bell.event.notify(1_usize.relaxed()),
        ) {
            self.discard();
        }
    }

    fn clear(&mut self) {
        if let Some(bell) = self.bell() {
            bell.is_spent.set(true);
            bell.is_clearing.set(true);
            self.register(Waker::noop());
        }
    }
}
