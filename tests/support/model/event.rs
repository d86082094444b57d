//! The real event-listener, with the check that its lock is never contended.

use super::execution::note;
use super::memory::Exclusive;
use super::site::{Kind, Site};
use event_listener::IntoNotification;
use std::pin::Pin;
use std::task::{Context, Poll};

pub(crate) struct Event {
    pub(crate) real: event_listener::Event,
    users: Exclusive,
}

impl Event {
    pub(crate) fn new() -> Self {
        Self { real: event_listener::Event::new(), users: Exclusive::new() }
    }

    #[track_caller]
    pub(crate) fn enter<R>(&self, call: impl FnOnce() -> R) -> R {
        self.users.enter(Site::here(Kind::Plain), call)
    }

    #[track_caller]
    pub(crate) fn notify(&self, notification: impl IntoNotification<Tag = ()>) -> usize {
        self.enter(|| self.real.notify(notification))
    }
}

/// The real listener joins and leaves the event in the same step as the check just before.
macro_rules! listener {
    ($event:expr => $listener:ident) => {
        $event.enter(|| ());
        event_listener::listener!($event.real => real);
        let mut $listener = $crate::model::event::Listener { event: &$event, real };
    };
}

pub(crate) use listener;

pub(crate) struct Listener<'a, Real> {
    pub(crate) event: &'a Event,
    pub(crate) real: Real,
}

impl<Real: Future + Unpin> Future for Listener<'_, Real> {
    type Output = Real::Output;

    #[track_caller]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Real::Output> {
        let Self { event, real } = self.get_mut();
        note("listener polled");
        event.enter(|| Pin::new(real).poll(cx))
    }
}

impl<Real> Drop for Listener<'_, Real> {
    fn drop(&mut self) {
        self.event.enter(|| ());
    }
}
