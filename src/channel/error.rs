//! The errors. None needs anything of the message type to be printed.

use super::flavour::Refused;
use super::queue::Vacant;
use core::error::Error;
use core::fmt;

const SEND_CLOSED: &str = "sending into a closed channel";
const RECV_CLOSED: &str = "receiving from an empty and closed channel";

/// The channel is closed. Holds the message that was not sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SendError<T>(pub T);

impl<T> SendError<T> {
    /// Returns the message that was not sent.
    ///
    /// ```
    /// let (tx, _) = wfchan::unbounded();
    /// assert_eq!(tx.send_blocking(7).unwrap_err().into_inner(), 7);
    /// ```
    pub fn into_inner(self) -> T {
        self.0
    }

    /// The result of a send that has either taken its message or met a closed channel.
    #[inline]
    pub(crate) fn unless_sent(message: &mut Option<T>) -> Result<(), Self> {
        match message.take() {
            None => Ok(()),
            Some(message) => Err(Self(message)),
        }
    }
}

impl<T> fmt::Debug for SendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SendError(..)")
    }
}

impl<T> fmt::Display for SendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(SEND_CLOSED)
    }
}

impl<T> Error for SendError<T> {}

/// Why a send that does not wait failed. Holds the message that was not sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TrySendError<T> {
    /// The channel is open but has no room.
    Full(T),
    /// The channel is closed.
    Closed(T),
}

impl<T> TrySendError<T> {
    /// Returns the message that was not sent.
    ///
    /// ```
    /// let (tx, _rx) = wfchan::bounded(0);
    /// assert_eq!(tx.try_send(7).unwrap_err().into_inner(), 7);
    /// ```
    pub fn into_inner(self) -> T {
        let (Self::Full(message) | Self::Closed(message)) = self;
        message
    }

    /// Returns whether the channel was open but had no room.
    ///
    /// ```
    /// let (tx, _rx) = wfchan::bounded(0);
    /// assert!(tx.try_send(7).unwrap_err().is_full());
    /// ```
    pub fn is_full(&self) -> bool {
        matches!(self, Self::Full(_))
    }

    /// Returns whether the channel was closed.
    ///
    /// ```
    /// let (tx, _) = wfchan::unbounded();
    /// assert!(tx.try_send(7).unwrap_err().is_closed());
    /// ```
    pub fn is_closed(&self) -> bool {
        matches!(self, Self::Closed(_))
    }
}

impl Refused {
    pub(crate) fn with<T>(self, message: T) -> TrySendError<T> {
        match self {
            Self::Full => TrySendError::Full(message),
            Self::Closed => TrySendError::Closed(message),
        }
    }

    /// The result of `send`, which takes the message unless it is refused.
    #[inline(always)]
    pub(crate) fn unless_sent<T>(
        message: T,
        send: impl FnOnce(&mut Option<T>) -> Result<(), Self>,
    ) -> Result<(), TrySendError<T>> {
        let mut message = Some(message);
        let outcome = send(&mut message);
        match message {
            None => Ok(()),
            Some(message) => outcome.map_err(|refused| refused.with(message)),
        }
    }
}

impl<T> fmt::Debug for TrySendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_full() { "Full(..)" } else { "Closed(..)" })
    }
}

impl<T> fmt::Display for TrySendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_full() { "sending into a full channel" } else { SEND_CLOSED })
    }
}

impl<T> Error for TrySendError<T> {}

/// Why a send with a time limit failed. Holds the message that was not sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SendTimeoutError<T> {
    /// No room came free in time.
    Timeout(T),
    /// The channel is closed.
    Closed(T),
}

impl<T> SendTimeoutError<T> {
    /// The result of a send that has taken its message, met a closed channel, or else is not over.
    pub(crate) fn unless_sent(message: &mut Option<T>, is_over: bool) -> Result<(), Self> {
        message
            .take()
            .map_or(Ok(()), |it| Err(if is_over { Self::Closed(it) } else { Self::Timeout(it) }))
    }

    /// Returns the message that was not sent.
    ///
    /// ```
    /// let (tx, _rx) = wfchan::bounded(0);
    /// let error = tx.send_timeout(7, std::time::Duration::ZERO).unwrap_err();
    /// assert_eq!(error.into_inner(), 7);
    /// ```
    pub fn into_inner(self) -> T {
        let (Self::Timeout(message) | Self::Closed(message)) = self;
        message
    }
}

impl<T> fmt::Debug for SendTimeoutError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Timeout(_) => "Timeout(..)",
            Self::Closed(_) => "Closed(..)",
        })
    }
}

impl<T> fmt::Display for SendTimeoutError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Timeout(_) => "timed out sending into a full channel",
            Self::Closed(_) => SEND_CLOSED,
        })
    }
}

impl<T> Error for SendTimeoutError<T> {}

/// A [`SendSink`](super::SendSink) or its channel is closed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SinkError<T>(pub(super) Option<T>);

impl<T> SinkError<T> {
    /// Returns the message that was not sent, if the sink had been given one.
    ///
    /// ```
    /// # use futures::SinkExt;
    /// # futures::executor::block_on(async {
    /// let (tx, _) = wfchan::unbounded();
    /// let mut sink = tx.into_sink();
    /// assert_eq!(sink.start_send_unpin(7).unwrap_err().into_inner(), Some(7));
    /// # });
    /// ```
    pub fn into_inner(self) -> Option<T> {
        self.0
    }
}

impl<T> fmt::Debug for SinkError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SinkError(..)")
    }
}

impl<T> fmt::Display for SinkError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(SEND_CLOSED)
    }
}

impl<T> Error for SinkError<T> {}

/// The channel is closed and has no messages left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RecvError;

impl fmt::Display for RecvError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(RECV_CLOSED)
    }
}

impl Error for RecvError {}

/// Why a receive that does not wait failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TryRecvError {
    /// The channel is open but has no message.
    Empty,
    /// The channel is closed and has no messages left.
    Closed,
}

impl TryRecvError {
    /// The result of `recv`, which puts a message in the place that it is given, or fails.
    #[inline(always)]
    pub(crate) fn unless_received<T>(
        recv: impl FnOnce(&mut Option<T>) -> Result<(), Vacant>,
    ) -> Result<T, Self> {
        let mut message = None;
        let vacant = recv(&mut message).err();
        message.ok_or_else(|| vacant.map_or(Self::Empty, Self::of))
    }

    #[inline]
    pub(crate) fn of(vacant: Vacant) -> Self {
        match vacant {
            Vacant::Empty => Self::Empty,
            Vacant::Closed => Self::Closed,
        }
    }

    /// Returns whether the channel was open but had no message.
    ///
    /// ```
    /// let (_tx, rx) = wfchan::unbounded::<u8>();
    /// assert!(rx.try_recv().unwrap_err().is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        *self == Self::Empty
    }

    /// Returns whether the channel was closed and had no messages left.
    ///
    /// ```
    /// let (_, rx) = wfchan::unbounded::<u8>();
    /// assert!(rx.try_recv().unwrap_err().is_closed());
    /// ```
    pub fn is_closed(&self) -> bool {
        *self == Self::Closed
    }
}

impl fmt::Display for TryRecvError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_empty() { "receiving from an empty channel" } else { RECV_CLOSED })
    }
}

impl Error for TryRecvError {}

/// Why a receive with a time limit failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecvTimeoutError {
    /// No message came in time.
    Timeout,
    /// The channel is closed and has no messages left.
    Closed,
}

impl RecvTimeoutError {
    /// The error of a receive without a message, which has met the channel's end or else is not over.
    pub(crate) fn of(is_over: bool) -> Self {
        if is_over { Self::Closed } else { Self::Timeout }
    }
}

impl fmt::Display for RecvTimeoutError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Timeout => "timed out receiving from an empty channel",
            Self::Closed => RECV_CLOSED,
        })
    }
}

impl Error for RecvTimeoutError {}
