//! Parking and waking, through event-listener.
//!
//! An `Event` takes a lock on every notification, so each has a count of sleepers in front of it.
//! A waiter raises the count, listens, and tries once more. The other side makes its change and then
//! reads the count. All of that is sequentially consistent, so either the waiter sees the change or
//! the other side sees the waiter.

use super::sync::{AtomicUsize, Event, EventListener, Listener, note};
use event_listener::IntoNotification;
use std::pin::Pin;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Context, Poll, Waker};
use std::time::Instant;

/// How a caller waits.
#[derive(Clone, Copy)]
pub(crate) enum Park<'a> {
    /// By returning `Pending`.
    Task(&'a Waker),
    /// By blocking. `Pending` then means that the deadline has passed.
    Thread(Option<Instant>),
}

impl Park<'_> {
    pub(super) fn has_expired(self) -> bool {
        matches!(self, Self::Thread(Some(deadline)) if deadline <= Instant::now())
    }

    /// Waits for the notification. The listener is gone afterwards, unless a task is still pending.
    pub(super) fn on(self, slot: &mut Option<EventListener>) -> Poll<()> {
        let Some(mut listener) = slot.take() else { return Poll::Ready(()) };
        match self {
            Self::Task(waker) => {
                let outcome = Pin::new(&mut listener).poll(&mut Context::from_waker(waker));
                *slot = outcome.is_pending().then_some(listener);
                outcome
            }
            Self::Thread(None) => {
                listener.wait();
                Poll::Ready(())
            }
            Self::Thread(Some(deadline)) => {
                listener.wait_deadline(deadline).map_or(Poll::Pending, Poll::Ready)
            }
        }
    }
}

struct Sleepers {
    /// Never less than the listeners not yet notified.
    count: AtomicUsize,
    event: Event,
}

impl Sleepers {
    fn new() -> Self {
        Self { count: AtomicUsize::new(0), event: Event::new() }
    }

    fn listen(&self) -> EventListener {
        note("listening");
        // Count first. Otherwise a notifier could subtract this listener before it is added, and so
        // hide another one.
        self.count.fetch_add(1, SeqCst);
        self.event.listen()
    }

    #[inline]
    fn wake(&self, limit: usize) {
        if self.count.load(SeqCst) != 0 {
            self.notify(limit);
        }
    }

    #[cold]
    fn notify(&self, limit: usize) {
        // Relaxed: the event's lock orders this with `listen`, so its fence would add nothing.
        let woken = self.event.notify(limit.additional().relaxed());
        if woken != 0 {
            self.count.fetch_sub(woken, SeqCst);
        }
    }
}

/// Those who wait for one kind of change: a message, or a free slot.
pub(super) struct Gate {
    /// Woken one for each change, in order of arrival.
    in_turn: Sleepers,
    /// All woken on every change.
    watching: Sleepers,
}

impl Gate {
    pub(super) fn new() -> Self {
        Self { in_turn: Sleepers::new(), watching: Sleepers::new() }
    }

    #[inline]
    pub(super) fn wake(&self, changes: usize) {
        self.in_turn.wake(changes);
        self.watching.wake(usize::MAX);
    }
}

/// Which of a gate's sleepers a waiter joins.
#[derive(Clone, Copy)]
pub(crate) enum Role {
    /// A future or blocking call. It keeps its wake-up until it acts on it, or is dropped and passes
    /// it on.
    InTurn,
    /// A stream or sink. It outlives the futures that poll it, so it may never act on a wake-up,
    /// and must not use up anybody else's.
    Watching,
}

/// One caller's place at a gate. Its owner must call `leave` before dropping it.
pub(super) struct Waiter {
    listener: Option<EventListener>,
    role: Role,
}

impl Waiter {
    #[inline]
    pub(super) fn new(role: Role) -> Self {
        Self { listener: None, role }
    }

    #[inline]
    pub(super) fn is_listening(&self) -> bool {
        self.listener.is_some()
    }

    fn sleepers<'a>(&self, gate: &'a Gate) -> &'a Sleepers {
        match self.role {
            Role::InTurn => &gate.in_turn,
            Role::Watching => &gate.watching,
        }
    }

    /// Waits until `attempt` succeeds. A waiter that is not yet listening has just tried once.
    #[inline(never)]
    pub(super) fn wait(
        &mut self,
        gate: &Gate,
        park: Park<'_>,
        attempt: &mut dyn FnMut() -> bool,
    ) -> Poll<()> {
        let sleepers = self.sleepers(gate);
        loop {
            if !self.is_listening() {
                if park.has_expired() {
                    return Poll::Pending;
                }
                self.listener = Some(sleepers.listen());
            }
            // A task registers its waker before the attempt, and a thread blocks after it.
            if let Park::Task(_) = park {
                let _ = park.on(&mut self.listener);
            }
            if attempt() {
                self.leave(gate);
                return Poll::Ready(());
            }
            match park {
                Park::Task(_) if self.is_listening() => return Poll::Pending,
                Park::Task(_) => {}
                Park::Thread(_) if park.on(&mut self.listener).is_pending() => {
                    sleepers.count.fetch_sub(1, SeqCst);
                    return Poll::Pending;
                }
                Park::Thread(_) if attempt() => return Poll::Ready(()),
                Park::Thread(_) => {}
            }
        }
    }

    /// Stops listening, and passes on a wake-up that was not acted on.
    #[inline]
    pub(super) fn leave(&mut self, gate: &Gate) {
        if let Some(listener) = self.listener.take() {
            self.withdraw(listener, gate);
        }
    }

    #[cold]
    fn withdraw(&self, listener: EventListener, gate: &Gate) {
        let sleepers = self.sleepers(gate);
        if !listener.discard() {
            sleepers.count.fetch_sub(1, SeqCst);
        } else if let Role::InTurn = self.role {
            note("wake-up passed on");
            sleepers.wake(1);
        }
    }
}
