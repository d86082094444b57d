//! `Sender::into_sink`.

use crate::flavours::*;
use crate::task::{Task, now};
use futures::executor::block_on;
use futures::{SinkExt, StreamExt, stream};
use std::future::poll_fn;
use wfchan::{SendSink, SinkError};

fn ready(sink: &mut SendSink<u32>) -> impl Future<Output = Result<(), SinkError<u32>>> + Unpin {
    poll_fn(|cx| sink.poll_ready_unpin(cx))
}

#[test]
fn forwarding_a_stream_delivers_it_and_closes_the_channel() {
    on(ALL, |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        let forward = stream::iter(0..200).map(Ok).forward(tx.into_sink());
        let (outcome, received) = block_on(futures::future::join(forward, rx.collect::<Vec<_>>()));
        assert_eq!((outcome, received), (Ok(()), Vec::from_iter(0..200)));
    });
}

#[test]
fn readiness_holds_one_slot_for_the_next_message() {
    on(SMALL, |capacity| {
        let (tx, rx) = full(capacity);
        let mut sink = tx.clone().into_sink();
        Task::waiting_on(&mut ready(&mut sink));
        drain(&rx);
        (0..3).for_each(|_| now(ready(&mut sink)).unwrap());
        let others = (0..).take_while(|&n| tx.try_send(n).is_ok()).count();
        assert_eq!(Some(others + 1), capacity);
        sink.start_send_unpin(77).unwrap();
        assert_eq!(now(sink.flush()), Ok(()));
        assert_eq!(drain(&rx).pop(), Some(77));
    });
}

#[test]
fn closing_or_dropping_a_sink_gives_up_its_slot_and_its_sender() {
    for by_drop in [false, true] {
        let (tx, _rx) = wfchan::bounded(1);
        let mut sink = tx.clone().into_sink();
        now(ready(&mut sink)).unwrap();
        let mut send = tx.send(1);
        let task = Task::waiting_on(&mut send);
        let mut sink = (!by_drop).then_some(sink);
        sink.iter_mut().for_each(|sink| now(sink.close()).unwrap());
        assert!(task.is_woken());
        assert_eq!((now(send), tx.sender_count()), (Ok(()), 1));
    }
}

#[test]
fn fails_once_it_or_the_channel_is_closed() {
    on(BUFFERED, |capacity| {
        for closes_sink in [false, true] {
            let (tx, rx) = open(capacity);
            let mut sink = tx.clone().into_sink();
            now(ready(&mut sink)).unwrap();
            assert!(if closes_sink { now(sink.close()).is_ok() } else { rx.close() });
            for _ in 0..2 {
                assert_eq!(now(ready(&mut sink)).unwrap_err().into_inner(), None);
                assert_eq!(sink.start_send_unpin(7).unwrap_err().into_inner(), Some(7));
            }
            assert_eq!((rx.len(), rx.is_closed()), (0, !closes_sink));
        }
    });
}

#[test]
fn an_abandoned_sink_does_not_swallow_another_senders_wake_up() {
    on(FILLABLE, |capacity| {
        let (tx, rx) = full(capacity);
        let mut sink = tx.clone().into_sink();
        Task::waiting_on(&mut sink.send(77));
        let mut reserve = tx.reserve();
        let task = Task::waiting_on(&mut reserve);
        let mut recv = rx.recv();
        assert_eq!(Task::new().poll(&mut recv).is_pending(), capacity == Some(0));
        assert!(task.is_woken());
        assert!(now(reserve).is_ok());
    });
}

#[test]
#[should_panic(expected = "without poll_ready")]
fn start_send_panics_on_a_full_channel_without_readiness() {
    let (tx, _rx) = full(Some(1));
    let _ = tx.into_sink().start_send_unpin(7);
}
