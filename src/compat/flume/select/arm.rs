//! One send or receive of a selector.

use crate::channel::{Permit, RecvWait, SendWait};
use crate::compat::flume::{Receiver, RecvError, SendError, Sender, TryRecvError, TrySendError};
use crate::wait::{Caller, Role, Step};
use std::task::Waker;

/// In the order in which arms start to watch.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    /// Watching may take a message, so it comes before anything can be handed over.
    BufferedRecv,
    /// While it watches, a sender may hand it a message and leave.
    RendezvousRecv,
    /// Last, since the selector may sleep without watching the arms after a send.
    Send,
}

pub(super) trait Arm<T> {
    fn kind(&self) -> Kind;

    /// Completes the operation and runs its mapper, if that needs no waiting.
    fn complete(&mut self) -> Option<T>;

    /// Finds the operation ready, or has `waker` woken when it may be.
    ///
    /// A receive that is ready has taken its message, and must be completed. A send has only seen
    /// room, which may be gone by then.
    fn watch(&mut self, waker: &Waker) -> Step;

    /// Stops watching. Must follow `watch`, before anything else.
    fn withdraw(&mut self);
}

/// A selector may leave an arm unused, so it waits as a future does: no message is put in its hands.
fn as_task(waker: &Waker) -> Caller<'_> {
    Caller { waker, is_thread: false }
}

pub(super) struct SendArm<'a, U, F> {
    sender: &'a Sender<U>,
    /// `None` once the arm has completed.
    message: Option<U>,
    reserving: SendWait,
    mapper: F,
}

impl<'a, U, F> SendArm<'a, U, F> {
    pub(super) fn new(sender: &'a Sender<U>, message: U, mapper: F) -> Self {
        Self { sender, message: Some(message), reserving: SendWait::new(Role::Watching), mapper }
    }
}

impl<T, U, F: FnMut(Result<(), SendError<U>>) -> T> Arm<T> for SendArm<'_, U, F> {
    fn kind(&self) -> Kind {
        Kind::Send
    }

    fn complete(&mut self) -> Option<T> {
        let outcome = match self.sender.try_send(self.message.take()?) {
            Ok(()) => Ok(()),
            Err(TrySendError::Disconnected(message)) => Err(SendError(message)),
            Err(TrySendError::Full(message)) => {
                self.message = Some(message);
                return None;
            }
        };
        Some((self.mapper)(outcome))
    }

    fn watch(&mut self, waker: &Waker) -> Step {
        let channel = &self.sender.native.channel;
        // The permit is not kept: at capacity 0 it would outlast the receiver it was granted for.
        let room = channel.poll_reserve(&mut self.reserving, as_task(waker), 1);
        room.map(|outcome| drop(outcome.map(|()| Permit::reserved(channel))))
    }

    fn withdraw(&mut self) {
        self.sender.native.channel.stop_sending(&mut self.reserving, drop);
    }
}

pub(super) struct RecvArm<'a, U, F> {
    receiver: &'a Receiver<U>,
    receiving: RecvWait,
    /// A message that `watch` took.
    message: Option<U>,
    mapper: F,
}

impl<'a, U, F> RecvArm<'a, U, F> {
    pub(super) fn new(receiver: &'a Receiver<U>, mapper: F) -> Self {
        Self { receiver, receiving: RecvWait::new(Role::Watching), message: None, mapper }
    }
}

impl<T, U, F: FnMut(Result<U, RecvError>) -> T> Arm<T> for RecvArm<'_, U, F> {
    fn kind(&self) -> Kind {
        if self.receiver.capacity() == Some(0) { Kind::RendezvousRecv } else { Kind::BufferedRecv }
    }

    fn complete(&mut self) -> Option<T> {
        let outcome = match self.message.take().map_or_else(|| self.receiver.try_recv(), Ok) {
            Ok(message) => Ok(message),
            Err(TryRecvError::Disconnected) => Err(RecvError::Disconnected),
            Err(TryRecvError::Empty) => return None,
        };
        Some((self.mapper)(outcome))
    }

    fn watch(&mut self, waker: &Waker) -> Step {
        let channel = &self.receiver.native.channel;
        channel.poll_recv(&mut self.receiving, as_task(waker), &mut self.message)
    }

    fn withdraw(&mut self) {
        self.receiver.native.channel.stop_receiving(&mut self.receiving);
    }
}
