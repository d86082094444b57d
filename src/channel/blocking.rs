//! Sends and receives that block the thread, for the native handles and flume's alike.

use super::flavour::{Quick, RecvWait, SendWait};
use super::shared::Channel;
use super::wait::{Role, block_on};
use super::{RecvTimeoutError, SendError, SendTimeoutError};
use std::time::Instant;

impl<T> Channel<T> {
    #[inline]
    pub(crate) fn send_blocking(&self, message: T) -> Result<(), SendError<T>> {
        let mut message = Some(message);
        if !self.send_at_once(&mut message) {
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
        let is_over = self.send_at_once(&mut message) || self.block_to_send(&mut message, deadline);
        SendTimeoutError::unless_sent(&mut message, is_over)
    }

    /// Returns false if it timed out.
    #[inline(never)]
    fn block_to_send(&self, message: &mut Option<T>, deadline: Option<Instant>) -> bool {
        let mut wait = SendWait::new(Role::InTurn);
        block_on(deadline, |caller| self.step_to_send(&mut wait, caller, message)).is_some()
            || self.send_last(&mut wait, message)
    }

    #[inline(always)]
    pub(crate) fn recv_by<E>(
        &self,
        deadline: Option<Instant>,
        error: impl FnOnce(RecvTimeoutError) -> E,
    ) -> Result<T, E> {
        let mut message = None;
        let is_over = match self.recv_at_once(&mut message) {
            Quick::Taken(taken) => return taken.wrap(Ok),
            Quick::Empty => self.block_to_recv(&mut message, deadline),
            Quick::Over => true,
        };
        message.ok_or_else(|| error(RecvTimeoutError::of(is_over)))
    }

    /// Returns false if it timed out.
    #[inline(never)]
    fn block_to_recv(&self, message: &mut Option<T>, deadline: Option<Instant>) -> bool {
        let mut wait = RecvWait::new(Role::InTurn);
        block_on(deadline, |caller| self.step_to_recv(&mut wait, caller, message)).is_some()
            || self.recv_last(&mut wait, message)
    }
}
