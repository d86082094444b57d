//! Sends and receives that block the thread, for the native handles and flume's alike.

use super::flavour::{RecvWait, Refused, SendWait};
use super::queue::Vacant;
use super::shared::Channel;
use super::wait::{Role, block_on};
use super::{RecvError, RecvTimeoutError, SendError, SendTimeoutError};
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

    pub(crate) fn send_until(
        &self,
        message: T,
        deadline: Option<Instant>,
    ) -> Result<(), SendTimeoutError<T>> {
        let mut message = Some(message);
        let is_over = self.send_at_once(&mut message) || self.block_to_send(&mut message, deadline);
        match message {
            None => Ok(()),
            Some(message) if is_over => Err(SendTimeoutError::Closed(message)),
            Some(message) => Err(SendTimeoutError::Timeout(message)),
        }
    }

    /// Returns false if it timed out.
    #[inline(never)]
    fn block_to_send(&self, message: &mut Option<T>, deadline: Option<Instant>) -> bool {
        let mut wait = SendWait::new(Role::InTurn);
        block_on(deadline, |caller| self.poll_send(&mut wait, caller, message)).is_some() || {
            self.stop_sending(&mut wait, |unsent| *message = Some(unsent));
            // It may have been giving way, and can wait no longer.
            message.is_none() || self.try_send(message) != Err(Refused::Full)
        }
    }

    #[inline]
    pub(crate) fn recv_blocking(&self) -> Result<T, RecvError> {
        match self.recv_at_once() {
            Err(Vacant::Empty) => {}
            outcome => return outcome.map_err(|_| RecvError),
        }
        let mut message = None;
        self.block_to_recv(&mut message, None);
        message.ok_or(RecvError)
    }

    pub(crate) fn recv_until(&self, deadline: Option<Instant>) -> Result<T, RecvTimeoutError> {
        let mut message = self.recv_at_once().ok();
        let is_over = message.is_some() || self.block_to_recv(&mut message, deadline);
        message.ok_or(if is_over { RecvTimeoutError::Closed } else { RecvTimeoutError::Timeout })
    }

    /// Returns false if it timed out.
    #[inline(never)]
    fn block_to_recv(&self, message: &mut Option<T>, deadline: Option<Instant>) -> bool {
        let mut wait = RecvWait::new(Role::InTurn);
        if block_on(deadline, |caller| self.poll_recv(&mut wait, caller, message)).is_some() {
            return true;
        }
        if wait.is_waiting() {
            self.cancel_recv(&mut wait, |served| *message = Some(served));
        }
        // It may have been giving way, and can wait no longer.
        let is_over = message.is_some()
            || self.try_recv().map(|received| *message = Some(received)) != Err(Vacant::Empty);
        if !is_over {
            self.found_empty();
        }
        is_over
    }
}
