//! The methods of the handles that block the thread. Targets without threads do not have them.

use super::batch::Batch;
use super::flavour::{RecvWait, SendWait};
use super::wait::{Limit, Role, block_on};
use super::{Receiver, RecvError, RecvTimeoutError, SendError, SendTimeoutError, Sender};
use alloc::vec::Vec;
use std::time::{Duration, Instant};

impl<T> Sender<T> {
    /// Like [`send`](Self::send), but blocks the thread. Do not call it from an async task.
    ///
    /// ```
    /// let (tx, rx) = wfchan::bounded(1);
    /// std::thread::spawn(move || (1..=2).try_for_each(|n| tx.send_blocking(n)));
    /// assert_eq!(rx.recv_blocking(), Ok(1));
    /// assert_eq!(rx.recv_blocking(), Ok(2));
    /// ```
    #[inline]
    pub fn send_blocking(&self, msg: T) -> Result<(), SendError<T>> {
        self.channel.send_blocking(msg)
    }

    /// Like [`send_blocking`](Self::send_blocking), but gives up after `timeout`.
    ///
    /// A timeout of zero tries once, and [`Duration::MAX`] never gives up.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let (tx, _rx) = wfchan::bounded(0);
    /// let outcome = tx.send_timeout(1, Duration::from_millis(1));
    /// assert_eq!(outcome, Err(wfchan::SendTimeoutError::Timeout(1)));
    /// ```
    pub fn send_timeout(&self, msg: T, timeout: Duration) -> Result<(), SendTimeoutError<T>> {
        self.channel.send_within(msg, Limit::After(timeout))
    }

    /// Like [`send_blocking`](Self::send_blocking), but gives up at `deadline`. If that has passed,
    /// it tries once.
    ///
    /// ```
    /// let (tx, _rx) = wfchan::bounded(1);
    /// let now = std::time::Instant::now();
    /// assert_eq!(tx.send_deadline(1, now), Ok(()));
    /// assert_eq!(tx.send_deadline(2, now), Err(wfchan::SendTimeoutError::Timeout(2)));
    /// ```
    pub fn send_deadline(&self, msg: T, deadline: Instant) -> Result<(), SendTimeoutError<T>> {
        self.channel.send_within(msg, Limit::At(deadline))
    }

    /// Like [`send_many`](Self::send_many), but blocks the thread. Do not call it from an async task.
    ///
    /// ```
    /// let (tx, rx) = wfchan::bounded(2);
    /// std::thread::spawn(move || tx.send_many_blocking(&mut vec![1, 2, 3]));
    /// assert!(std::iter::from_fn(|| rx.recv_blocking().ok()).eq([1, 2, 3]));
    /// ```
    pub fn send_many_blocking(&self, messages: &mut Vec<T>) -> Result<(), SendError<()>> {
        let mut batch = Batch::new(messages);
        let (channel, mut wait) = (&self.channel, SendWait::new(Role::InTurn));
        block_on(Limit::Never, |caller| {
            channel.poll_send_many(&mut wait, caller, &mut batch.unsent)
        })
        .expect("there is no deadline")
        .map_err(|_| SendError(()))
    }
}

impl<T> Receiver<T> {
    /// Like [`recv`](Self::recv), but blocks the thread. Do not call it from an async task.
    ///
    /// ```
    /// let (tx, rx) = wfchan::unbounded();
    /// std::thread::spawn(move || tx.try_send(1));
    /// assert_eq!(rx.recv_blocking(), Ok(1));
    /// ```
    #[inline]
    pub fn recv_blocking(&self) -> Result<T, RecvError> {
        self.channel.recv_within(Limit::Never, |_| RecvError)
    }

    /// Like [`recv_blocking`](Self::recv_blocking), but gives up after `timeout`.
    ///
    /// A timeout of zero tries once, and [`Duration::MAX`] never gives up.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let (_tx, rx) = wfchan::unbounded::<u8>();
    /// let outcome = rx.recv_timeout(Duration::from_millis(1));
    /// assert_eq!(outcome, Err(wfchan::RecvTimeoutError::Timeout));
    /// ```
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        self.channel.recv_within(Limit::After(timeout), |error| error)
    }

    /// Like [`recv_blocking`](Self::recv_blocking), but gives up at `deadline`. If that has passed,
    /// it tries once.
    ///
    /// ```
    /// let (tx, rx) = wfchan::unbounded();
    /// let now = std::time::Instant::now();
    /// tx.try_send(1).unwrap();
    /// assert_eq!(rx.recv_deadline(now), Ok(1));
    /// assert_eq!(rx.recv_deadline(now), Err(wfchan::RecvTimeoutError::Timeout));
    /// ```
    pub fn recv_deadline(&self, deadline: Instant) -> Result<T, RecvTimeoutError> {
        self.channel.recv_within(Limit::At(deadline), |error| error)
    }

    /// Like [`recv_many`](Self::recv_many), but blocks the thread. Do not call it from an async task.
    ///
    /// ```
    /// let (tx, rx) = wfchan::bounded(2);
    /// std::thread::spawn(move || (1..=3).try_for_each(|n| tx.send_blocking(n)));
    ///
    /// let mut all = Vec::new();
    /// while rx.recv_many_blocking(&mut all, 8) > 0 {}
    /// assert_eq!(all, [1, 2, 3]);
    /// ```
    pub fn recv_many_blocking(&self, buffer: &mut Vec<T>, limit: usize) -> usize {
        let (channel, mut wait) = (&self.channel, RecvWait::new(Role::InTurn));
        block_on(Limit::Never, |caller| channel.poll_recv_many(&mut wait, caller, buffer, limit))
            .expect("there is no deadline")
    }
}
