//! Sends and receives that block the thread, for the native handles and flume's alike.

use super::flavour::{RecvWait, SendWait};
use super::queue::Vacant;
use super::shared::Channel;
use super::wait::{Role, block_on};
use super::{RecvError, RecvTimeoutError, SendError, SendTimeoutError};
use std::time::Instant;

impl<T> Channel<T> {
    #[inline]
    pub(crate) fn send_blocking(&self, message: T) -> Result<(), SendError<T>> {
        let mut message = Some(message);
        if !self.send_quickly(&mut SendWait::new(Role::InTurn), &mut message) {
            self.block_to_send(&mut message, None);
        }
        SendError::unless_sent(&mut message)
    }

    pub(crate) fn send_by(
        &self,
        message: T,
        deadline: Option<Instant>,
    ) -> Result<(), SendTimeoutError<T>> {
        let mut message = Some(message);
        let is_over = self.send_quickly(&mut SendWait::new(Role::InTurn), &mut message)
            || self.block_to_send(&mut message, deadline);
        SendTimeoutError::unless_sent(&mut message, is_over)
    }

    /// Returns false if it timed out.
    #[inline(never)]
    fn block_to_send(&self, message: &mut Option<T>, deadline: Option<Instant>) -> bool {
        let mut wait = SendWait::new(Role::InTurn);
        block_on(deadline, |caller| self.step_to_send(&mut wait, caller, message)).is_some()
            || self.send_last(&mut wait, message)
    }

    #[inline]
    pub(crate) fn recv_blocking(&self) -> Result<T, RecvError> {
        match self.recv_quickly(&mut RecvWait::new(Role::InTurn)) {
            Err(Vacant::Empty) => {}
            outcome => return outcome.map_err(|_| RecvError),
        }
        let mut message = None;
        self.block_to_recv(&mut message, None);
        message.ok_or(RecvError)
    }

    pub(crate) fn recv_by(&self, deadline: Option<Instant>) -> Result<T, RecvTimeoutError> {
        let mut message = self.recv_quickly(&mut RecvWait::new(Role::InTurn)).ok();
        let is_over = message.is_some() || self.block_to_recv(&mut message, deadline);
        RecvTimeoutError::unless_received(message, is_over)
    }

    /// Returns false if it timed out.
    #[inline(never)]
    fn block_to_recv(&self, message: &mut Option<T>, deadline: Option<Instant>) -> bool {
        let mut wait = RecvWait::new(Role::InTurn);
        block_on(deadline, |caller| self.step_to_recv(&mut wait, caller, message)).is_some()
            || self.recv_last(&mut wait, message)
    }
}
