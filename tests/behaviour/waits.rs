//! Every asynchronous way to wait, and a channel on which it has to.

use crate::flavours::{ALL, Capacity, FILLABLE, SMALL, drain, full, open};
use crate::task::{Task, now};
use crate::watchdog::watched;
use futures::future::BoxFuture;
use futures::{FutureExt, SinkExt, StreamExt};
use std::future::poll_fn;
use std::sync::{Arc, Mutex};
use wfchan::compat::flume;
use wfchan::{Receiver, Sender};

/// Sends or receives one message. Gives false if the channel is closed.
pub type Call = BoxFuture<'static, bool>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wait {
    Recv,
    RecvMany,
    Stream,
    PollRecv,
    PollRecvMany,
    FlumeRecv,
    FlumeStream,
    Send,
    SendMany,
    Reserve,
    ReserveOwned,
    ReserveMany,
    Sink,
    FlumeSend,
    FlumeSink,
}

impl Wait {
    pub const RECEIVES: [Self; 7] = {
        use Wait::*;
        [Recv, RecvMany, Stream, PollRecv, PollRecvMany, FlumeRecv, FlumeStream]
    };

    pub const SENDS: [Self; 8] = {
        use Wait::*;
        [Send, SendMany, Reserve, ReserveOwned, ReserveMany, Sink, FlumeSend, FlumeSink]
    };

    pub fn all() -> impl Iterator<Item = Self> {
        Self::RECEIVES.into_iter().chain(Self::SENDS)
    }

    pub fn receives(self) -> bool {
        Self::RECEIVES.contains(&self)
    }

    pub fn is_stream(self) -> bool {
        matches!(self, Self::Stream | Self::PollRecv | Self::PollRecvMany | Self::FlumeStream)
    }

    /// The capacities at which it can be made to wait.
    pub fn capacities(self) -> &'static [Capacity] {
        match self {
            Self::ReserveMany => SMALL,
            _ if self.receives() => ALL,
            _ => FILLABLE,
        }
    }

    /// `reserve_many` refuses to wait for more than the capacity.
    pub fn works_at(self, capacity: Capacity) -> bool {
        self != Self::ReserveMany || capacity != Some(0)
    }

    pub fn start(self, tx: &Sender<u32>, rx: &Receiver<u32>) -> Call {
        if self.receives() { self.receive(rx.clone()) } else { self.send(tx.clone()) }
    }

    fn receive(self, rx: Receiver<u32>) -> Call {
        Box::pin(self.next_message(rx).map(|message| message.is_some()))
    }

    pub async fn next_message(self, mut rx: Receiver<u32>) -> Option<u32> {
        let mut batch = Vec::new();
        let count = match self {
            Self::Recv => return rx.recv().await.ok(),
            Self::Stream => return rx.next().await,
            Self::PollRecv => return poll_fn(|cx| rx.poll_recv(cx)).await.ok(),
            Self::FlumeRecv => return flume::Receiver::from(rx).recv_async().await.ok(),
            Self::FlumeStream => return flume::Receiver::from(rx).stream().next().await,
            Self::RecvMany => rx.recv_many(&mut batch, 1).await,
            Self::PollRecvMany => poll_fn(|cx| rx.poll_recv_many(cx, &mut batch, 1)).await,
            _ => unreachable!("{self:?} sends"),
        };
        assert_eq!(count, batch.len());
        batch.pop()
    }

    fn send(self, tx: Sender<u32>) -> Call {
        Box::pin(self.deliver(tx, 9))
    }

    pub async fn deliver(self, tx: Sender<u32>, n: u32) -> bool {
        match self {
            Self::Send => tx.send(n).await.is_ok(),
            Self::SendMany => tx.send_many(&mut vec![n]).await.is_ok(),
            Self::Reserve => tx.reserve().await.is_ok_and(|permit| permit.send(n).is_ok()),
            Self::ReserveOwned => {
                tx.reserve_owned().await.is_ok_and(|permit| permit.send(n).is_ok())
            }
            Self::ReserveMany => {
                tx.reserve_many(1).await.is_ok_and(|mut it| it.next().unwrap().send(n).is_ok())
            }
            Self::Sink => tx.into_sink().send(n).await.is_ok(),
            Self::FlumeSend => flume::Sender::from(tx).send_async(n).await.is_ok(),
            Self::FlumeSink => flume::Sender::from(tx).sink().send(n).await.is_ok(),
            _ => unreachable!("{self:?} receives"),
        }
    }
}

/// A channel that is empty if `wait` receives, and full if it sends.
#[derive(Clone)]
pub struct Stalled {
    pub wait: Wait,
    pub tx: Sender<u32>,
    pub rx: Receiver<u32>,
    /// Calls from the other side, which at capacity 0 may have to stay.
    partners: Arc<Mutex<Vec<Call>>>,
}

impl Stalled {
    pub fn new(wait: Wait, capacity: Capacity) -> Self {
        let (tx, rx) = if wait.receives() { open(capacity) } else { full(capacity) };
        Self { wait, tx, rx, partners: Arc::default() }
    }

    /// Such a send is committed when it is woken, so it has no wake-up to pass on or to lose.
    pub fn is_rendezvous_send(&self) -> bool {
        use Wait::*;
        matches!(self.wait, Send | SendMany | FlumeSend | FlumeSink)
            && self.tx.capacity() == Some(0)
    }

    /// Whether every change wakes it, while few are waiting.
    pub fn wakes_all(&self) -> bool {
        self.wait.is_stream() || matches!(self.wait, Wait::Sink | Wait::FlumeSink)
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
    pub fn admit_one(&self) {
        let partner = if self.wait.receives() { Wait::Send } else { Wait::Recv };
        let mut partner = partner.start(&self.tx, &self.rx);
        if (&mut partner).now_or_never().is_none() {
            assert_eq!(self.tx.capacity(), Some(0), "the other side had to wait too");
            self.partners.lock().unwrap().push(partner);
        }
    }

    /// Takes what `admit_one` made available, by a call that cannot wait.
    #[track_caller]
    pub fn overtake(&self) {
        match self.wait.receives() {
            true => assert!(self.rx.try_recv().is_ok()),
            false => self.tx.try_send(8).unwrap(),
        }
        if self.tx.capacity() == Some(0) {
            self.reset();
        }
    }

    /// Makes the channel empty or full again, and checks that it has lost no slot.
    #[track_caller]
    fn reset(&self) {
        let partners = std::mem::take(&mut *self.partners.lock().unwrap());
        drop(partners);
        drain(&self.rx);
        assert_eq!((self.rx.len(), self.tx.free_slots()), (0, self.tx.capacity()));
        if !self.wait.receives() {
            let room = (0..9).take_while(|&n| self.tx.try_send(n).is_ok()).count();
            assert_eq!(Some(room), self.tx.capacity());
        }
    }

    /// Checks that a channel whose waiters have all left behaves as a new one.
    #[track_caller]
    pub fn assert_works(&self) {
        for _ in 0..3 {
            self.reset();
            let (future, task) = self.waiter();
            assert!(!task.is_woken());
            self.admit_one();
            assert!(task.is_woken());
            assert!(now(future));
        }
        self.reset();
    }
}

/// Runs a test for each way to wait, on each capacity where it can be made to.
pub fn on_every_wait(test: fn(Stalled)) {
    for wait in Wait::all() {
        for &capacity in wait.capacities() {
            let name = format!("{wait:?} at capacity {capacity:?}");
            watched(name, move || test(Stalled::new(wait, capacity)));
        }
    }
}
