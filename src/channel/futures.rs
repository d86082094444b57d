//! The named futures. All are `Unpin`, and do nothing until they are polled.
//!
//! Most sends and receives end at the first try, so those two set up a wait only after it fails.

use super::calls::Batch;
use super::cancel::CancelOnDrop;
use super::flavour::{RecvWait, SendWait};
use super::inspect::opaque_debug;
use super::queue::Vacant;
use super::shared::Channel;
use super::wait::{Direct, Line, Need, Role, Waiter, poll_step};
use super::{OwnedPermit, Permit, PermitIterator, RecvError, SendError, Sender};
use alloc::vec::Vec;
use core::pin::Pin;
use core::task::{Context, Poll, ready};
use pin_project_lite::pin_project;

pin_project! {
    /// The future of [`Sender::send`].
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct Send<'a, T> {
        channel: &'a Channel<T>,
        // `None` until a try has failed. It is dropped first, in case the message's destructor panics.
        wait: Option<CancelOnDrop<T, SendWait>>,
        // Not pinned: it moves into the channel. `None` while it is on offer, and once it is sent.
        message: Option<T>,
    }
}

impl<'a, T> Send<'a, T> {
    #[inline]
    pub(super) fn new(channel: &'a Channel<T>, message: T) -> Self {
        Self { channel, wait: None, message: Some(message) }
    }
}

impl<T> Future for Send<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        let (channel, wait, message) = (*this.channel, this.wait, this.message);
        ready!(channel.budgeted(cx, |cx| {
            if wait.is_none() && message.is_some() && channel.send_at_once(message) {
                return Poll::Ready(());
            }
            wait_to_send(channel, wait, cx, message)
        }));
        Poll::Ready(SendError::unless_sent(message))
    }
}

#[inline(never)]
fn wait_to_send<T>(
    channel: &Channel<T>,
    wait: &mut Option<CancelOnDrop<T, SendWait>>,
    cx: &Context<'_>,
    message: &mut Option<T>,
) -> Poll<()> {
    let wait = wait.get_or_insert_with(|| CancelOnDrop::new(const { SendWait::new(Role::InTurn) }));
    assert!(message.is_some() || wait.wait.is_waiting(), "send polled after completion");
    wait.poll(channel, |wait| poll_step(cx, |caller| channel.poll_send(wait, caller, message)))
}

/// The future of [`Sender::send_many`].
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct SendMany<'a, T> {
    channel: &'a Channel<T>,
    wait: SendWait,
    batch: Batch<'a, T>,
}

impl<'a, T> SendMany<'a, T> {
    pub(super) fn new(channel: &'a Channel<T>, messages: &'a mut Vec<T>) -> Self {
        Self { channel, wait: SendWait::new(Role::InTurn), batch: Batch::new(messages) }
    }
}

// The messages are never pinned: they move into the channel.
impl<T> Unpin for SendMany<'_, T> {}

impl<T> Future for SendMany<'_, T> {
    type Output = Result<(), SendError<()>>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { channel, wait, batch } = self.get_mut();
        channel.send_many(wait, cx, &mut batch.unsent).map_err(|_| SendError(()))
    }
}

impl<T> Drop for SendMany<'_, T> {
    fn drop(&mut self) {
        self.channel.stop_sending(&mut self.wait, |unsent| self.batch.unsent.push_front(unsent));
    }
}

/// The future of [`Receiver::recv`](super::Receiver::recv).
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct Recv<'a, T> {
    channel: &'a Channel<T>,
    /// `None` until a try has failed.
    wait: Option<CancelOnDrop<T, RecvWait>>,
}

impl<'a, T> Recv<'a, T> {
    #[inline]
    pub(super) fn new(channel: &'a Channel<T>) -> Self {
        Self { channel, wait: None }
    }

    #[inline(never)]
    fn wait(&mut self, cx: &Context<'_>) -> Poll<Result<T, RecvError>> {
        let Self { channel, wait } = self;
        let wait =
            wait.get_or_insert_with(|| CancelOnDrop::new(const { RecvWait::new(Role::InTurn) }));
        let mut message = None;
        ready!(wait.poll(channel, |wait| poll_step(cx, |caller| channel.poll_recv(
            wait,
            caller,
            &mut message
        ))));
        Poll::Ready(message.ok_or(RecvError))
    }
}

impl<T> Future for Recv<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.get_mut();
        this.channel.budgeted(cx, |cx| {
            if this.wait.is_none() {
                match this.channel.recv_at_once() {
                    Ok(message) => return Poll::Ready(Ok(message)),
                    Err(Vacant::Closed) => return Poll::Ready(Err(RecvError)),
                    Err(Vacant::Empty) => {}
                }
            }
            this.wait(cx)
        })
    }
}

/// The future of [`Receiver::recv_many`](super::Receiver::recv_many).
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct RecvMany<'a, T> {
    channel: &'a Channel<T>,
    wait: CancelOnDrop<T, RecvWait>,
    buffer: &'a mut Vec<T>,
    limit: usize,
}

impl<'a, T> RecvMany<'a, T> {
    pub(super) fn new(channel: &'a Channel<T>, buffer: &'a mut Vec<T>, limit: usize) -> Self {
        Self { channel, wait: CancelOnDrop::new(RecvWait::new(Role::InTurn)), buffer, limit }
    }
}

impl<T> Future for RecvMany<'_, T> {
    type Output = usize;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<usize> {
        let Self { channel, wait, buffer, limit } = self.get_mut();
        wait.poll(channel, |wait| channel.recv_many(wait, cx, buffer, *limit))
    }
}

/// The future of [`Sender::reserve`].
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct Reserve<'a, T> {
    channel: &'a Channel<T>,
    wait: CancelOnDrop<T, SendWait>,
}

impl<'a, T> Reserve<'a, T> {
    pub(super) fn new(channel: &'a Channel<T>) -> Self {
        Self { channel, wait: CancelOnDrop::new(SendWait::new(Role::InTurn)) }
    }
}

impl<'a, T> Future for Reserve<'a, T> {
    type Output = Result<Permit<'a, T>, SendError<()>>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { channel, wait } = self.get_mut();
        let outcome = ready!(wait.poll(channel, |wait| channel.reserve(wait, cx, 1)));
        Poll::Ready(outcome.map(|()| Permit::reserved(channel)).map_err(|_| SendError(())))
    }
}

/// The future of [`Sender::reserve_many`].
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct ReserveMany<'a, T> {
    channel: &'a Channel<T>,
    wait: CancelOnDrop<T, SendWait>,
    count: usize,
}

impl<'a, T> ReserveMany<'a, T> {
    pub(super) fn new(channel: &'a Channel<T>, count: usize) -> Self {
        // One free slot may be of no use to it, so it must not take that slot's wake-up.
        let role = if count > 1 { Role::Watching } else { Role::InTurn };
        Self { channel, wait: CancelOnDrop::new(SendWait::new(role)), count }
    }
}

impl<'a, T> Future for ReserveMany<'a, T> {
    type Output = Result<PermitIterator<'a, T>, SendError<()>>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { channel, wait, count } = self.get_mut();
        let is_reserved = channel.can_ever_hold(*count)
            && ready!(wait.poll(channel, |wait| channel.reserve(wait, cx, *count))).is_ok();
        let permits = is_reserved.then(|| PermitIterator::reserved(channel, *count));
        Poll::Ready(permits.ok_or(SendError(())))
    }
}

/// The future of [`Sender::reserve_owned`].
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct ReserveOwned<T> {
    /// `None` once the future has completed.
    sender: Option<Sender<T>>,
    wait: CancelOnDrop<T, SendWait>,
}

impl<T> ReserveOwned<T> {
    pub(super) fn new(sender: Sender<T>) -> Self {
        Self { sender: Some(sender), wait: CancelOnDrop::new(SendWait::new(Role::InTurn)) }
    }
}

impl<T> Future for ReserveOwned<T> {
    type Output = Result<OwnedPermit<T>, SendError<()>>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { sender, wait } = self.get_mut();
        let channel = &sender.as_ref().expect("reserve_owned polled after completion").channel;
        let outcome = ready!(wait.poll(channel, |wait| channel.reserve(wait, cx, 1)));
        let admitted = sender.take().filter(|_| outcome.is_ok());
        Poll::Ready(admitted.map(OwnedPermit::reserved).ok_or(SendError(())))
    }
}

/// The future of [`Sender::closed`].
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct Closed<'a, T> {
    channel: &'a Channel<T>,
    wait: CancelOnDrop<T, Waiter<Direct>>,
}

impl<'a, T> Closed<'a, T> {
    pub(super) fn new(channel: &'a Channel<T>) -> Self {
        Self { channel, wait: CancelOnDrop::new(Waiter::new(Role::Watching)) }
    }
}

struct Closing<'a, T>(&'a Channel<T>);

impl<T> Need for Closing<'_, T> {
    fn attempt(&mut self) -> bool {
        self.is_available()
    }

    fn is_available(&self) -> bool {
        self.0.is_closed()
    }
}

impl<T> Future for Closed<'_, T> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let Self { channel, wait } = self.get_mut();
        channel.budgeted(cx, |cx| {
            if channel.is_closed() && !wait.wait.is_waiting() {
                return Poll::Ready(());
            }
            let line = channel.common().closing.get_or_make(Line::new);
            let mut closing = Closing(channel);
            wait.poll(channel, |it| poll_step(cx, |caller| it.poll(line, caller, &mut closing)))
        })
    }
}

opaque_debug!(Send<'_>, SendMany<'_>, Recv<'_>, RecvMany<'_>, Closed<'_>);
opaque_debug!(Reserve<'_>, ReserveMany<'_>, ReserveOwned);
