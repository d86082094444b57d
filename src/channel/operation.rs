//! Sends, reservations and receives that may wait: the state machines inside futures and blocking
//! calls alike. Each must be cancelled before it is dropped, unless it has completed.

use super::gate::{Park, Role, Waiter};
use super::queue::{Closed, Vacant};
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
    if waiter.is_listening()
        || park.has_expired()
        || !state.send_retries.run(&mut is_over, &|| true)
    {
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

    #[inline(never)]
    fn wait(&mut self, channel: &Channel<T>, park: Park<'_>) -> Poll<()> {
        assert!(self.message.is_some() || self.receipt.is_some(), "send polled after completion");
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
        if self.receipt.is_some() {
            self.withdraw(channel);
        }
    }

    #[cold]
    fn withdraw(&mut self, channel: &Channel<T>) {
        if let (Some(receipt), Flavour::Rendezvous(meeting)) =
            (self.receipt.take(), &channel.state().flavour)
        {
            meeting.withdraw(receipt, &mut self.message);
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
        if self.is_fresh() {
            if let Ok(message) = channel.try_recv() {
                return Poll::Ready(Some(message));
            }
        }
        self.wait(channel, park, &|| channel.queue().len() != 0, |expected| {
            match &channel.state().flavour {
                Flavour::Rendezvous(meeting) => meeting.try_recv(channel, Some(expected)),
                _ => channel.dequeue(),
            }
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
        if self.is_fresh() {
            if let Ok(count) = channel.try_recv_many(buffer, limit, None) {
                if count < limit && channel.queue().len() != 0 {
                    channel.state().receive_retries.let_batch_gather();
                }
                return Poll::Ready(count);
            }
        }
        let attempt = |expected: &mut bool| channel.try_recv_many(buffer, limit, Some(expected));
        // Whoever asks for batches would rather have a larger one a moment later.
        self.wait(channel, park, &|| limit > 1, attempt).map(|count| count.unwrap_or(0))
    }

    #[inline]
    fn is_fresh(&self) -> bool {
        !self.waiter.is_listening() && !self.expected
    }

    #[inline(never)]
    fn wait<T, R>(
        &mut self,
        channel: &Channel<T>,
        park: Park<'_>,
        has_more: &dyn Fn() -> bool,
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
        let state = channel.state();
        if self.waiter.is_listening()
            || !(is_over()
                || !park.has_expired() && state.receive_retries.run(&mut is_over, has_more))
        {
            ready!(self.waiter.wait(&state.receivers, park, &mut is_over));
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
