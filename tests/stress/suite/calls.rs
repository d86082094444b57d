//! One send or receive, in any form.

use super::build::{PermitIterator, SendError, TryRecvError, TrySendError};
use super::build::{Receiver, RecvTimeoutError, SendTimeoutError, Sender};
use crate::ledger::{Message, Verdict};
use crate::plan::{BatchForm, RecvForm, SendForm};
use fastrand::Rng;
use futures::executor::block_on;
use futures::{FutureExt, SinkExt, StreamExt};
use std::thread::yield_now;
use std::time::Duration;

/// Polls a few times, and lets others run before each next poll and before the cancellation.
fn or_cancel<F: Future + Unpin>(mut future: F, rng: &mut Rng) -> Option<F::Output> {
    (0..rng.u8(1..4)).find_map(|_| {
        (&mut future).now_or_never().or_else(|| {
            yield_now();
            None
        })
    })
}

fn moment(rng: &mut Rng) -> Duration {
    Duration::from_micros(rng.u64(0..100))
}

fn unless_closed<E>(outcome: Result<(), E>) -> Verdict {
    outcome.map_or(Verdict::Closed, |()| Verdict::Accepted)
}

fn refusal<T>(error: TrySendError<T>) -> Verdict {
    yield_now();
    if error.is_full() { Verdict::NotSent } else { Verdict::Closed }
}

pub fn send(form: SendForm, tx: &Sender<Message>, message: Message, rng: &mut Rng) -> Verdict {
    use Verdict::*;
    match form {
        SendForm::Async => unless_closed(block_on(tx.send(message))),
        SendForm::Blocking => unless_closed(tx.send_blocking(message)),
        SendForm::Try => tx.try_send(message).map_or_else(refusal, |()| Accepted),
        SendForm::Timeout => match tx.send_timeout(message, moment(rng)) {
            Err(SendTimeoutError::Timeout(_)) => NotSent,
            outcome => unless_closed(outcome),
        },
        SendForm::Cancelled => {
            let cancelled = if tx.capacity() == Some(0) { Unknown } else { NotSent };
            or_cancel(tx.send(message), rng).map_or(cancelled, unless_closed)
        }
        SendForm::Force => unless_closed(
            tx.force_send(message).map(|displaced| displaced.map_or((), Message::receive)),
        ),
        SendForm::Reserve => {
            block_on(tx.reserve()).map_or(Closed, |permit| unless_closed(permit.send(message)))
        }
        SendForm::ReserveOwned => block_on(tx.clone().reserve_owned())
            .map_or(Closed, |permit| unless_closed(permit.send(message))),
        SendForm::TryReserve => {
            tx.try_reserve().map_or_else(refusal, |permit| unless_closed(permit.send(message)))
        }
        SendForm::CancelledReserve => or_cancel(tx.reserve(), rng).map_or(NotSent, |outcome| {
            outcome.map_or(Closed, |permit| unless_closed(permit.send(message)))
        }),
        SendForm::DroppedPermit => block_on(tx.reserve()).map_or(Closed, |_permit| {
            yield_now();
            NotSent
        }),
        SendForm::Sink => unless_closed(block_on(tx.clone().into_sink().send(message))),
        SendForm::CancelledSink => {
            or_cancel(tx.clone().into_sink().send(message), rng).map_or(NotSent, unless_closed)
        }
    }
}

/// Leaves in `batch` what it does not send.
pub fn send_many(
    form: BatchForm,
    tx: &Sender<Message>,
    batch: &mut Vec<Message>,
    rng: &mut Rng,
) -> Verdict {
    let count = batch.len().min(tx.capacity().unwrap_or(usize::MAX));
    let outcome = match form {
        BatchForm::Async => Some(block_on(tx.send_many(batch))),
        BatchForm::Blocking => Some(tx.send_many_blocking(batch)),
        BatchForm::Try => {
            return tx.try_send_many(batch).map_or_else(refusal, |()| Verdict::Accepted);
        }
        BatchForm::Cancelled => or_cancel(tx.send_many(batch), rng),
        BatchForm::Reserve => {
            Some(block_on(tx.reserve_many(count)).and_then(|it| use_up(it, batch)))
        }
        BatchForm::CancelledReserve => {
            or_cancel(tx.reserve_many(count), rng).map(|it| it.and_then(|it| use_up(it, batch)))
        }
    };
    match outcome {
        Some(Err(_)) => Verdict::Closed,
        _ if batch.is_empty() => Verdict::Accepted,
        _ => Verdict::NotSent,
    }
}

fn use_up(
    mut permits: PermitIterator<'_, Message>,
    batch: &mut Vec<Message>,
) -> Result<(), SendError<()>> {
    let outcome = permits.try_for_each(|permit| permit.send(batch.remove(0)));
    outcome.map_err(|SendError(unsent)| {
        batch.insert(0, unsent);
        SendError(())
    })
}

/// Appends what it receives to `batch`. Returns false if the channel is closed and empty.
pub fn receive(
    form: RecvForm,
    rx: &mut Receiver<Message>,
    batch: &mut Vec<Message>,
    rng: &mut Rng,
) -> bool {
    let limit = rng.choice([1, 2, 5, 100]).unwrap();
    let is_open = |error: TryRecvError| {
        yield_now();
        error.is_empty()
    };
    let mut keep = |message: Option<Message>| message.map(|message| batch.push(message)).is_some();
    match form {
        RecvForm::Async => keep(block_on(rx.recv()).ok()),
        RecvForm::Blocking => keep(rx.recv_blocking().ok()),
        RecvForm::Try => rx.try_recv().map(Some).map_or_else(is_open, keep),
        RecvForm::Timeout => match rx.recv_timeout(moment(rng)) {
            Err(RecvTimeoutError::Timeout) => true,
            outcome => keep(outcome.ok()),
        },
        RecvForm::Cancelled => or_cancel(rx.recv(), rng).map(Result::ok).is_none_or(keep),
        RecvForm::Many => block_on(rx.recv_many(batch, limit)) != 0,
        RecvForm::ManyBlocking => rx.recv_many_blocking(batch, limit) != 0,
        RecvForm::TryMany => rx.try_recv_many(batch, limit).map_or_else(is_open, |_| true),
        RecvForm::CancelledMany => or_cancel(rx.recv_many(batch, limit), rng) != Some(0),
        RecvForm::Stream => keep(block_on(rx.next())),
        RecvForm::AbandonedStream => or_cancel(rx.next(), rng).is_none_or(keep),
    }
}
