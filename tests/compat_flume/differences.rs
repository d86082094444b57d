//! What `compat::flume` does and flume does not.

use crate::task::{Task, now};
use futures::SinkExt;
use futures::future::FusedFuture;
use std::sync::Arc;
use wfchan::compat::flume::{self, RecvError, SendError, TryRecvError, TrySendError};

#[test]
fn handles_convert_both_ways_without_changing_the_channel() {
    let (tx, rx) = wfchan::bounded(1);
    let (tx, rx) = (flume::Sender::from(tx), flume::Receiver::from(rx));
    assert_eq!((tx.sender_count(), tx.receiver_count(), tx.send(1)), (1, 1, Ok(())));

    let weak = wfchan::WeakSender::from(tx.downgrade());
    assert!(weak.upgrade().unwrap().same_channel(&tx.clone().into()));
    assert!(flume::WeakSender::from(weak).upgrade().unwrap().same_channel(&tx));

    let rx = wfchan::Receiver::from(rx);
    rx.close();
    assert!(tx.is_disconnected());
    assert_eq!((tx.send(2), rx.try_recv()), (Err(SendError(2)), Ok(1)));
}

#[test]
fn a_woken_send_that_is_cancelled_sends_nothing() {
    let (tx, rx) = flume::bounded(1);
    tx.send(1).unwrap();
    let (mut cancelled, mut next) = (tx.send_async(2), tx.send_async(3));
    let (task, next_task) = (Task::waiting_on(&mut cancelled), Task::waiting_on(&mut next));
    assert_eq!(rx.recv(), Ok(1));
    assert!(task.is_woken() && !next_task.is_woken());
    drop(cancelled);
    assert!(next_task.is_woken());
    assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
}

#[test]
fn only_the_latest_waker_is_woken() {
    let (tx, rx) = flume::bounded(1);
    let mut receiving = rx.recv_async();
    let (old, new) = (Task::waiting_on(&mut receiving), Task::waiting_on(&mut receiving));
    tx.send(1).unwrap();
    assert!(new.is_woken() && !old.is_woken());

    let mut sending = tx.send_async(2);
    let (old, new) = (Task::waiting_on(&mut sending), Task::waiting_on(&mut sending));
    assert_eq!(now(receiving), Ok(1));
    assert!(new.is_woken() && !old.is_woken());
}

#[test]
fn a_neglected_sink_takes_no_wake_up_from_a_future() {
    let (tx, rx) = flume::bounded(1);
    tx.send(1).unwrap();
    let (mut sink, mut future) = (tx.sink(), tx.send_async(3));
    let _neglected = Task::waiting_on(&mut sink.send(2));
    let task = Task::waiting_on(&mut future);
    assert_eq!(rx.recv(), Ok(1));
    assert!(task.is_woken());
}

#[test]
#[should_panic = "start_send without poll_ready"]
fn a_sink_does_not_overwrite_its_message() {
    let (tx, _rx) = flume::unbounded();
    let mut sink = tx.sink();
    let _ = (sink.start_send_unpin(1), sink.start_send_unpin(2));
}

#[test]
fn a_future_is_terminated_when_it_has_completed() {
    let (tx, rx) = flume::unbounded();
    let mut sending = tx.into_send_async(1);
    assert!(!sending.is_terminated());
    assert_eq!(now(&mut sending), Ok(()));
    assert!(sending.is_terminated());
    drop(sending);

    for expected in [Ok(1), Err(RecvError::Disconnected)] {
        let mut receiving = rx.recv_async();
        assert!(!receiving.is_terminated());
        assert_eq!(now(&mut receiving), expected);
        assert!(receiving.is_terminated());
    }
}

#[test]
fn queued_messages_are_dropped_with_the_last_receiver() {
    let (tx, rx) = flume::unbounded();
    let message = Arc::new(());
    tx.send(message.clone()).unwrap();
    drop(rx);
    assert_eq!(Arc::strong_count(&message), 1);
}

#[test]
fn waiting_receivers_do_not_add_to_the_capacity() {
    let (tx, rx) = flume::bounded(1);
    let (mut first, mut second) = (rx.recv_async(), rx.recv_async());
    let _tasks = (Task::waiting_on(&mut first), Task::waiting_on(&mut second));
    assert_eq!((tx.try_send(1), tx.try_send(2)), (Ok(()), Err(TrySendError::Full(2))));
}

#[cfg(feature = "tokio")]
#[tokio::test]
async fn futures_spend_tokios_budget_and_blocking_calls_do_not() {
    use futures::FutureExt;

    let (tx, rx) = flume::unbounded();
    let sent = (0..1000).take_while(|&n| tx.send_async(n).now_or_never().is_some()).count();
    assert!((1..1000).contains(&sent));
    assert_eq!(rx.recv_async().now_or_never(), None);

    assert_eq!((tx.send(0), rx.recv()), (Ok(()), Ok(0)));
    assert_eq!(flume::Selector::new().recv(&rx, Result::ok).wait(), Some(1));
}
