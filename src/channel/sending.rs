//! Sends and reservations that may wait: the state machines inside futures, sinks and blocking calls
//! alike. Each must be cancelled before it is dropped, unless it has completed.

use super::gate::{Park, Role, Waiter};
use super::queue::Closed;
use super::rendezvous::{Receipt, Rendezvous};
use super::shared::{Channel, Flavour, Refused};
use std::task::{Poll, ready};

/// Waits until `attempt` finds room or a closed channel. Unless the waiter is listening, the caller
/// has just found neither.
fn wait_for_room<T>(
    waiter: &mut Waiter,
    channel: &Channel<T>,
    park: Park<'_>,
    mut attempt: impl FnMut() -> Result<(), Refused>,
) -> Poll<Result<(), Closed>> {
    let state = channel.state();
    let mut outcome = Err(Refused::Full);
    let mut is_over = || {
        outcome = attempt();
        outcome != Err(Refused::Full)
    };
    // A full channel has work queued, so waiting for a batch of room delays no message.
    if waiter.is_listening() || !state.send_retries.run(&mut is_over, &|| true) {
        ready!(waiter.wait(&state.senders, park, &mut is_over));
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
        let is_fresh = self.message.is_some() && !self.waiter.is_listening();
        if is_fresh && channel.try_send(&mut self.message) != Err(Refused::Full) {
            return Poll::Ready(());
        }
        self.wait(channel, park)
    }

    /// The same as `poll`, for a caller that has already found the channel full.
    #[inline(never)]
    pub(super) fn wait(&mut self, channel: &Channel<T>, park: Park<'_>) -> Poll<()> {
        assert!(self.message.is_some() || self.receipt.is_some(), "send polled after completion");
        if park.has_expired() {
            return Poll::Pending;
        }
        if let Flavour::Rendezvous(meeting) = &channel.state().flavour {
            return self.wait_at_rendezvous(meeting, channel, park);
        }
        wait_for_room(&mut self.waiter, channel, park, || channel.try_send(&mut self.message))
            .map(drop)
    }

    fn wait_at_rendezvous(
        &mut self,
        meeting: &Rendezvous<T>,
        channel: &Channel<T>,
        park: Park<'_>,
    ) -> Poll<()> {
        if self.receipt.is_none() {
            self.receipt = meeting.send_or_offer(channel, &mut self.message);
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
        if self.receipt.is_some() {
            self.withdraw(channel);
        }
    }

    #[cold]
    fn withdraw(&mut self, channel: &Channel<T>) {
        if let (Some(receipt), Flavour::Rendezvous(meeting)) =
            (self.receipt.take(), &channel.state().flavour)
        {
            meeting.leave(channel, receipt, &mut self.message);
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
        match if self.0.is_listening() { Err(Refused::Full) } else { channel.try_reserve() } {
            Err(Refused::Full) => {
                wait_for_room(&mut self.0, channel, park, || channel.try_reserve())
            }
            outcome => Poll::Ready(outcome.map_err(|_| Closed)),
        }
    }

    pub(crate) fn cancel<T>(&mut self, channel: &Channel<T>) {
        self.0.leave(&channel.state().senders);
    }
}
