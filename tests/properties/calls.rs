//! Every call on the real channel as a future that owns a handle, so that one loop can drive all.

use futures::future::LocalBoxFuture;
use futures::{SinkExt, StreamExt};
use std::cell::Cell;
use std::future::poll_fn;
use std::rc::Rc;
use std::time::Duration;
use wfchan::{Receiver, RecvTimeoutError, SendTimeoutError, Sender, TryRecvError, TrySendError};

/// An id, and a share in a count of the messages that exist.
pub type Message = (u32, Rc<()>);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SendCall {
    Send,
    TrySend,
    ZeroTimeout,
    ForceSend,
    // These four stop once, between getting room and using it.
    Reserve,
    ReserveOwned,
    TryReserve,
    Sink,
    Closed,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RecvCall {
    Recv,
    Stream,
    RecvMany(usize),
    TryRecv,
    TryRecvMany(usize),
    ZeroTimeout,
}

/// What a poll did.
#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    Pending,
    Reserved,
    Sent,
    Displaced(u32),
    Received(Vec<u32>),
    Full,
    Empty,
    Closed,
}

pub type Call = LocalBoxFuture<'static, Outcome>;

fn unless_closed<E>(outcome: Result<(), E>) -> Outcome {
    outcome.map_or(Outcome::Closed, |()| Outcome::Sent)
}

fn refusal<T>(error: TrySendError<T>) -> Outcome {
    if error.is_full() { Outcome::Full } else { Outcome::Closed }
}

fn vacancy(error: TryRecvError) -> Outcome {
    if error.is_empty() { Outcome::Empty } else { Outcome::Closed }
}

/// Sets `reserved` when it stops with room in hand.
pub fn send(
    call: SendCall,
    tx: Sender<Message>,
    message: Message,
    reserved: Rc<Cell<bool>>,
) -> Call {
    let hold = async move {
        reserved.set(true);
        futures::pending!();
    };
    Box::pin(async move {
        match call {
            SendCall::Send => unless_closed(tx.send(message).await),
            SendCall::TrySend => tx.try_send(message).map_or_else(refusal, |()| Outcome::Sent),
            SendCall::ZeroTimeout => match tx.send_timeout(message, Duration::ZERO) {
                Err(SendTimeoutError::Timeout(_)) => Outcome::Full,
                outcome => unless_closed(outcome),
            },
            SendCall::ForceSend => match tx.force_send(message) {
                Ok(Some((id, _))) => Outcome::Displaced(id),
                outcome => unless_closed(outcome.map(drop)),
            },
            SendCall::Reserve => {
                let Ok(permit) = tx.reserve().await else { return Outcome::Closed };
                hold.await;
                unless_closed(permit.send(message))
            }
            SendCall::ReserveOwned => {
                let Ok(permit) = tx.reserve_owned().await else { return Outcome::Closed };
                hold.await;
                unless_closed(permit.send(message))
            }
            SendCall::TryReserve => match tx.try_reserve() {
                Ok(permit) => {
                    hold.await;
                    unless_closed(permit.send(message))
                }
                Err(error) => refusal(error),
            },
            SendCall::Sink => {
                let mut sink = tx.into_sink();
                if poll_fn(|cx| sink.poll_ready_unpin(cx)).await.is_err() {
                    return Outcome::Closed;
                }
                hold.await;
                unless_closed(sink.start_send_unpin(message))
            }
            SendCall::Closed => {
                tx.closed().await;
                Outcome::Closed
            }
        }
    })
}

pub fn receive(call: RecvCall, mut rx: Receiver<Message>) -> Call {
    let one = |(id, _): Message| Outcome::Received(vec![id]);
    let many = |batch: Vec<Message>| Outcome::Received(batch.iter().map(|(id, _)| *id).collect());
    Box::pin(async move {
        let mut batch = Vec::new();
        match call {
            RecvCall::Recv => rx.recv().await.map_or(Outcome::Closed, one),
            RecvCall::Stream => rx.next().await.map_or(Outcome::Closed, one),
            RecvCall::RecvMany(limit) => match rx.recv_many(&mut batch, limit).await {
                0 => Outcome::Closed,
                _ => many(batch),
            },
            RecvCall::TryRecv => rx.try_recv().map_or_else(vacancy, one),
            RecvCall::TryRecvMany(limit) => {
                rx.try_recv_many(&mut batch, limit).map_or_else(vacancy, |_| many(batch))
            }
            RecvCall::ZeroTimeout => match rx.recv_timeout(Duration::ZERO) {
                Err(RecvTimeoutError::Timeout) => Outcome::Empty,
                outcome => outcome.map_or(Outcome::Closed, one),
            },
        }
    })
}
