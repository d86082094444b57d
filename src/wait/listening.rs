//! A waker registered through event-listener.
//!
//! Each alarm has an event of its own, with one listener and one user at a time, so the event's lock is
//! always free. A listener that needs no allocation can only be a local variable. So it lives in an
//! async block, which the alarm keeps for wait after wait, and which registers whatever polls it.

use super::alarm::Alarm;
use super::sync::{Event, listener};
use super::unwind::contain;
use alloc::boxed::Box;
use core::cell::Cell;
use core::future::poll_fn;
use core::pin::Pin;
use core::ptr::NonNull;
use core::task::{Context, Poll, Waker};
use event_listener::IntoNotification;

/// The block's variables that the alarm uses too.
struct Bell {
    event: Event,
    /// The listener is spent, and the next poll needs a new one.
    has_rung: Cell<bool>,
}

/// Ends only if a waker has panicked inside the event. Its counts are then wrong, so that in a debug
/// build dropping the listener panics too. That must not happen while the first panic unwinds.
///
/// # Safety
/// `address` is valid for writes during the first poll.
async unsafe fn listen(address: *mut NonNull<Bell>) {
    let bell = Bell { event: Event::new(), has_rung: Cell::new(false) };
    // SAFETY: the caller's promise.
    unsafe { address.write(NonNull::from(&bell)) };
    loop {
        listener!(bell.event => listener);
        let is_sound = poll_fn(|cx| {
            if bell.has_rung.replace(false) {
                Poll::Ready(true)
            } else if contain(
                #[inline(always)]
                || _ = Pin::new(&mut listener).poll(cx),
            ) {
                Poll::Pending
            } else {
                Poll::Ready(false)
            }
        });
        if !is_sound.await {
            return;
        }
    }
}

/// Empty until the first wait, and again after a panic.
pub(crate) struct Listening {
    block: Option<Pin<Box<dyn Future<Output = ()>>>>,
    /// Inside the block, while there is one.
    bell: NonNull<Bell>,
}

// SAFETY: the block holds an event, its listener and a waker, which are `Send`, and a flag that only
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
        let Some(block) = &mut self.block else { return self.start(waker) };
        let mut goes_on = false;
        contain(
            #[inline(always)]
            || goes_on = block.as_mut().poll(&mut Context::from_waker(waker)).is_pending(),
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
        self.block = Some(Box::pin(unsafe { listen(&raw mut bell) }));
        let goes_on = self.register(waker);
        self.bell = bell;
        goes_on
    }

    #[cold]
    fn discard(&mut self) {
        let block = self.block.take();
        contain(|| drop(block));
    }
}

impl Alarm for Listening {
    #[inline(always)]
    fn set(&mut self, waker: &Waker) {
        assert!(self.register(waker), "a waker panicked on being cloned or replaced");
    }

    #[inline(always)]
    fn ring(&mut self) {
        if self.block.is_none() {
            return;
        }
        // SAFETY: the block is pinned, and has been polled and not ended.
        let bell = unsafe { self.bell.as_ref() };
        bell.has_rung.set(true);
        // Relaxed: whatever gave us the alarm came after the registration, so this needs no fence.
        if !contain(
            #[inline(always)]
            || _ = bell.event.notify(1_usize.relaxed()),
        ) {
            self.discard();
        }
    }

    fn clear(&mut self) {
        if self.block.is_some() {
            self.register(Waker::noop());
        }
    }
}
