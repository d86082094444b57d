//! Where a place keeps its waker. One thread at a time has the alarm, so it needs no care for others.

use super::sync::{Event, EventListener};
use super::unwind::contain;
use core::mem;
use core::pin::Pin;
use core::task::{Context, Waker};
use event_listener::IntoNotification;

/// Only `set` passes on a waker's panic, and the alarm can be used again afterwards.
pub(crate) trait Alarm: Default + Send {
    fn set(&mut self, waker: &Waker);

    /// Wakes the waker. It frees nothing of its own, since the caller may be a real-time thread.
    fn ring(&mut self);

    /// Drops the waker, if it is still here.
    fn clear(&mut self);
}

/// The waker itself.
#[derive(Default)]
pub(crate) struct Direct(Option<Waker>);

impl Alarm for Direct {
    #[inline]
    fn set(&mut self, waker: &Waker) {
        if !self.0.as_ref().is_some_and(|old| old.will_wake(waker)) {
            self.clear();
            self.0 = Some(waker.clone());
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

/// A waker registered through event-listener. The event has one listener and one user at a time, so
/// its lock is always free.
pub(crate) struct Listening {
    event: Event,
    listener: Option<EventListener>,
}

impl Default for Listening {
    #[inline]
    fn default() -> Self {
        Self { event: Event::new(), listener: None }
    }
}

/// A panic inside an event leaves its counts wrong, so that dropping its listener would panic too.
/// Unless this is forgotten, it leaks the two.
struct AbandonOnPanic<'a>(&'a mut Listening);

impl Drop for AbandonOnPanic<'_> {
    #[cold]
    fn drop(&mut self) {
        mem::forget(mem::take(self.0).listener);
    }
}

impl Alarm for Listening {
    #[inline]
    fn set(&mut self, waker: &Waker) {
        let guard = AbandonOnPanic(self);
        let Self { event, listener } = guard.0;
        let mut cx = Context::from_waker(waker);
        // A listener that is ready was left here by a waiter that went while it was being woken.
        while Pin::new(listener.get_or_insert_with(|| event.listen())).poll(&mut cx).is_ready() {
            *listener = None;
        }
        mem::forget(guard);
    }

    #[inline]
    fn ring(&mut self) {
        contain(|| {
            let guard = AbandonOnPanic(self);
            // Relaxed: the place's state orders this after `set`, so a fence would add nothing.
            guard.0.event.notify(1.relaxed());
            mem::forget(guard);
        });
    }

    #[inline]
    fn clear(&mut self) {
        if let Some(listener) = self.listener.take() {
            contain(|| drop(listener));
        }
    }
}
