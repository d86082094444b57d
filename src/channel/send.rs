//! The future of a send. Most end at the first try, so it sets up a wait only after that has failed.

use super::cancel::CancelOnDrop;
use super::flavour::SendWait;
use super::inspect::opaque_debug;
use super::shared::Channel;
use super::wait::{Role, poll_step};
use super::{SendError, SendTimeoutError};
use core::mem;
use core::pin::Pin;
use core::task::{Context, Poll, ready};
use futures_core::FusedFuture;
use pin_project_lite::pin_project;

pin_project! {
    /// The future of [`Sender::send`](super::Sender::send).
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct Send<'a, T> {
        channel: &'a Channel<T>,
        // It is dropped first, in case the message's destructor panics.
        progress: Progress<T>,
        // Not pinned: it moves into the channel. `None` while it is on offer, and once it is sent.
        message: Option<T>,
    }
}

enum Progress<T> {
    New,
    Waiting(CancelOnDrop<T, SendWait>),
    Done,
}

impl<'a, T> Send<'a, T> {
    #[inline]
    pub(super) fn new(channel: &'a Channel<T>, message: T) -> Self {
        Self { channel, progress: Progress::New, message: Some(message) }
    }

    #[inline(never)]
    fn wait(&mut self, cx: &Context<'_>) -> Poll<()> {
        let Self { channel, progress, message } = self;
        let is_new = matches!(progress, Progress::New);
        if is_new {
            let wait = CancelOnDrop::new(SendWait::new(Role::InTurn));
            mem::forget(mem::replace(progress, Progress::Waiting(wait)));
        }
        let Progress::Waiting(wait) = progress else { panic!("send polled after completion") };
        ready!(wait.poll(channel, |wait| {
            if is_new {
                ready!(channel.begin_wait(wait, cx));
            }
            poll_step(cx, |caller| channel.step_to_send(wait, caller, message))
        }));
        *progress = Progress::Done;
        Poll::Ready(())
    }

    pub(super) fn give_up(&mut self) -> Result<(), SendTimeoutError<T>> {
        let Self { channel, progress, message } = self;
        let is_over = match &mut mem::replace(progress, Progress::Done) {
            Progress::Waiting(waiting) => channel.send_last(&mut waiting.wait, message),
            _ => channel.send_last(&mut SendWait::new(Role::InTurn), message),
        };
        SendTimeoutError::unless_sent(message, is_over)
    }
}

impl<T> Future for Send<'_, T> {
    type Output = Result<(), SendError<T>>;

    // Unoptimised, each inlined copy would take stack for its messages.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.get_mut();
        let budget = ready!(this.channel.budget(cx));
        if matches!(this.progress, Progress::New) && this.channel.send_at_once(&mut this.message) {
            // There is nothing to drop.
            mem::forget(mem::replace(&mut this.progress, Progress::Done));
        } else {
            ready!(this.wait(cx));
        }
        budget.spend();
        Poll::Ready(SendError::unless_sent(&mut this.message))
    }
}

impl<T> FusedFuture for Send<'_, T> {
    fn is_terminated(&self) -> bool {
        matches!(self.progress, Progress::Done)
    }
}

opaque_debug!(Send<'_>);
