//! Every way to send and to receive, each made to go on until it succeeds or the channel closes.

use futures::executor::block_on;
use futures::{SinkExt, StreamExt};
use std::future::{pending, poll_fn};
use std::thread::yield_now;
use std::time::{Duration, Instant};
use wfchan::{Receiver, Sender, TryRecvError, TrySendError};

const HOUR: Duration = Duration::from_secs(3600);

/// Gives the message back if the channel is closed.
pub type SendForm<T> = fn(&Sender<T>, T) -> Option<T>;
/// Gives `None` if the channel is closed and empty.
pub type RecvForm<T> = fn(&Receiver<T>) -> Option<T>;

pub fn send_forms<T>() -> [(&'static str, SendForm<T>); 13] {
    [
        ("send", |tx, message| block_on(tx.send(message)).err().map(|error| error.0)),
        ("send_blocking", |tx, message| tx.send_blocking(message).err().map(|error| error.0)),
        ("send_timeout", |tx, message| {
            tx.send_timeout(message, Duration::MAX).err().map(|error| error.into_inner())
        }),
        ("send_deadline", |tx, message| {
            tx.send_deadline(message, Instant::now() + HOUR).err().map(|error| error.into_inner())
        }),
        ("send_until", |tx, message| {
            block_on(tx.send_until(message, pending::<()>())).err().map(|error| error.into_inner())
        }),
        ("send_many", |tx, message| {
            let mut batch = vec![message];
            assert_eq!(block_on(tx.send_many(&mut batch)).is_ok(), batch.is_empty());
            batch.pop()
        }),
        ("send_many_blocking", |tx, message| {
            let mut batch = vec![message];
            assert_eq!(tx.send_many_blocking(&mut batch).is_ok(), batch.is_empty());
            batch.pop()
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
        ("force_send", |tx, mut message| {
            loop {
                // With one sender, only capacity 0 displaces anything: the message itself.
                while tx.capacity() != Some(0) && tx.is_full() && !tx.is_closed() {
                    yield_now();
                }
                match tx.force_send(message) {
                    Ok(displaced) => message = displaced?,
                    Err(error) => return Some(error.0),
                }
                yield_now();
            }
        }),
        ("reserve", |tx, message| match block_on(tx.reserve()) {
            Ok(permit) => permit.send(message).err().map(|error| error.0),
            Err(_) => Some(message),
        }),
        ("reserve_owned", |tx, message| match block_on(tx.clone().reserve_owned()) {
            Ok(permit) => permit.send(message).err().map(|error| error.0),
            Err(_) => Some(message),
        }),
        ("try_reserve", |tx, message| {
            loop {
                match tx.try_reserve() {
                    Ok(permit) => return permit.send(message).err().map(|error| error.0),
                    Err(TrySendError::Closed(())) => return Some(message),
                    Err(TrySendError::Full(())) => yield_now(),
                }
            }
        }),
        ("sink", |tx, message| {
            let mut sink = tx.clone().into_sink();
            if block_on(poll_fn(|cx| sink.poll_ready_unpin(cx))).is_err() {
                return Some(message);
            }
            sink.start_send_unpin(message).err().map(|error| error.into_inner().unwrap())
        }),
    ]
}

pub fn recv_forms<T>() -> [(&'static str, RecvForm<T>); 14] {
    [
        ("recv", |rx| block_on(rx.recv()).ok()),
        ("recv_blocking", |rx| rx.recv_blocking().ok()),
        ("recv_timeout", |rx| rx.recv_timeout(Duration::MAX).ok()),
        ("recv_deadline", |rx| rx.recv_deadline(Instant::now() + HOUR).ok()),
        ("recv_until", |rx| block_on(rx.recv_until(pending::<()>())).ok()),
        ("recv_many_until", |rx| {
            let mut batch = Vec::new();
            assert_eq!(block_on(rx.recv_many_until(&mut batch, 1, pending::<()>())), batch.len());
            batch.pop()
        }),
        ("iter_blocking", |rx| rx.iter_blocking().next()),
        ("stream", |rx| block_on(rx.clone().next())),
        ("poll_recv", |rx| {
            let mut rx = rx.clone();
            block_on(poll_fn(|cx| rx.poll_recv(cx))).ok()
        }),
        ("recv_many", |rx| {
            let mut batch = Vec::new();
            assert_eq!(block_on(rx.recv_many(&mut batch, 1)), batch.len());
            batch.pop()
        }),
        ("poll_recv_many", |rx| {
            let (mut rx, mut batch) = (rx.clone(), Vec::new());
            assert_eq!(block_on(poll_fn(|cx| rx.poll_recv_many(cx, &mut batch, 1))), batch.len());
            batch.pop()
        }),
        ("recv_many_blocking", |rx| {
            let mut batch = Vec::new();
            assert_eq!(rx.recv_many_blocking(&mut batch, 1), batch.len());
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
        ("try_recv_many", |rx| {
            let mut batch = Vec::new();
            while rx.try_recv_many(&mut batch, 1) == Err(TryRecvError::Empty) {
                yield_now();
            }
            batch.pop()
        }),
    ]
}

/// Whether two forms can meet at capacity 0, where the receiver has to wait unless the sender does
/// so with its message on offer.
pub fn can_meet(send: &str, recv: &str) -> bool {
    send.starts_with("send") || !recv.starts_with("try")
}
