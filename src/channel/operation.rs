//! Sends, reservations and receives that may wait: the state machines inside futures and blocking
//! calls alike. Each must be cancelled before it is dropped, unless it has completed.

use super::gate::{Park, Role, Waiter};
use super::queue::{Closed, Vacant};
use super::rendezvous::{Receipt, Rendezvous};
use super::shared::{Channel, Flavour, Refused};
use std::task::{Poll, ready};

/// Waits at the senders' gate until `attempt` finds room or a closed channel.
#[inline]
fn poll_room<T>(
    waiter: &mut Waiter,
    channel: &Channel<T>,
    park: Park<'_>,
    mut attempt: impl FnMut() -> Result<(), Refused>,
) -> Poll<Result<(), Closed>> {
    let mut outcome = if waiter.is_listening() { Err(Refused::Full) } else { attempt() };
    if outcome == Err(Refused::Full) {
        ready!(waiter.wait(&channel.state().senders, park, &mut || {
            outcome = attempt();
            outcome != Err(Refused::Full)
        }));
    }
    Poll::Ready(outcome.map_err(|_| Closed))
}

pub(crate) struct Sending<T> {
    /// `None` while the message is on offer, and once it is sent.
    pub(crate) message: Option<T>,
    waiter: Waiter,
    receipt: Option<Receipt>,
}

impl<T> Sending<T> {
    #[inline]
    pub(crate) fn new(message: T, role: Role) -> Self {
        Self { message: Some(message), waiter: Waiter::new(role), receipt: None }
    }

    /// Ready when the send is over. If the message is still here then, the channel is closed.
    #[inline]
    pub(crate) fn poll(&mut self, channel: &Channel<T>, park: Park<'_>) -> Poll<()> {
        assert!(self.message.is_some() || self.receipt.is_some(), "send polled after completion");
        if let Flavour::Rendezvous(meeting) = &channel.state().flavour {
            return self.poll_rendezvous(meeting, channel, park);
        }
        poll_room(&mut self.waiter, channel, park, || channel.try_send(&mut self.message)).map(drop)
    }

    #[inline(never)]
    fn poll_rendezvous(
        &mut self,
        meeting: &Rendezvous<T>,
        channel: &Channel<T>,
        park: Park<'_>,
    ) -> Poll<()> {
        if self.receipt.is_none() {
            self.receipt = meeting.send_or_offer(channel, &mut self.message).unwrap_or(None);
        }
        if let Some(receipt) = &mut self.receipt {
            ready!(park.on(&mut receipt.listener));
            self.cancel(channel);
        }
        Poll::Ready(())
    }

    /// Afterwards the message is here unless it was delivered.
    #[inline]
    pub(crate) fn cancel(&mut self, channel: &Channel<T>) {
        self.waiter.leave(&channel.state().senders);
        if let Some(receipt) = self.receipt.take() {
            if let Flavour::Rendezvous(meeting) = &channel.state().flavour {
                meeting.withdraw(receipt, &mut self.message);
            }
        }
    }
}

pub(crate) struct Reserving(Waiter);

impl Reserving {
    pub(crate) fn new(role: Role) -> Self {
        Self(Waiter::new(role))
    }

    /// On success the caller holds a permit, as from `Channel::try_reserve`.
    pub(crate) fn poll<T>(
        &mut self,
        channel: &Channel<T>,
        park: Park<'_>,
    ) -> Poll<Result<(), Closed>> {
        poll_room(&mut self.0, channel, park, || channel.try_reserve())
    }

    pub(crate) fn cancel<T>(&mut self, channel: &Channel<T>) {
        self.0.leave(&channel.state().senders);
    }
}

/// Can be used again after it completes or is cancelled.
pub(crate) struct Receiving {
    waiter: Waiter,
    /// A rendezvous counts this receiver as waiting.
    expected: bool,
}

impl Receiving {
    #[inline]
    pub(crate) fn new(role: Role) -> Self {
        Self { waiter: Waiter::new(role), expected: false }
    }

    /// `None` means closed and empty.
    #[inline]
    pub(crate) fn poll<T>(&mut self, channel: &Channel<T>, park: Park<'_>) -> Poll<Option<T>> {
        self.poll_with(channel, park, |expected| match &channel.state().flavour {
            Flavour::Rendezvous(meeting) => meeting.try_recv(channel, Some(expected)),
            _ => channel.dequeue(),
        })
    }

    /// 0 means closed and empty, or a limit of 0.
    pub(crate) fn poll_many<T>(
        &mut self,
        channel: &Channel<T>,
        park: Park<'_>,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Poll<usize> {
        if limit == 0 {
            return Poll::Ready(0);
        }
        let attempt = |expected: &mut bool| channel.try_recv_many(buffer, limit, Some(expected));
        self.poll_with(channel, park, attempt).map(|count| count.unwrap_or(0))
    }

    #[inline]
    fn poll_with<T, R>(
        &mut self,
        channel: &Channel<T>,
        park: Park<'_>,
        mut attempt: impl FnMut(&mut bool) -> Result<R, Vacant>,
    ) -> Poll<Option<R>> {
        let mut received = None;
        let mut is_over = || match attempt(&mut self.expected) {
            Ok(value) => {
                received = Some(value);
                true
            }
            Err(vacant) => vacant == Vacant::Closed,
        };
        if self.waiter.is_listening() || !is_over() {
            ready!(self.waiter.wait(&channel.state().receivers, park, &mut is_over));
        }
        Poll::Ready(received)
    }

    #[inline]
    pub(crate) fn cancel<T>(&mut self, channel: &Channel<T>) {
        if std::mem::take(&mut self.expected) {
            if let Flavour::Rendezvous(meeting) = &channel.state().flavour {
                meeting.stop_expecting();
            }
        }
        self.waiter.leave(&channel.state().receivers);
    }
}
