//! The real event-listener, with the check that its lock is never contended.

use super::memory::Exclusive;
use super::site::{Kind, Site};
use event_listener::IntoNotification;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

#[track_caller]
fn inside<R>(event: &Exclusive, call: impl FnOnce() -> R) -> R {
    event.enter(Site::here(Kind::Plain), call)
}

pub(crate) struct Event {
    real: event_listener::Event,
    users: Arc<Exclusive>,
}

impl Event {
    pub(crate) fn new() -> Self {
        Self { real: event_listener::Event::new(), users: Arc::new(Exclusive::new()) }
    }

    #[track_caller]
    pub(crate) fn listen(&self) -> EventListener {
        let real = inside(&self.users, || self.real.listen());
        EventListener { real: Some(real), users: Arc::clone(&self.users) }
    }

    #[track_caller]
    pub(crate) fn notify(&self, notification: impl IntoNotification<Tag = ()>) -> usize {
        inside(&self.users, || self.real.notify(notification))
    }
}

pub(crate) struct EventListener {
    /// `None` only while it is dropped.
    real: Option<event_listener::EventListener>,
    users: Arc<Exclusive>,
}

impl Future for EventListener {
    type Output = ();

    #[track_caller]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let Self { real, users } = self.get_mut();
        inside(users, || Pin::new(real.as_mut().unwrap()).poll(cx))
    }
}

impl Drop for EventListener {
    fn drop(&mut self) {
        inside(&self.users, || self.real = None);
    }
}
