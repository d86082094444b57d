//! Sends and receives that block the thread, for the native handles and flume's alike.

use super::error::{RecvTimeoutError, SendError, SendTimeoutError};
use super::flavour::{RecvWait, SendWait};
use super::shared::Shared;
use super::wait::{Limit, Role, block_on};

impl<T> Shared<T> {
    #[inline]
    pub(crate) fn send_blocking(&self, message: T) -> Result<(), SendError<T>> {
        let mut message = Some(message);
        self.block_to_send(&mut message, Limit::Never);
        SendError::unless_sent(&mut message)
    }

    #[inline]
    pub(crate) fn send_within(&self, message: T, limit: Limit) -> Result<(), SendTimeoutError<T>> {
        let mut message = Some(message);
        let is_over = self.block_to_send(&mut message, limit);
        SendTimeoutError::unless_sent(&mut message, is_over)
    }

    /// Returns false if it timed out.
    fn block_to_send(&self, message: &mut Option<T>, limit: Limit) -> bool {
        let mut wait = SendWait::new(Role::InTurn);
        block_on(limit, |caller| self.poll_send(&mut wait, caller, message)).is_some()
            || self.send_last(&mut wait, message)
    }

    #[inline]
    pub(crate) fn recv_within<E>(
        &self,
        limit: Limit,
        error: impl FnOnce(RecvTimeoutError) -> E,
    ) -> Result<T, E> {
        let mut message = None;
        let is_over = self.block_to_recv(&mut message, limit);
        message.ok_or_else(|| error(RecvTimeoutError::of(is_over)))
    }

    /// Returns false if it timed out.
    fn block_to_recv(&self, message: &mut Option<T>, limit: Limit) -> bool {
        let mut wait = RecvWait::new(Role::InTurn);
        block_on(limit, |caller| self.poll_recv(&mut wait, caller, message)).is_some()
            || self.recv_last(&mut wait, message)
    }
}
