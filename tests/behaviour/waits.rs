//! Every asynchronous way to wait, and a channel on which it has to.

use crate::flavours::{ALL, Capacity, FILLABLE, full, open};
use crate::task::Task;
use crate::watchdog::watched;
use futures::future::LocalBoxFuture;
use futures::{FutureExt, SinkExt, StreamExt};
use std::cell::RefCell;
use std::future::poll_fn;
use wfchan::{Receiver, Sender};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wait {
    Recv,
    RecvMany,
    Stream,
    PollRecv,
    Send,
    Reserve,
    ReserveOwned,
    Sink,
}

impl Wait {
    pub const ALL: [Self; 8] = {
        use Wait::*;
        [Recv, RecvMany, Stream, PollRecv, Send, Reserve, ReserveOwned, Sink]
    };

    pub fn receives(self) -> bool {
        matches!(self, Self::Recv | Self::RecvMany | Self::Stream | Self::PollRecv)
    }

    /// Sends or receives one message. Gives false if the channel is closed.
    pub fn start(self, tx: &Sender<u32>, rx: &Receiver<u32>) -> LocalBoxFuture<'static, bool> {
        if self.receives() { self.receive(rx.clone()) } else { self.send(tx.clone()) }
    }

    fn receive(self, mut rx: Receiver<u32>) -> LocalBoxFuture<'static, bool> {
        Box::pin(async move {
            match self {
                Self::Recv => rx.recv().await.is_ok(),
                Self::RecvMany => rx.recv_many(&mut Vec::new(), 1).await == 1,
                Self::Stream => rx.next().await.is_some(),
                _ => poll_fn(|cx| rx.poll_recv(cx)).await.is_ok(),
            }
        })
    }

    fn send(self, tx: Sender<u32>) -> LocalBoxFuture<'static, bool> {
        Box::pin(async move {
            match self {
                Self::Send => tx.send(9).await.is_ok(),
                Self::Reserve => tx.reserve().await.is_ok_and(|permit| permit.send(9).is_ok()),
                Self::ReserveOwned => {
                    tx.reserve_owned().await.is_ok_and(|permit| permit.send(9).is_ok())
                }
                _ => tx.into_sink().send(9).await.is_ok(),
            }
        })
    }
}

/// A channel that is empty if `wait` receives, and full if it sends.
pub struct Stalled {
    pub wait: Wait,
    pub tx: Sender<u32>,
    pub rx: Receiver<u32>,
    /// Calls from the other side, which at capacity 0 may have to stay.
    partners: RefCell<Vec<LocalBoxFuture<'static, bool>>>,
}

impl Stalled {
    fn new(wait: Wait, capacity: Capacity) -> Self {
        let (tx, rx) = if wait.receives() { open(capacity) } else { full(capacity) };
        Self { wait, tx, rx, partners: RefCell::default() }
    }

    pub fn start(&self) -> LocalBoxFuture<'static, bool> {
        self.wait.start(&self.tx, &self.rx)
    }

    /// A pending future, and the task that polled it.
    pub fn waiter(&self) -> (LocalBoxFuture<'static, bool>, Task) {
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
            self.partners.borrow_mut().push(partner);
        }
    }
}

/// Runs a test for each way to wait, on each capacity where it can be made to.
pub fn on_every_wait(test: fn(Stalled)) {
    for wait in Wait::ALL {
        for &capacity in if wait.receives() { ALL } else { FILLABLE } {
            let name = format!("{wait:?} at capacity {capacity:?}");
            watched(name, move || test(Stalled::new(wait, capacity)));
        }
    }
}
