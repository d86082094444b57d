//! A waker registered through event-listener.
//!
//! Each place has an event of its own, with one listener and one user at a time, so the event's lock is
//! always free. A listener that needs no allocation can only be a local variable. So it lives in an
//! async block, which the place keeps for wait after wait, and commands by the waker that it polls with.

use super::alarm::Alarm;
use super::sync::{Event, listener};
use super::unwind::contain;
use alloc::boxed::Box;
use core::future::poll_fn;
use core::pin::Pin;
use core::ptr;
use core::task::{Context, Poll, RawWaker, RawWakerVTable, Waker};
use event_listener::IntoNotification;

// Told apart by their addresses. Any other waker is to be registered.
static RING: Waker = inert_waker();
static CLEAR: Waker = inert_waker();

const fn inert_waker() -> Waker {
    static TABLE: RawWakerVTable =
        RawWakerVTable::new(|data| RawWaker::new(data, &TABLE), drop, drop, drop);
    // SAFETY: its functions do nothing.
    unsafe { Waker::new(ptr::null(), &TABLE) }
}

/// Ends only if a waker has panicked inside the event. Its counts are then wrong, so that in a debug
/// build dropping the listener panics too. That must not happen while the first panic unwinds.
async fn obey_commands() {
    let event = Event::new();
    let is = |command: &Waker, cx: &Context<'_>| ptr::eq(cx.waker(), command);
    let mut is_sound = true;
    while is_sound {
        poll_fn(|cx| if is(&CLEAR, cx) { Poll::Pending } else { Poll::Ready(()) }).await;
        listener!(event => listener);
        let mut has_rung = false;
        poll_fn(|cx| {
            if is(&RING, cx) {
                has_rung = true;
                // Relaxed: the place's state orders this after the registration, so needs no fence.
                is_sound = contain(|| _ = event.notify(1.relaxed()));
            } else if has_rung || is(&CLEAR, cx) {
                return Poll::Ready(());
            } else {
                is_sound = contain(|| _ = Pin::new(&mut listener).poll(cx));
            }
            if is_sound { Poll::Pending } else { Poll::Ready(()) }
        })
        .await;
    }
}

/// Empty until the first wait, and again after a panic.
#[derive(Default)]
pub(crate) struct Listening(Option<Pin<Box<dyn Future<Output = ()> + Send>>>);

impl Listening {
    #[inline]
    fn command(&mut self, waker: &Waker) {
        let Some(block) = &mut self.0 else { return };
        let mut goes_on = false;
        contain(|| goes_on = block.as_mut().poll(&mut Context::from_waker(waker)).is_pending());
        if !goes_on {
            self.0 = None;
        }
    }
}

impl Alarm for Listening {
    #[inline]
    fn set(&mut self, waker: &Waker) {
        self.0.get_or_insert_with(|| Box::pin(obey_commands()));
        self.command(waker);
        assert!(self.0.is_some(), "a waker panicked on being cloned or replaced");
    }

    #[inline]
    fn ring(&mut self) {
        self.command(&RING);
    }

    #[inline]
    fn clear(&mut self) {
        self.command(&CLEAR);
    }
}
