//! A weighted channel whose calls are checked as they end. The loom suite uses it too.

use crate::model::message::Message;
use crate::model::parker::{Parker, block_on};
use crate::model::thread::{self, JoinHandle};
use crate::model::weighted::{self, Held, Receiver, Sender};
use futures::StreamExt;
use futures::future::BoxFuture;
use std::collections::{BTreeMap, BTreeSet};
use std::future::{pending, ready};
use std::sync::{Arc, Mutex, MutexGuard};
use std::task::Context;

/// A message and its weight.
pub type Parcel = (Message, usize);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    TrySend(usize),
    Send(usize),
    SendBlocking(usize),
    /// `send_until`, with a `stop` that is ready.
    SendOrStop(usize),
    /// These five drop what they receive.
    TryRecv,
    Recv,
    RecvBlocking,
    RecvOrStop,
    Next,
    /// `recv_many_until` with no timer, which then drops its batch.
    Gather(usize),
    /// A `try_recv` that keeps its message.
    Hold,
    /// Drops the oldest message that was kept.
    Release,
    Drained,
    SetLimit(usize),
    Close,
    /// Polls a call once, and leaves it among the pending ones.
    Start(&'static Op),
    /// These two act on the first of the pending calls.
    Poll,
    Cancel,
    /// Polls the first of them that has been woken, and tells whether there was one.
    PollWoken,
}

pub struct Pending {
    op: Op,
    future: BoxFuture<'static, bool>,
    task: Parker,
}

#[derive(Default)]
pub struct Books {
    /// The weight of each message whose send has returned.
    accepted: BTreeMap<u64, usize>,
    /// Each is entered before its weight is given back.
    handled: BTreeSet<u64>,
    highest_limit: usize,
    held: Vec<Held<Parcel>>,
    pending: Vec<Pending>,
    pub most_steps: usize,
}

impl Books {
    fn unhandled(&self) -> impl Iterator<Item = (u64, usize)> {
        self.accepted.iter().map(|(&id, &weight)| (id, weight)).filter(|it| self.is_open(it.0))
    }

    fn is_open(&self, id: u64) -> bool {
        !self.handled.contains(&id)
    }

    fn accept(&mut self, id: u64, weight: usize) {
        self.accepted.insert(id, weight);
        let weights = || self.unhandled().map(|(_, weight)| weight as u128);
        let rest = weights().sum::<u128>() - weights().max().unwrap_or(0);
        assert!(rest < self.highest_limit as u128, "over the limit by more than one message");
    }
}

#[derive(Clone)]
pub struct Rig(Arc<Ends>);

pub struct Ends {
    pub tx: Sender<Parcel>,
    pub rx: Receiver<Parcel>,
    books: Mutex<Books>,
}

impl std::ops::Deref for Rig {
    type Target = Ends;

    fn deref(&self) -> &Ends {
        &self.0
    }
}

pub fn open(limit: usize) -> (Sender<Parcel>, Receiver<Parcel>) {
    weighted::channel(limit, |parcel: &Parcel| parcel.1)
}

impl Rig {
    pub fn new(limit: usize, setup: &[Op]) -> Self {
        let ((tx, rx), books) = (open(limit), Books { highest_limit: limit, ..Books::default() });
        let rig = Self(Arc::new(Ends { tx, rx, books: books.into() }));
        rig.all(setup);
        rig
    }

    pub fn books(&self) -> MutexGuard<'_, Books> {
        self.books.try_lock().expect("no step is taken under this lock")
    }

    pub fn spawn(&self, part: impl FnOnce(&Self) + Send + 'static) -> JoinHandle {
        let rig = self.clone();
        thread::spawn(move || part(&rig))
    }

    pub fn all(&self, ops: &[Op]) {
        ops.iter().for_each(|&op| _ = self.call(op));
    }

    /// Makes a call, blocking if need be, and returns whether it got what it came for.
    pub fn call(&self, op: Op) -> bool {
        self.counting_steps(|| block_on(self.clone().perform(op)))
    }

    fn counting_steps<R>(&self, call: impl FnOnce() -> R) -> R {
        thread::take_steps();
        let (outcome, steps) = (call(), thread::take_steps());
        assert_eq!(steps.locks, 0, "a call took a lock");
        let mut books = self.books();
        books.most_steps = books.most_steps.max(steps.all);
        outcome
    }

    async fn perform(self, op: Op) -> bool {
        let Ends { tx, rx, .. } = &*self;
        match op {
            Op::TrySend(weight) | Op::Send(weight) => self.send(op, weight).await,
            Op::SendBlocking(weight) | Op::SendOrStop(weight) => self.send(op, weight).await,
            Op::TryRecv => self.handle(rx.try_recv()),
            Op::Recv => self.handle(rx.recv().await),
            Op::RecvBlocking => self.handle(rx.recv_blocking()),
            Op::RecvOrStop => self.handle(rx.recv_until(ready(())).await),
            Op::Next => self.handle(rx.clone().next().await),
            Op::Gather(weight) => {
                let mut batch = Batch(&self, Vec::new());
                let count = rx.recv_many_until(&mut batch.1, weight, pending::<()>()).await;
                assert_eq!(count, batch.1.len(), "a batch was miscounted");
                assert!(count != 0 || rx.is_closed(), "a batch ended with nothing");
                count != 0
            }
            Op::Hold => rx.try_recv().map(|held| self.books().held.push(held)).is_ok(),
            Op::Release => {
                let held = take_first(&mut self.books().held, |_| true);
                self.handle(held)
            }
            Op::Drained => {
                let earlier = Vec::from_iter(self.books().unhandled());
                tx.drained().await;
                assert!(!earlier.iter().any(|it| self.books().is_open(it.0)), "drained too early");
                true
            }
            Op::SetLimit(limit) => {
                let highest = self.books().highest_limit.max(limit);
                self.books().highest_limit = highest;
                tx.set_limit(limit);
                true
            }
            Op::Close => tx.close(),
            Op::Start(&op) => self.start(op),
            Op::Poll => self.take_pending(|_| true).is_some_and(|call| self.poll(call)),
            Op::PollWoken => self.poll_woken(),
            Op::Cancel => self.take_pending(|_| true).is_some(),
        }
    }

    async fn send(&self, op: Op, weight: usize) -> bool {
        let parcel = (Message::fresh(), weight);
        let id = parcel.0.id();
        let refused = match op {
            Op::TrySend(_) => self.tx.try_send(parcel).err().map(|it| it.into_inner()),
            Op::Send(_) => self.tx.send(parcel).await.err().map(|it| it.0),
            Op::SendBlocking(_) => self.tx.send_blocking(parcel).err().map(|it| it.0),
            _ => self.tx.send_until(parcel, ready(())).await.err().map(|it| it.into_inner()),
        };
        match &refused {
            Some(parcel) => assert_eq!(parcel.0.id(), id, "a failed send returned another message"),
            None => self.books().accept(id, weight),
        }
        refused.is_none()
    }

    /// Drops the messages, and returns whether there were any.
    fn handle(&self, messages: impl IntoIterator<Item = Held<Parcel>>) -> bool {
        let handle_one = |held: Held<Parcel>| {
            assert!(self.books().handled.insert(held.0.id()), "a message was received twice");
        };
        messages.into_iter().map(handle_one).count() != 0
    }

    fn start(&self, op: Op) -> bool {
        self.poll(Pending { op, future: Box::pin(self.clone().perform(op)), task: Parker::new() })
    }

    fn take_pending(&self, fits: impl Fn(&Pending) -> bool) -> Option<Pending> {
        take_first(&mut self.books().pending, fits)
    }

    /// Returns whether the call is over. If not, it goes to the end of the pending ones.
    fn poll(&self, mut call: Pending) -> bool {
        call.task.reset();
        let waker = call.task.waker();
        let poll = || call.future.as_mut().poll(&mut Context::from_waker(&waker));
        let is_over = self.counting_steps(poll).is_ready();
        if !is_over {
            self.books().pending.push(call);
        }
        is_over
    }

    fn poll_woken(&self) -> bool {
        self.take_pending(|call| call.task.is_woken()).map(|call| self.poll(call)).is_some()
    }

    /// Polls until all is quiet, and returns the calls that are still pending.
    pub fn settle(&self) -> Vec<Op> {
        assert!((0..1000).any(|_| !self.poll_woken()), "the calls never go to sleep");
        self.books().pending.iter().map(|call| call.op).collect()
    }

    /// For a channel that no other thread uses. Nobody may sleep in vain, and all weight must come back.
    pub fn check(self) {
        let asleep = self.settle();
        let (weight, limit, queued) = (self.tx.weight(), self.tx.limit(), self.rx.len());
        let (is_open, unhandled) = (!self.tx.is_closed(), self.books().unhandled().count());
        for op in &asleep {
            let may_sleep = match op {
                Op::Send(_) => is_open && weight >= limit,
                Op::Drained => weight != 0,
                _ => is_open && queued == 0,
            };
            assert!(
                may_sleep,
                "{op:?} sleeps with {queued} queued, and {weight} of {limit} in use"
            );
        }
        let gathered = unhandled - queued - self.books().held.len();
        let has_sender = asleep.iter().any(|op| matches!(op, Op::Send(_)));
        assert!(gathered == 0 || !has_sender, "a batch keeps its weight from a waiting sender");
        let sum = self.books().unhandled().try_fold(0, |sum, it| it.1.checked_add(sum));
        assert!(sum.is_none_or(|sum| sum == weight || sum > usize::MAX / 2), "a wrong weight");

        for op in [Op::Cancel, Op::Release, Op::TryRecv] {
            while self.call(op) {}
        }
        let waiting = (self.tx.waiting_senders(), self.tx.waiting_receivers());
        assert_eq!((self.tx.weight(), waiting), (0, (0, 0)), "weight or a waiter is left over");
        let books = self.books();
        assert!(books.accepted.keys().eq(&books.handled), "what was sent is not what was received");
    }
}

/// It handles its messages even if its call is cancelled.
struct Batch<'a>(&'a Rig, Vec<Held<Parcel>>);

impl Drop for Batch<'_> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.0.handle(self.1.drain(..));
        }
    }
}

fn take_first<T>(list: &mut Vec<T>, fits: impl Fn(&T) -> bool) -> Option<T> {
    list.iter().position(fits).map(|index| list.remove(index))
}
