//! One send or receive of a selector.

use crate::channel::{RecvWait, Refused, SendWait};
use crate::compat::flume::{Receiver, RecvError, SendError, Sender};
use crate::queue::Vacant;
use crate::wait::{Caller, Role, Step};

pub(super) trait Arm<T> {
    /// Tells its channel from all others, if that has capacity 0.
    fn rendezvous(&self) -> Option<usize>;

    fn receives(&self) -> bool;

    /// Whether a sender has left a message for it at capacity 0.
    fn is_handed(&self) -> bool {
        false
    }

    /// Does the operation if that needs no waiting. If `is_last` it gives way to nobody.
    fn try_now(&mut self, is_last: bool) -> bool;

    /// Does the operation, or waits for its turn.
    fn poll(&mut self, caller: Caller<'_>) -> Step;

    /// Keeps its turn, but is handed no message until it is polled again.
    fn step_back(&mut self) {}

    /// Stops waiting.
    fn withdraw(&mut self);

    /// Runs the mapper, once the operation is done.
    fn map(&mut self) -> T;
}

pub(super) struct SendArm<'a, U, F> {
    sender: &'a Sender<U>,
    /// `None` once it is sent.
    message: Option<U>,
    wait: SendWait,
    mapper: F,
}

impl<'a, U, F> SendArm<'a, U, F> {
    pub(super) fn new(sender: &'a Sender<U>, message: U, mapper: F) -> Self {
        Self { sender, message: Some(message), wait: SendWait::new(Role::Watching), mapper }
    }
}

impl<T, U, F: FnMut(Result<(), SendError<U>>) -> T> Arm<T> for SendArm<'_, U, F> {
    fn rendezvous(&self) -> Option<usize> {
        self.sender.native.channel.rendezvous_address()
    }

    fn receives(&self) -> bool {
        false
    }

    fn try_now(&mut self, is_last: bool) -> bool {
        let channel = &self.sender.native.channel;
        match is_last {
            true => channel.try_send(&mut self.message) != Err(Refused::Full),
            false => {
                channel.may_send_in_turn() && channel.send(&mut self.message) != Err(Refused::Full)
            }
        }
    }

    fn poll(&mut self, caller: Caller<'_>) -> Step {
        self.sender.native.channel.poll_try_send(&mut self.wait, caller, &mut self.message)
    }

    fn withdraw(&mut self) {
        self.sender.native.channel.stop_sending(&mut self.wait, drop);
    }

    fn map(&mut self) -> T {
        (self.mapper)(self.message.take().map_or(Ok(()), |message| Err(SendError(message))))
    }
}

pub(super) struct RecvArm<'a, U, F> {
    receiver: &'a Receiver<U>,
    wait: RecvWait,
    message: Option<U>,
    mapper: F,
}

impl<'a, U, F> RecvArm<'a, U, F> {
    pub(super) fn new(receiver: &'a Receiver<U>, mapper: F) -> Self {
        Self { receiver, wait: RecvWait::new(Role::Watching), message: None, mapper }
    }
}

impl<T, U, F: FnMut(Result<U, RecvError>) -> T> Arm<T> for RecvArm<'_, U, F> {
    fn rendezvous(&self) -> Option<usize> {
        self.receiver.native.channel.rendezvous_address()
    }

    fn receives(&self) -> bool {
        true
    }

    fn is_handed(&self) -> bool {
        self.rendezvous().is_some() && !self.receiver.is_empty()
    }

    fn try_now(&mut self, is_last: bool) -> bool {
        let channel = &self.receiver.native.channel;
        match is_last {
            true => channel.try_recv(&mut self.message) != Err(Vacant::Empty),
            false => {
                channel.may_recv_in_turn() && channel.recv(&mut self.message) != Err(Vacant::Empty)
            }
        }
    }

    fn poll(&mut self, caller: Caller<'_>) -> Step {
        self.receiver.native.channel.poll_recv(&mut self.wait, caller, &mut self.message)
    }

    fn step_back(&mut self) {
        self.receiver.native.channel.stop_expecting(&mut self.wait);
    }

    fn withdraw(&mut self) {
        self.receiver.native.channel.stop_receiving(&mut self.wait);
    }

    fn map(&mut self) -> T {
        (self.mapper)(self.message.take().ok_or(RecvError::Disconnected))
    }
}
