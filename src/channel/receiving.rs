//! A receive that may wait: the state machine inside futures, streams and blocking calls alike.

use super::gate::{Park, Role, Waiter};
use super::queue::Vacant;
use super::shared::{Channel, Flavour};
use std::task::{Poll, ready};

/// Must be cancelled before it is dropped, unless it has completed or timed out. Can then be used
/// again.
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
        if !self.waiter.is_listening() {
            match channel.try_recv() {
                Ok(message) => return Poll::Ready(Some(message)),
                Err(Vacant::Closed) => return Poll::Ready(None),
                Err(Vacant::Empty) => {}
            }
        }
        let mut message = None;
        ready!(self.wait_for_one(channel, park, &mut message));
        Poll::Ready(message)
    }

    /// If `message` is still `None` when this is ready, the channel is closed and empty.
    #[inline(never)]
    pub(super) fn wait_for_one<T>(
        &mut self,
        channel: &Channel<T>,
        park: Park<'_>,
        message: &mut Option<T>,
    ) -> Poll<()> {
        if park.has_expired() {
            return Poll::Pending;
        }
        let mut keep = |received| *message = Some(received);
        match (&channel.state().flavour, park) {
            (Flavour::Rendezvous(meeting), Park::Thread(_)) => {
                meeting.recv_blocking(channel, park, message)
            }
            (Flavour::Rendezvous(meeting), Park::Task(_)) => {
                let attempt = || meeting.try_recv(channel, Some(&mut self.expected)).map(&mut keep);
                wait(&mut self.waiter, channel, park, &|| false, attempt)
            }
            _ => {
                let has_more = || channel.queue().len() != 0;
                wait(&mut self.waiter, channel, park, &has_more, || {
                    channel.dequeue().map(&mut keep)
                })
            }
        }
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
        if let Flavour::Rendezvous(_) = channel.state().flavour {
            // Growing may panic, so it must come before the message.
            buffer.reserve(1);
            let Some(first) = ready!(self.poll(channel, park)) else { return Poll::Ready(0) };
            buffer.push(first);
            return Poll::Ready(1 + channel.try_recv_many(buffer, limit - 1).unwrap_or(0));
        }

        let mut count = 0;
        let mut attempt = || channel.try_recv_many(buffer, limit).map(|taken| count = taken);
        if self.waiter.is_listening() || attempt().is_err() {
            // Whoever asks for batches would rather have a larger one a moment later.
            ready!(wait(&mut self.waiter, channel, park, &|| limit > 1, attempt));
        } else if count < limit && channel.queue().len() != 0 {
            channel.state().receive_retries.let_batch_gather();
        }
        Poll::Ready(count)
    }

    #[inline]
    pub(crate) fn cancel<T>(&mut self, channel: &Channel<T>) {
        if std::mem::take(&mut self.expected) {
            if let Flavour::Rendezvous(meeting) = &channel.state().flavour {
                meeting.stop_expecting(channel);
            }
        }
        self.waiter.leave(&channel.state().receivers);
    }
}

/// Waits until `attempt` succeeds or finds the channel closed.
fn wait<T>(
    waiter: &mut Waiter,
    channel: &Channel<T>,
    park: Park<'_>,
    has_more: &dyn Fn() -> bool,
    mut attempt: impl FnMut() -> Result<(), Vacant>,
) -> Poll<()> {
    let state = channel.state();
    let mut is_over = || attempt() != Err(Vacant::Empty);
    if !waiter.is_listening() && (is_over() || state.receive_retries.run(&mut is_over, has_more)) {
        return Poll::Ready(());
    }
    waiter.wait(&state.receivers, park, &mut is_over)
}
