//! What flume and `compat::flume` both do.

use super::flume::r#async::{RecvFut, RecvStream, SendFut, SendSink};
use super::flume::select::SelectError;
use super::flume::*;
use crate::task::{Task, now};
use crate::watched;
use futures::future::FusedFuture;
use futures::stream::FusedStream;
use futures::{SinkExt, StreamExt};
use static_assertions::{assert_impl_all, assert_not_impl_any};
use std::cell::Cell;
use std::error::Error;
use std::fmt::Debug;
use std::marker::PhantomPinned;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::rc::Rc;
use std::task::Poll::Ready;
use std::thread;
use std::time::{Duration, Instant};

/// `Send`, and as little else as can be.
struct Bare(#[allow(dead_code)] (Cell<u8>, &'static mut u8, PhantomPinned));

assert_impl_all!(Sender<Bare>: Clone, Debug, Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
assert_impl_all!(WeakSender<Bare>: Clone, Debug, Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
assert_impl_all!(Receiver<Bare>: Clone, Debug, Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
assert_impl_all!(Iter<'static, Bare>: Debug, Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
assert_impl_all!(TryIter<'static, Bare>: Debug, Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
assert_impl_all!(IntoIter<Bare>: Debug, Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
assert_impl_all!(Drain<'static, u8>: Debug, Send, Sync, Unpin, UnwindSafe, ExactSizeIterator);
assert_impl_all!(SendFut<'static, Bare>: Debug, Send, Unpin, FusedFuture);
assert_impl_all!(SendSink<'static, Bare>: Clone, Debug, Send, Unpin);
assert_impl_all!(SendFut<'static, u8>: Sync);
assert_impl_all!(SendSink<'static, u8>: Sync);
assert_impl_all!(RecvFut<'static, Bare>: Debug, Send, Sync, Unpin, FusedFuture);
assert_impl_all!(RecvStream<'static, Bare>: Clone, Debug, Send, Sync, Unpin, FusedStream);
assert_impl_all!(Selector<'static, Bare>: Debug, Default, Unpin);
assert_impl_all!(SendError<Bare>: Error);
assert_impl_all!(TrySendError<Bare>: Error);
assert_impl_all!(SendTimeoutError<Bare>: Error);
assert_not_impl_any!(Sender<Rc<u8>>: Send, Sync);
assert_not_impl_any!(WeakSender<Rc<u8>>: Send, Sync);
assert_not_impl_any!(Receiver<Rc<u8>>: Send, Sync);
assert_not_impl_any!(SendFut<'static, Rc<u8>>: Send, Sync);
assert_not_impl_any!(RecvFut<'static, Rc<u8>>: Send, Sync);

#[track_caller]
fn prints(error: impl Error + Copy + Eq, debug: &str, display: &str) {
    assert_eq!(format!("{error:?}"), debug);
    assert_eq!(format!("{error:>40}"), format!("{display:>40}"));
}

#[test]
fn errors_print_and_convert() {
    let (closed, drained) = ("sending on a closed channel", "channel is empty and closed");
    prints(SendError(1), r#""SendError(..)""#, closed);
    prints(TrySendError::Full(1), r#""Full(..)""#, "sending on a full channel");
    prints(TrySendError::from(SendError(1)), r#""Disconnected(..)""#, closed);
    let timeout = r#""SendTimeoutError(..)""#;
    prints(SendTimeoutError::Timeout(1), timeout, "timed out sending on a full channel");
    prints(SendTimeoutError::from(SendError(1)), timeout, closed);
    prints(RecvError::Disconnected, "Disconnected", "receiving on a closed channel");
    prints(TryRecvError::Empty, "Empty", "receiving on an empty channel");
    prints(TryRecvError::from(RecvError::Disconnected), "Disconnected", drained);
    prints(RecvTimeoutError::Timeout, "Timeout", "timed out waiting on a channel");
    prints(RecvTimeoutError::from(RecvError::Disconnected), "Disconnected", drained);
    prints(SelectError::Timeout, "Timeout", "timeout occurred");
}

#[test]
fn types_print_their_names() {
    let (tx, rx) = unbounded::<u8>();
    let handles = (&tx, tx.downgrade(), &rx, Selector::<u8>::new());
    assert_eq!(format!("{handles:?}"), "(Sender, WeakSender, Receiver, Selector)");
    let waiters = (tx.send_async(1), tx.sink(), rx.recv_async(), rx.stream());
    assert_eq!(format!("{waiters:?}"), "(SendFut, SendSink, RecvFut, RecvStream)");
    assert_eq!(format!("{:?}", rx.iter()), "Iter { receiver: Receiver }");
}

#[test]
fn every_send_returns_its_message_once_disconnected() {
    for capacity in [0, 1, usize::MAX] {
        let (tx, _) = bounded(capacity);
        assert!(tx.is_disconnected() && tx.sink().is_disconnected());
        assert_eq!(tx.send(1), Err(SendError(1)));
        assert_eq!(tx.try_send(2), Err(TrySendError::Disconnected(2)));
        assert_eq!(tx.send_timeout(3, Duration::MAX), Err(SendTimeoutError::Disconnected(3)));
        assert_eq!(tx.send_deadline(4, Instant::now()), Err(SendTimeoutError::Disconnected(4)));
        assert_eq!(now(tx.send_async(5)), Err(SendError(5)));
        assert_eq!(now(tx.sink().send(6)), Err(SendError(6)));
        assert_eq!(Selector::new().send(&tx, 7, |sent| sent).wait(), Err(SendError(7)));
    }
}

#[test]
fn every_receive_gets_what_is_left_and_then_fails() {
    let (tx, rx) = unbounded();
    (1..=6).for_each(|n| tx.send(n).unwrap());
    drop(tx);
    let mut stream = rx.stream();
    assert!(rx.is_disconnected() && !stream.is_terminated());
    let receive_each_way = |stream: &mut RecvStream<'_, _>| {
        [
            rx.recv().map_err(RecvTimeoutError::from),
            rx.recv_timeout(Duration::MAX),
            rx.recv_deadline(Instant::now()),
            now(rx.recv_async()).map_err(RecvTimeoutError::from),
            now(stream.next()).ok_or(RecvTimeoutError::Disconnected),
            Selector::new().recv(&rx, |got| got).wait().map_err(RecvTimeoutError::from),
        ]
    };
    assert_eq!(receive_each_way(&mut stream), [1, 2, 3, 4, 5, 6].map(Ok));
    assert_eq!(receive_each_way(&mut stream), [Err(RecvTimeoutError::Disconnected); 6]);
    assert_eq!(rx.try_recv(), Err(TryRecvError::Disconnected));
    assert!(stream.is_terminated());
}

#[test]
fn drain_takes_everything_at_once_and_makes_room() {
    let (tx, rx) = bounded(1000);
    (0..1000).for_each(|n| tx.send(n).unwrap());
    let mut blocked = tx.send_async(1000);
    let task = Task::waiting_on(&mut blocked);
    let mut drained = rx.drain();
    assert_eq!((drained.next(), drained.len()), (Some(0), 999));
    assert!(drained.eq(1..1000));

    let received = rx.try_recv().ok();
    assert!(task.is_woken());
    assert_eq!(task.poll(&mut blocked), Ready(Ok(())));
    assert_eq!(received.or_else(|| rx.try_recv().ok()), Some(1000));
}

#[test]
fn drain_leaves_a_waiting_rendezvous_send() {
    let (tx, rx) = bounded(0);
    let mut blocked = tx.send_async(1);
    let _task = Task::waiting_on(&mut blocked);
    assert_eq!(rx.drain().len(), 0);
    assert!(rx.try_iter().eq([1]));
}

#[test]
fn a_weak_sender_upgrades_while_any_sender_lives() {
    let (tx, _) = unbounded::<u8>();
    let weak = tx.downgrade();
    assert_eq!(weak.clone().upgrade().map(|second| second.sender_count()), Some(2));
    drop(tx);
    assert!(weak.upgrade().is_none());
}

#[test]
fn owning_futures_keep_the_channel_connected() {
    let (tx, rx) = bounded(1);
    let (mut sending, mut receiving) = (tx.into_send_async(1), rx.into_recv_async());
    let task = Task::waiting_on(&mut receiving);
    assert_eq!(now(&mut sending), Ok(()));
    assert!(task.is_woken());
    assert_eq!(task.poll(&mut receiving), Ready(Ok(1)));
    assert!(!receiving.is_disconnected());
    drop(sending);
    assert!(receiving.is_disconnected());
}

#[test]
fn completed_futures_can_be_polled_again() {
    let (tx, rx) = unbounded();
    let (mut sending, mut receiving) = (tx.send_async(1), rx.recv_async());
    assert_eq!([now(&mut sending), now(&mut sending), tx.send(2)], [Ok(()); 3]);
    assert_eq!([now(&mut receiving), now(&mut receiving)], [Ok(1), Ok(2)]);
}

#[test]
fn a_dropped_receive_passes_its_wake_up_on() {
    let (tx, rx) = unbounded();
    let (mut first, mut second) = (rx.recv_async(), rx.recv_async());
    let (_first_task, second_task) = (Task::waiting_on(&mut first), Task::waiting_on(&mut second));
    tx.send(1).unwrap();
    drop(first);
    assert!(second_task.is_woken());
    assert_eq!(second_task.poll(&mut second), Ready(Ok(1)));
}

#[test]
fn a_neglected_stream_takes_no_wake_up_from_a_future() {
    let (tx, rx) = unbounded();
    let (mut stream, mut future) = (rx.stream(), rx.recv_async());
    let _neglected = Task::waiting_on(&mut stream.next());
    let task = Task::waiting_on(&mut future);
    tx.send(1).unwrap();
    assert!(task.is_woken());
}

#[test]
fn dropped_waiters_no_longer_wait_at_a_rendezvous() {
    let (tx, rx) = bounded(0);
    Task::waiting_on(&mut rx.recv_async());
    Task::waiting_on(&mut rx.stream().next());
    assert_eq!(tx.try_send(1), Err(TrySendError::Full(1)));
    Task::waiting_on(&mut tx.send_async(2));
    Task::waiting_on(&mut tx.sink().send(3));
    assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
}

#[test]
fn a_sink_holds_one_message_until_it_is_flushed() {
    let (tx, rx) = bounded(1);
    let mut sink = tx.into_sink();
    assert_eq!(now(sink.feed(1)), Ok(()));
    assert_eq!(now(sink.clone().flush()), Ok(()));
    assert!(rx.is_empty());
    assert_eq!(now(sink.feed(2)), Ok(()));

    let task = Task::waiting_on(&mut sink.close());
    assert_eq!(rx.try_recv(), Ok(1));
    assert!(task.is_woken());
    assert_eq!(now(sink.close()), Ok(()));
    assert_eq!(rx.try_recv(), Ok(2));
    assert!(!rx.is_disconnected());
}

#[test]
fn threads_sinks_and_streams_keep_the_order() {
    watched(|| {
        for capacity in [0, 1, 7] {
            let ((first_tx, first_rx), (last_tx, last_rx)) = (bounded(capacity), bounded(capacity));
            thread::spawn(move || (0..500).try_for_each(|n| first_tx.send(n)));
            let relay = first_rx.into_stream().map(Ok).forward(last_tx.into_sink());
            thread::spawn(move || futures::executor::block_on(relay));
            assert!(last_rx.into_iter().eq(0..500));
        }
    });
}

#[test]
fn drain_finds_a_message_that_was_handed_to_an_idle_stream() {
    let (tx, rx) = bounded(0);
    let mut stream = rx.stream();
    assert!(futures::FutureExt::now_or_never(stream.next()).is_none());
    tx.try_send(1).unwrap();
    assert_eq!(rx.len(), 1);
    assert_eq!(rx.drain().collect::<Vec<_>>(), [1]);
}

#[test]
fn a_consumer_that_takes_only_what_is_there_gets_past_a_send_that_was_set_aside() {
    type Sweep = fn(&Receiver<u8>) -> Vec<u8>;
    let sweeps: [Sweep; 2] =
        [|rx| rx.drain().collect(), |rx| (0..rx.len()).map(|_| rx.recv().unwrap()).collect()];
    for sweep in sweeps {
        let (tx, rx) = bounded(1);
        tx.send(0).unwrap();
        let (mut aside, mut live) = (tx.send_async(1), tx.send_async(2));
        let (_, task) = (Task::waiting_on(&mut aside), Task::waiting_on(&mut live));
        assert!((0..100).any(|_| {
            sweep(&rx);
            task.is_woken() && task.poll(&mut live).is_ready()
        }));
    }
}

#[test]
fn a_try_send_is_accepted_if_the_channel_was_not_full_even_beside_a_waiting_task() {
    type IsFull = fn(&Sender<u8>) -> bool;
    let ways_to_ask: [IsFull; 2] = [Sender::is_full, |tx| tx.sink().is_full()];
    for is_full in ways_to_ask {
        for (capacity, freed) in [(1, 1), (2, 1), (2, 2), (8, 1), (8, 3), (8, 8)] {
            let (tx, rx) = bounded(capacity);
            (0..capacity).for_each(|_| tx.send(0).unwrap());
            let (mut send, task, mut sent) = (tx.send_async(1), Task::new(), 0);
            for round in 0..100 {
                while task.poll(&mut send).is_ready() {
                    (send, sent) = (tx.send_async(1), sent + 1);
                }
                rx.try_iter().take(freed).for_each(drop);
                while !is_full(&tx) {
                    assert_eq!(tx.try_send(2), Ok(()), "round {round} at capacity {capacity}");
                }
            }
            assert!(sent >= 10, "the task sent {sent} at capacity {capacity}");
        }
    }
}

#[test]
fn a_send_that_was_set_aside_does_not_keep_the_channel_looking_full() {
    let (tx, rx) = bounded(1);
    tx.send(0).unwrap();
    let mut aside = tx.send_async(1);
    let task = Task::waiting_on(&mut aside);
    rx.recv().unwrap();
    // Unless it has been served already, it loses the slot and is owed the next.
    let _ = (tx.try_send(0), task.poll(&mut aside));
    rx.try_iter().for_each(drop);
    assert!((0..100).any(|_| !tx.is_full()));
    assert_eq!(tx.try_send(2), Ok(()));
}
