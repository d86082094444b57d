//! The future of a receive. Most end at the first try, and most of the rest wait alone and are woken once.
//! It sets up a wait only for the others.

use super::cancel::CancelOnDrop;
use super::flavour::{Quick, RecvWait};
use super::inspect::opaque_debug;
use super::shared::Channel;
use super::unwind::Afterwards;
use super::wait::{Lone, Role, poll_step};
use super::{RecvError, RecvTimeoutError};
use core::mem::{self, ManuallyDrop};
use core::pin::Pin;
use core::task::{Context, Poll, ready};
use futures_core::FusedFuture;

/// The future of [`Receiver::recv`](super::Receiver::recv).
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct Recv<'a, T> {
    channel: &'a Channel<T>,
    progress: Progress<T>,
}

enum Stage<T> {
    New,
    /// Polling it again starts another receive.
    Done,
    /// It holds the channel for the same reason as [`CancelOnDrop`] does.
    Alone(Lone, Channel<T>),
    Waiting(CancelOnDrop<T, RecvWait>),
}

/// A stage whose drop is one test, unless it waits.
struct Progress<T>(ManuallyDrop<Stage<T>>);

impl<T> Progress<T> {
    #[inline(always)]
    fn is_waiting(&self) -> bool {
        !matches!(*self.0, Stage::New | Stage::Done)
    }

    /// For when it is not waiting.
    #[inline(always)]
    fn set(&mut self, stage: Stage<T>) {
        self.0 = ManuallyDrop::new(stage);
    }

    #[inline(always)]
    fn take(&mut self) -> Stage<T> {
        mem::replace(&mut self.0, Stage::Done)
    }

    /// Sets up a wait, unless there is one.
    #[inline(always)]
    fn wait(&mut self) -> &mut CancelOnDrop<T, RecvWait> {
        if !matches!(*self.0, Stage::Waiting(_)) {
            let wait = match self.take() {
                Stage::Alone(lone, channel) => {
                    CancelOnDrop::holding(RecvWait::of(lone, &channel.common().lines), channel)
                }
                _ => CancelOnDrop::new(RecvWait::new(Role::InTurn)),
            };
            self.set(Stage::Waiting(wait));
        }
        let Stage::Waiting(wait) = &mut *self.0 else { unreachable!("just set") };
        wait
    }

    /// Cancels the wait, unless it is over.
    #[inline(never)]
    fn end(&mut self) {
        self.wait();
        drop(self.take());
    }
}

impl<T> Drop for Progress<T> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.is_waiting() {
            self.end();
        }
    }
}

impl<'a, T> Recv<'a, T> {
    #[inline]
    pub(super) fn new(channel: &'a Channel<T>) -> Self {
        Self { channel, progress: Progress(ManuallyDrop::new(Stage::New)) }
    }

    /// For a new receive that has found no message.
    #[inline(never)]
    fn begin(&mut self, cx: &Context<'_>, message: &mut Option<T>) -> Poll<()> {
        let channel = self.channel;
        if let Some((buffered, lines)) = channel.buffered().filter(|(_, lines)| lines.is_quiet()) {
            if let Some(lone) = Lone::sleep(&lines.receivers, Role::InTurn, cx.waker()) {
                self.progress.set(Stage::Alone(lone, channel.clone()));
                if buffered.0.cells() == 0 && !lines.senders.may_be_asleep() {
                    return Poll::Pending;
                }
            }
        }
        self.wait(cx, message)
    }

    /// For a receive that has waited.
    #[inline(never)]
    fn resume(&mut self, cx: &Context<'_>, message: &mut Option<T>) -> Poll<()> {
        let (buffered, lines) = self.channel.queue_and_lines();
        if !matches!(&*self.progress.0, Stage::Alone(lone, _) if lone.may_try(&lines.receivers)) {
            return self.wait(cx, message);
        }
        match buffered.take(lines, message) {
            Quick::Taken(taken) => taken.wrap(|it| *message = Some(it)),
            Quick::Over => {}
            Quick::Empty => return self.wait(cx, message),
        }
        match self.progress.take() {
            Stage::Alone(lone, _held) => lone.leave(&lines.receivers),
            // There is no other, and saying so would cost the code to drop one.
            other => mem::forget(other),
        }
        Poll::Ready(())
    }

    #[inline(never)]
    fn wait(&mut self, cx: &Context<'_>, message: &mut Option<T>) -> Poll<()> {
        let channel = self.channel;
        ready!(self.progress.wait().poll(channel, |wait| {
            poll_step(cx, |caller| channel.step_to_recv(wait, caller, message))
        }));
        self.progress.end();
        Poll::Ready(())
    }

    pub(super) fn give_up(&mut self) -> Result<T, RecvTimeoutError> {
        let mut message = None;
        let is_over = self.channel.recv_last(&mut self.progress.wait().wait, &mut message);
        self.progress.end();
        message.ok_or(RecvTimeoutError::of(is_over))
    }
}

impl<T> Future for Recv<'_, T> {
    type Output = Result<T, RecvError>;

    // Unoptimised, each inlined copy would take stack for its messages.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.get_mut();
        let budget = ready!(this.channel.budget(cx));
        let mut message = None;
        if this.progress.is_waiting() {
            ready!(this.resume(cx, &mut message));
        } else {
            match this.channel.recv_at_once(&mut message) {
                Quick::Taken(taken) => {
                    budget.spend();
                    let _done = Afterwards(|| this.progress.set(Stage::Done));
                    return taken.wrap(|message| Poll::Ready(Ok(message)));
                }
                Quick::Over => this.progress.set(Stage::Done),
                Quick::Empty => ready!(this.begin(cx, &mut message)),
            }
        }
        budget.spend();
        Poll::Ready(message.ok_or(RecvError))
    }
}

impl<T> FusedFuture for Recv<'_, T> {
    fn is_terminated(&self) -> bool {
        matches!(*self.progress.0, Stage::Done)
    }
}

opaque_debug!(Recv<'_>);
