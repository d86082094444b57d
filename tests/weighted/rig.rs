//! Channels whose messages are their own weights, and every way to use one.

use crate::task::{Task, now};
use crate::tracked::Tracked;
use crate::watchdog::watched;
use futures::executor::block_on;
use futures::future::BoxFuture;
use futures::{FutureExt, StreamExt};
use std::future::pending;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::thread::{self, yield_now};
use wfchan::weighted::{self, Held, Receiver, Sender};
use wfchan::{TryRecvError, TrySendError};

pub fn open(limit: usize) -> (Sender<usize>, Receiver<usize>) {
    weighted::channel(limit, |weight: &usize| *weight)
}

/// A channel that has accepted these messages.
pub fn loaded(limit: usize, weights: &[usize]) -> (Sender<usize>, Receiver<usize>) {
    let (tx, rx) = open(limit);
    weights.iter().for_each(|&weight| tx.try_send(weight).unwrap());
    (tx, rx)
}

/// A message weighs as much as its id.
pub fn open_tracked(limit: usize) -> (Sender<Tracked>, Receiver<Tracked>) {
    weighted::channel(limit, |message: &Tracked| message.id as usize)
}

/// Receives a message that is there, and gives its weight back.
pub fn take<T>(rx: &Receiver<T>) -> Result<T, TryRecvError> {
    rx.try_recv().map(Held::into_inner)
}

pub fn drain<T>(rx: &Receiver<T>) -> Vec<T> {
    std::iter::from_fn(|| take(rx).ok()).collect()
}

/// Panics without a message.
pub fn fail() {
    resume_unwind(Box::new("on purpose"));
}

pub fn panics(action: impl FnOnce()) -> bool {
    catch_unwind(AssertUnwindSafe(action)).is_err()
}

/// Runs `test`, and fails if it hangs.
pub fn in_time(test: impl FnOnce() + Send + 'static) {
    watched(thread::current().name().unwrap_or_default().to_owned(), test);
}

/// Goes on until it succeeds, or gives the message back because the channel is closed.
pub type SendForm<T> = fn(&Sender<T>, T) -> Option<T>;
/// Goes on until it succeeds, or gives `None` because the channel is closed and empty.
pub type RecvForm<T> = fn(&Receiver<T>) -> Option<Held<T>>;

pub fn send_forms<T>() -> [(&'static str, SendForm<T>); 4] {
    [
        ("send", |tx, message| block_on(tx.send(message)).err().map(|error| error.0)),
        ("send_blocking", |tx, message| tx.send_blocking(message).err().map(|error| error.0)),
        ("send_until", |tx, message| {
            block_on(tx.send_until(message, pending::<()>())).err().map(|error| error.into_inner())
        }),
        ("try_send", |tx, mut message| {
            loop {
                match tx.try_send(message).err()? {
                    TrySendError::Full(refused) => message = refused,
                    TrySendError::Closed(refused) => return Some(refused),
                }
                yield_now();
            }
        }),
    ]
}

pub fn recv_forms<T>() -> [(&'static str, RecvForm<T>); 6] {
    [
        ("recv", |rx| block_on(rx.recv()).ok()),
        ("recv_blocking", |rx| rx.recv_blocking().ok()),
        ("recv_until", |rx| block_on(rx.recv_until(pending::<()>())).ok()),
        ("stream", |rx| block_on(rx.clone().next())),
        ("recv_many_until", |rx| {
            let mut batch = Vec::new();
            let count = block_on(rx.recv_many_until(&mut batch, 1, pending::<()>()));
            assert!(count == batch.len() && count <= 1);
            batch.pop()
        }),
        ("try_recv", |rx| {
            loop {
                match rx.try_recv() {
                    Err(TryRecvError::Empty) => yield_now(),
                    outcome => return outcome.ok(),
                }
            }
        }),
    ]
}

/// Sends or receives one message. Gives false if the channel is closed.
pub type Call = BoxFuture<'static, bool>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wait {
    Recv,
    RecvUntil,
    RecvManyUntil,
    Stream,
    Send,
    SendUntil,
}

impl Wait {
    pub const RECEIVES: [Self; 4] =
        [Self::Recv, Self::RecvUntil, Self::RecvManyUntil, Self::Stream];
    pub const SENDS: [Self; 2] = [Self::Send, Self::SendUntil];

    pub fn all() -> impl Iterator<Item = Self> {
        Self::RECEIVES.into_iter().chain(Self::SENDS)
    }

    pub fn receives(self) -> bool {
        Self::RECEIVES.contains(&self)
    }

    /// A send is of weight 1, and a receive gives its weight back at once.
    pub fn start(self, tx: &Sender<usize>, rx: &Receiver<usize>) -> Call {
        match self.receives() {
            true => self.next_message(rx.clone()).map(|held| held.is_some()).boxed(),
            false => self.deliver(tx.clone(), 1).boxed(),
        }
    }

    pub async fn next_message<T>(self, mut rx: Receiver<T>) -> Option<Held<T>> {
        match self {
            Self::Recv => rx.recv().await.ok(),
            Self::RecvUntil => rx.recv_until(pending::<()>()).await.ok(),
            Self::Stream => rx.next().await,
            Self::RecvManyUntil => {
                let mut batch = Vec::new();
                rx.recv_many_until(&mut batch, 1, pending::<()>()).await;
                batch.pop()
            }
            _ => unreachable!("{self:?} sends"),
        }
    }

    pub async fn deliver<T>(self, tx: Sender<T>, message: T) -> bool {
        match self {
            Self::Send => tx.send(message).await.is_ok(),
            Self::SendUntil => tx.send_until(message, pending::<()>()).await.is_ok(),
            _ => unreachable!("{self:?} receives"),
        }
    }
}

/// A channel that is empty if `wait` receives, and at its limit if it sends.
#[derive(Clone)]
pub struct Stalled {
    pub wait: Wait,
    pub tx: Sender<usize>,
    pub rx: Receiver<usize>,
}

impl Stalled {
    const LIMIT: usize = 3;

    pub fn new(wait: Wait) -> Self {
        let (tx, rx) = loaded(Self::LIMIT, if wait.receives() { &[] } else { &[1; Self::LIMIT] });
        Self { wait, tx, rx }
    }

    pub fn start(&self) -> Call {
        self.wait.start(&self.tx, &self.rx)
    }

    /// A pending future, and the task that polled it.
    pub fn waiter(&self) -> (Call, Task) {
        let mut future = self.start();
        let task = Task::waiting_on(&mut future);
        (future, task)
    }

    /// Makes it possible for one waiter to complete.
    #[track_caller]
    pub fn admit_one(&self) {
        self.try_to(self.wait.receives());
    }

    /// Takes what `admit_one` made available, by a call that cannot wait.
    #[track_caller]
    pub fn overtake(&self) {
        self.try_to(!self.wait.receives());
    }

    #[track_caller]
    fn try_to(&self, send: bool) {
        assert!(if send { self.tx.try_send(1).is_ok() } else { take(&self.rx).is_ok() });
    }

    /// Checks that a channel whose waiters have all left has lost no weight, and behaves as a new one.
    #[track_caller]
    pub fn assert_works(&self) {
        drain(&self.rx);
        let Self { tx, rx, .. } = self;
        assert_eq!((tx.weight(), tx.waiting_senders(), rx.waiting_receivers()), (0, 0, 0));
        if !self.wait.receives() {
            assert_eq!((0..9).take_while(|_| tx.try_send(1).is_ok()).count(), Self::LIMIT);
        }
        let (future, task) = self.waiter();
        assert!(!task.is_woken());
        self.admit_one();
        assert!(task.is_woken() && now(future));
    }
}

/// Runs a test for each way to wait.
pub fn on_every_wait(test: fn(Stalled)) {
    Wait::all().for_each(|wait| watched(format!("{wait:?}"), move || test(Stalled::new(wait))));
}
