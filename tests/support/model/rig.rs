//! A channel whose calls are recorded, and checked when the execution ends.

use super::channel::{self, Permit, Receiver, Refused, Sender};
use super::channel::{RecvTimeoutError, SendTimeoutError, TryRecvError, TrySendError};
use super::channel_model::Outcome::{self, *};
use super::history::History;
use super::message::Message;
use super::parker::{block_on, poll_once};
use super::peek::Gauge;
use super::site::{Kind, Site};
use super::sleep;
use super::thread::{self, JoinHandle};
use futures::{SinkExt, StreamExt};
use std::sync::Arc;
use std::time::Duration;

/// Longer than any test: the checker decides when a wait times out.
const TIMEOUT: Duration = Duration::from_secs(86_400);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    TrySend,
    /// One of the two tries of `try_send`. The second would hide a false "full" of the first.
    SendOnce,
    /// A `try_send` that loses its first cell to receives nested in it, as a signal handler's would
    /// be. It reaches both slow paths without spending a preemption.
    OvertakenSend,
    Send,
    SendBlocking,
    SendTimeout,
    /// Polled once, and dropped if it is pending.
    CancelledSend,
    TrySendMany(usize),
    SendMany(usize),
    ForceSend,
    SinkSend,
    /// `reserve`, and a send with the permit.
    ReserveAndSend,
    TryReserveAndSend,
    /// `reserve` polled once; the permit, if any, is dropped.
    CancelledReserve,
    /// `reserve_many`; the permits are dropped. It abandons the history.
    ReserveMany(usize),
    TryRecv,
    /// One of the two tries of `try_recv`.
    RecvOnce,
    /// A `try_recv` that sees a message and loses it to receives nested in it, and so overshoots the tail.
    OvertakenRecv,
    Recv,
    RecvBlocking,
    RecvTimeout,
    CancelledRecv,
    TryRecvMany(usize),
    RecvMany(usize),
    /// `Stream::next`, on a clone of the receiver.
    Next,
    Close,
    AwaitClosed,
}

/// What one thread does.
pub type Part = fn(&Rig);

#[derive(Clone)]
pub struct Rig(Arc<Ends>);

pub struct Ends {
    pub tx: Sender<Message>,
    pub rx: Receiver<Message>,
    pub history: History,
    pub(super) gauge: Gauge,
}

impl std::ops::Deref for Rig {
    type Target = Ends;

    fn deref(&self) -> &Ends {
        &self.0
    }
}

impl Rig {
    pub fn new(capacity: Option<usize>) -> Self {
        Self::of(capacity.map_or_else(channel::unbounded, channel::bounded))
    }

    pub fn preallocated(capacity: usize) -> Self {
        Self::of(channel::Builder::new().preallocate(true).bounded(capacity))
    }

    fn of((tx, rx): (Sender<Message>, Receiver<Message>)) -> Self {
        Self(Arc::new(Ends { gauge: Gauge::of(&rx), tx, rx, history: History::default() }))
    }

    pub fn spawn(&self, part: impl FnOnce(&Self) + Send + 'static) -> JoinHandle {
        let rig = self.clone();
        thread::spawn(move || part(&rig))
    }

    /// Runs each part on a thread of its own, and waits for them all.
    pub fn race(&self, parts: &[Part]) {
        let threads: Vec<_> = parts.iter().map(|&part| self.spawn(part)).collect();
        threads.into_iter().for_each(JoinHandle::join);
    }

    pub fn all(&self, ops: &[Op]) {
        ops.iter().for_each(|&op| _ = self.call(op));
    }

    /// A wait that is cancelled or times out gives `Full` or `Empty`.
    pub fn call(&self, op: Op) -> Outcome {
        sleep::checked(self, op, || self.make_call(op))
    }

    fn make_call(&self, op: Op) -> Outcome {
        thread::take_steps();
        let start = self.history.now();
        let outcome = match op {
            Op::OvertakenSend => return self.overtaken(Op::TrySend, Site::changes_cell),
            Op::OvertakenRecv => {
                return self.overtaken(Op::TryRecv, |site| site.is(Kind::Update, "dequeue"));
            }
            Op::TrySend
            | Op::SendOnce
            | Op::Send
            | Op::SendBlocking
            | Op::SendTimeout
            | Op::CancelledSend => self.send(op),
            Op::TrySendMany(count) | Op::SendMany(count) => {
                return self.send_many(op, count, start);
            }
            Op::ReserveMany(count) => {
                self.history.abandon();
                block_on(self.tx.reserve_many(count)).map_or(SendClosed, |_| Reserved)
            }
            Op::ForceSend => return self.force_send(start),
            Op::SinkSend => return self.sink_send(start),
            Op::ReserveAndSend | Op::TryReserveAndSend | Op::CancelledReserve => {
                return self.reserve(op, start);
            }
            Op::Close => Close(self.tx.close()),
            Op::AwaitClosed => {
                block_on(self.tx.closed());
                IsClosed(true)
            }
            Op::TryRecvMany(limit) | Op::RecvMany(limit) => self.receive_many(op, limit),
            _ => self.receive(op),
        };
        self.record(start, outcome)
    }

    fn overtaken(&self, op: Op, before: fn(Site) -> bool) -> Outcome {
        let rig = self.clone();
        thread::interrupted(before, move || _ = rig.drain(), || self.call(op))
    }

    fn record(&self, start: u64, outcome: Outcome) -> Outcome {
        // A future that gave way and was then dropped has said nothing about the channel.
        let gave_way = thread::steps().times_given_way != 0;
        if gave_way && matches!(outcome, Full | Empty) {
            self.history.record_withdrawn(start, &outcome);
        } else {
            self.history.record(start, &outcome);
        }
        outcome
    }

    fn send(&self, op: Op) -> Outcome {
        let message = Message::fresh();
        let id = message.id();
        let closed = |error: channel::SendError<Message>| TrySendError::Closed(error.0);
        let result = match op {
            Op::TrySend => self.tx.try_send(message),
            Op::SendOnce => Refused::unless_sent(message, |it| self.tx.channel.send(it)),
            Op::Send => block_on(self.tx.send(message)).map_err(closed),
            Op::SendBlocking => self.tx.send_blocking(message).map_err(closed),
            Op::SendTimeout => self.tx.send_timeout(message, TIMEOUT).map_err(|it| match it {
                SendTimeoutError::Timeout(message) => TrySendError::Full(message),
                SendTimeoutError::Closed(message) => TrySendError::Closed(message),
            }),
            _ => match poll_once(self.tx.send(message)) {
                Some(result) => result.map_err(closed),
                None => {
                    self.history.send_cancelled(id);
                    return Full;
                }
            },
        };
        let (outcome, returned) = match result {
            Ok(()) => return Sent(id),
            Err(TrySendError::Full(message)) => (Full, message),
            Err(TrySendError::Closed(message)) => (SendClosed, message),
        };
        assert_eq!(returned.id(), id, "a failed send returned another message");
        outcome
    }

    /// Gives the last message's outcome.
    fn send_many(&self, op: Op, count: usize, start: u64) -> Outcome {
        let mut batch: Vec<_> = (0..count).map(|_| Message::fresh()).collect();
        let ids: Vec<_> = batch.iter().map(Message::id).collect();
        let result = if op == Op::TrySendMany(count) {
            self.tx
                .try_send_many(&mut batch)
                .map_err(|it| if it.is_full() { Full } else { SendClosed })
        } else {
            self.history.hide_slots();
            block_on(self.tx.send_many(&mut batch)).or(Err(SendClosed))
        };
        let sent = count - batch.len();
        assert!(
            batch.iter().map(Message::id).eq(ids[sent..].iter().copied()),
            "the wrong ones are left"
        );
        assert_eq!(
            result.is_ok(),
            batch.is_empty(),
            "a batch's result does not match what is left"
        );
        self.history.record_batch(start, &ids, sent, result.as_ref().err());
        result.err().unwrap_or(Sent(ids[count - 1]))
    }

    fn force_send(&self, start: u64) -> Outcome {
        let message = Message::fresh();
        let id = message.id();
        match self.tx.force_send(message).map(|displaced| displaced.map(|it| it.id())) {
            // At capacity 0, a message with no receiver displaces itself.
            Ok(Some(displaced)) if displaced == id && self.tx.capacity() == Some(0) => Full,
            Ok(displaced) => {
                self.history.record_forced(start, id, displaced);
                Sent(id)
            }
            Err(_) => self.record(start, SendClosed),
        }
    }

    fn sink_send(&self, start: u64) -> Outcome {
        let message = Message::fresh();
        let id = message.id();
        self.history.sent_with_permit(id);
        let sent = block_on(self.tx.clone().into_sink().send(message));
        self.record(start, sent.map_or(SendClosed, |()| Sent(id)))
    }

    fn reserve(&self, op: Op, start: u64) -> Outcome {
        let reserved: Result<Permit<'_, Message>, Outcome> = match op {
            Op::ReserveAndSend => block_on(self.tx.reserve()).map_err(|_| SendClosed),
            Op::TryReserveAndSend => {
                self.tx.try_reserve().map_err(|it| if it.is_full() { Full } else { SendClosed })
            }
            _ => poll_once(self.tx.reserve()).map_or(Err(Full), |it| it.or(Err(SendClosed))),
        };
        let permit = match reserved {
            Ok(permit) => permit,
            Err(refusal) => return self.record(start, refusal),
        };
        self.record(start, Reserved);

        let start = self.history.now();
        if op == Op::CancelledReserve {
            drop(permit);
            return self.record(start, PermitDropped);
        }
        let message = Message::fresh();
        let id = message.id();
        self.history.sent_with_permit(id);
        self.record(start, permit.send(message).map_or(SendClosed, |()| PermitSent(id)))
    }

    fn receive(&self, op: Op) -> Outcome {
        self.history.receiver_comes_for(1);
        let result = match op {
            Op::TryRecv => self.rx.try_recv().map_err(vacancy),
            Op::RecvOnce => {
                TryRecvError::unless_received(|it| self.rx.channel.recv(it)).map_err(vacancy)
            }
            Op::Recv => block_on(self.rx.recv()).or(Err(RecvClosed)),
            Op::RecvBlocking => self.rx.recv_blocking().or(Err(RecvClosed)),
            Op::RecvTimeout => self.rx.recv_timeout(TIMEOUT).map_err(|error| match error {
                RecvTimeoutError::Timeout => Empty,
                RecvTimeoutError::Closed => RecvClosed,
            }),
            Op::Next => block_on(self.rx.clone().next()).ok_or(RecvClosed),
            _ => poll_once(self.rx.recv()).map_or(Err(Empty), |it| it.or(Err(RecvClosed))),
        };
        result.map_or_else(|vacancy| vacancy, |message| Received(message.id()))
    }

    fn receive_many(&self, op: Op, limit: usize) -> Outcome {
        self.history.receiver_comes_for(limit);
        let mut buffer = Vec::new();
        let result = match op {
            Op::TryRecvMany(_) => self.rx.try_recv_many(&mut buffer, limit).map_err(vacancy),
            _ => match block_on(self.rx.recv_many(&mut buffer, limit)) {
                0 => Err(RecvClosed),
                count => Ok(count),
            },
        };
        assert_eq!(*result.as_ref().unwrap_or(&0), buffer.len(), "a batch was miscounted");
        assert!(buffer.len() <= limit, "a batch exceeded its limit");
        result.err().unwrap_or_else(|| ReceivedMany(buffer.iter().map(Message::id).collect()))
    }

    /// Passes messages through an empty channel, unrecorded, in bursts that are as long as it allows.
    ///
    /// The first segment has cell 1, and the small ones 2 to 5. After a burst of 6 the ends are in a
    /// tree of height 1, and after 14 in one of height 2.
    pub fn skip_cells(&self, mut count: usize) {
        let longest = self.tx.capacity().unwrap_or(count);
        while count != 0 && longest != 0 {
            let burst = count.min(longest);
            (0..burst).for_each(|_| self.tx.try_send(Message::fresh()).unwrap());
            (0..burst).for_each(|_| drop(self.rx.try_recv().unwrap()));
            count -= burst;
        }
        thread::take_steps();
    }

    /// Receives until there is nothing, and returns how many messages there were.
    pub fn drain(&self) -> usize {
        (0..).take_while(|_| matches!(self.call(Op::TryRecv), Received(_))).count()
    }

    /// Empties a channel at rest, and checks and forgets its history.
    pub fn checkpoint(&self) {
        let len = self.rx.len();
        assert_eq!(self.rx.is_empty(), len == 0, "`is_empty` at rest is wrong");
        assert_eq!(self.tx.len(), len, "the two ends disagree at rest");
        let drained = self.drain();
        self.history.check(self.rx.capacity());
        assert_eq!(len, drained, "the length at rest is wrong");
    }

    /// A last checkpoint, after which all room must be free and nobody counted as waiting.
    pub fn check(self) {
        self.checkpoint();
        let capacity = self.rx.capacity();
        if let Some(capacity) = capacity.filter(|_| !self.tx.is_closed()) {
            let permits: Vec<_> =
                (0..=capacity).map_while(|_| self.tx.try_reserve().ok()).collect();
            assert_eq!(permits.len(), capacity, "the capacity has drifted");
        }
        let waiting = (self.tx.waiting_senders(), self.tx.waiting_receivers());
        assert_eq!(waiting, (0, 0), "a waiter that has left still has a place");
        let finds_waiter = |site: &Site| {
            site.is_under("/wait/")
                && (site.kind != Kind::Load || site.function() == "may_have_sleepers")
        };
        let closing = thread::trace(|| _ = self.tx.close());
        assert!(!closing.iter().any(finds_waiter), "a line counts a waiter that has left");
    }
}

pub(super) fn vacancy(error: TryRecvError) -> Outcome {
    match error {
        TryRecvError::Empty => Empty,
        TryRecvError::Closed => RecvClosed,
    }
}
