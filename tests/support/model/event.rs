//! The real event-listener, with a lock that the checker knows around each call.
//!
//! Its own lock is invisible to the checker, and it runs wakers under it.

use super::execution::{in_checker, unwatched};
use super::sync::Mutex;
use super::thread::block_on;
use event_listener::{IntoNotification, Listener as _};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Instant;

#[track_caller]
fn locked<R>(lock: &Mutex<()>, call: impl FnOnce() -> R) -> R {
    let _turn = lock.lock();
    in_checker(call)
}

pub(crate) struct Event {
    real: event_listener::Event,
    lock: Arc<Mutex<()>>,
}

impl Event {
    pub(crate) fn new() -> Self {
        Self { real: event_listener::Event::new(), lock: Arc::new(Mutex::new(())) }
    }

    #[track_caller]
    pub(crate) fn listen(&self) -> EventListener {
        let real = locked(&self.lock, || self.real.listen());
        EventListener { real: Some(real), lock: Arc::clone(&self.lock) }
    }

    #[track_caller]
    pub(crate) fn notify(&self, notification: impl IntoNotification<Tag = ()>) -> usize {
        locked(&self.lock, || self.real.notify(notification))
    }
}

pub(crate) struct EventListener {
    /// `None` once it has left the event's list, after which dropping it takes no lock.
    real: Option<event_listener::EventListener>,
    lock: Arc<Mutex<()>>,
}

pub(crate) trait Listener {
    fn wait(self);
    fn wait_deadline(self, deadline: Instant) -> Option<()>;
    fn discard(self) -> bool;
}

impl Listener for EventListener {
    fn wait(self) {
        block_on(self);
    }

    /// Time is not modelled: the deadline passes whenever the thread is next scheduled.
    #[track_caller]
    fn wait_deadline(self, _: Instant) -> Option<()> {
        self.discard().then_some(())
    }

    #[track_caller]
    fn discard(mut self) -> bool {
        locked(&self.lock, || self.real.take().unwrap().discard())
    }
}

impl Future for EventListener {
    type Output = ();

    #[track_caller]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let Self { real, lock } = self.get_mut();
        locked(lock, || Pin::new(real.as_mut().unwrap()).poll(cx).map(|()| *real = None))
    }
}

impl Drop for EventListener {
    fn drop(&mut self) {
        if self.real.is_some() {
            locked(&self.lock, || self.real = None);
        }
    }
}
