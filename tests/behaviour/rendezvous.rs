//! Capacity 0. `messages` pairs every send form with every receive form on it.

use crate::executors::{ByHand, yield_now};
use crate::flavours::{drain, on};
use crate::forms::recv_forms;
use crate::task::{Task, now};
use crate::tracked::DropLog;
use futures::{FutureExt, SinkExt};
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::task::Poll;
use std::thread;
use wfchan::{RecvError, SendError, TryRecvError, TrySendError, bounded};

#[test]
fn a_send_completes_only_once_a_receiver_has_come() {
    let (tx, rx) = bounded::<u32>(0);
    assert_eq!(tx.try_send(1), Err(TrySendError::Full(1)));
    let mut send = tx.send(2);
    let task = Task::waiting_on(&mut send);
    assert_eq!((rx.len(), rx.is_full()), (0, true));
    assert_eq!(rx.try_recv(), Ok(2));
    assert!(task.is_woken());
    assert_eq!(now(send), Ok(()));
    assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
}

#[test]
fn a_blocking_sender_never_runs_ahead_of_the_receiver() {
    on(&[Some(0)], |_| {
        let (tx, rx) = bounded(0);
        let arrivals = AtomicU32::new(0);
        thread::scope(|scope| {
            scope.spawn(|| {
                for n in 1..=300 {
                    arrivals.store(n, SeqCst);
                    assert_eq!(rx.recv_blocking(), Ok(n));
                }
            });
            for n in 1..=300_u32 {
                tx.send_blocking(n).unwrap();
                assert!(arrivals.load(SeqCst) >= n);
            }
        });
    });
}

#[test]
fn a_message_sent_to_a_blocked_thread_is_that_threads_alone() {
    on(&[Some(0)], |_| {
        let blocking = ["recv_blocking", "recv_timeout", "recv_deadline", "recv_many_blocking"];
        for name in blocking {
            let (_, recv) = recv_forms().into_iter().find(|form| form.0 == name).unwrap();
            let (tx, rx) = bounded::<u32>(0);
            let echo = thread::spawn({
                let (tx, rx) = (tx.clone(), rx.clone());
                move || std::iter::from_fn(|| recv(&rx)).try_for_each(|n| tx.send_blocking(n + 1))
            });
            for n in 0..200 {
                tx.send_blocking(n).unwrap();
                assert_eq!(rx.try_recv().ok().or_else(|| recv(&rx)), Some(n + 1), "{name}");
            }
            tx.close();
            assert_eq!(echo.join().unwrap(), Ok(()));
        }
    });
}

#[test]
fn each_waiting_receiver_admits_one_send() {
    let (tx, rx) = bounded::<u32>(0);
    let mut receives = [rx.recv(), rx.recv()];
    let tasks = receives.each_mut().map(Task::waiting_on);
    assert_eq!(now(tx.send(1)), Ok(()));
    assert_eq!(tx.try_send(2), Ok(()));
    assert_eq!(tx.try_send(3), Err(TrySendError::Full(3)));
    assert!(tasks.iter().all(Task::is_woken));
    assert_eq!(receives.map(now), [Ok(1), Ok(2)]);
    assert_eq!(tx.try_send(4), Err(TrySendError::Full(4)));
}

#[test]
fn a_receiver_that_has_gone_admits_nothing() {
    let (tx, rx) = bounded::<u32>(0);
    let _unpolled = rx.recv();
    Task::waiting_on(&mut rx.recv());
    Task::waiting_on(&mut rx.recv_many(&mut Vec::new(), 4));
    Task::waiting_on(&mut futures::StreamExt::next(&mut rx.clone()));
    assert!(rx.recv_timeout(std::time::Duration::from_millis(1)).is_err());
    assert!(rx.try_recv().is_err());
    assert_eq!(tx.try_send(1), Err(TrySendError::Full(1)));
}

#[test]
fn a_cancelled_receive_leaves_its_message_first_in_line() {
    let (tx, rx) = bounded::<u32>(0);
    let mut recv = rx.recv();
    Task::waiting_on(&mut recv);
    tx.try_send(1).unwrap();
    drop(recv);
    let mut send = tx.send(2);
    Task::waiting_on(&mut send);
    assert_eq!(rx.len(), 1);
    assert_eq!(drain(&rx), [1, 2]);
}

#[test]
fn waiting_sends_are_taken_in_order_without_the_cancelled_one() {
    let (tx, rx) = bounded::<u32>(0);
    let mut sends = Vec::from_iter((0..4).map(|n| tx.send(n)));
    sends.iter_mut().for_each(|send| drop(Task::waiting_on(send)));
    drop(sends.remove(1));
    assert_eq!(drain(&rx), [0, 2, 3]);
    sends.into_iter().for_each(|send| assert_eq!(now(send), Ok(())));
}

#[test]
fn a_send_cancelled_after_it_was_taken_is_delivered_once() {
    let log = DropLog::default();
    let (tx, rx) = bounded(0);
    let mut send = tx.send(log.message(1));
    Task::waiting_on(&mut send);
    let received = rx.try_recv().unwrap();
    drop(send);
    assert_eq!(log.ids(), []);
    assert!(rx.try_recv().is_err());
    drop((received, tx, rx));
    assert_eq!(log.ids(), [1]);
}

#[test]
fn close_fails_exactly_the_sends_that_were_not_taken() {
    let (tx, rx) = bounded::<u32>(0);
    let mut sends = [tx.send(1), tx.send(2)];
    let _tasks = sends.each_mut().map(Task::waiting_on);
    assert_eq!(rx.try_recv(), Ok(1));
    rx.close();
    assert_eq!(now(rx.recv()), Err(RecvError));
    assert_eq!(sends.map(now), [Ok(()), Err(SendError(2))]);
}

#[test]
fn a_permit_stands_for_one_waiting_receiver() {
    let (tx, rx) = bounded::<u32>(0);
    assert_eq!(tx.try_reserve().unwrap_err(), TrySendError::Full(()));
    let mut recv = rx.recv();
    Task::waiting_on(&mut recv);
    let permit = tx.try_reserve().unwrap();
    assert_eq!(tx.try_send(1), Err(TrySendError::Full(1)));

    let mut reserve = tx.reserve();
    let task = Task::waiting_on(&mut reserve);
    drop(permit);
    assert!(task.is_woken());
    let permit = now(reserve).unwrap();

    drop(recv);
    assert_eq!(permit.send(2), Ok(()));
    assert_eq!(drain(&rx), [2]);
}

#[test]
fn a_waiting_send_reaches_a_live_receive_past_permits_and_neglected_receives() {
    for neglected in 1..4 {
        let (tx, rx) = wfchan::bounded(0);
        let mut receives = Vec::from_iter((0..=neglected).map(|_| (Task::new(), rx.recv())));
        receives.iter_mut().for_each(|(task, recv)| assert!(task.poll(recv).is_pending()));
        let _idle = Vec::from_iter(receives.iter().map(|_| tx.try_reserve().unwrap()));
        let (sender, mut send) = (Task::new(), tx.send(7));
        assert!(sender.poll(&mut send).is_pending());

        let (receiver, live) = &mut receives[neglected];
        assert!(receiver.is_woken(), "both sides sleep behind {neglected}");
        assert_eq!(receiver.poll(live), Poll::Ready(Ok(7)));
        assert_eq!(sender.poll(&mut send), Poll::Ready(Ok(())));
    }
}

#[test]
fn calls_that_use_a_neglected_receive_pass_a_waiting_send_at_most_once() {
    let ways: [fn(&wfchan::Sender<u32>); 2] =
        [|tx| _ = tx.try_send(2), |tx| _ = tx.try_reserve().map(|permit| permit.send(2))];
    for pass in ways {
        let (tx, rx) = wfchan::bounded(0);
        let (mut neglected, mut send) = (rx.recv(), tx.send(1));
        assert!(Task::new().poll(&mut neglected).is_pending());
        tx.try_send(0).unwrap();
        assert!(Task::new().poll(&mut send).is_pending());

        let received = [(); 3].map(|()| (rx.try_recv().unwrap(), pass(&tx)).0);
        assert_eq!(received, [0, 2, 1]);
    }
}

#[test]
fn receives_that_are_polled_only_once_get_messages_beside_a_reservation() {
    let (tx, rx) = bounded(0);
    let mut tasks = ByHand::new();
    tasks.spawn(async { tx.reserve().await.unwrap().send(0).unwrap() });
    tasks.spawn(async { while tx.send(1).await.is_ok() {} });
    let is_received = |_: &_| (rx.recv().now_or_never().is_some(), tasks.settle()).0;
    assert!((0..1000).filter(is_received).count() >= 50);
}

#[test]
fn a_reservation_gets_past_sends_beside_a_receive_that_is_cancelled_again_and_again() {
    for (senders, cancels_first) in [1, 2, 8].into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let (tx, rx) = &bounded(0);
        let mut tasks = ByHand::new();
        (0..senders).for_each(|_| _ = tasks.spawn(async { while tx.send(1).await.is_ok() {} }));
        let reservation = tasks.spawn(async { drop(tx.reserve().await.unwrap()) });
        for cancels in [cancels_first, !cancels_first] {
            tasks.spawn(async move {
                for _ in 0..200 {
                    _ = if cancels { rx.recv().now_or_never() } else { Some(rx.recv().await) };
                    yield_now().await;
                }
            });
        }
        tasks.settle();
        assert!(tasks.output(reservation).is_some(), "{senders} senders, {cancels_first}");
    }
}

#[test]
fn receives_that_are_polled_only_once_keep_getting_messages_beside_two_sinks() {
    let (tx, rx) = bounded(0);
    let mut tasks = ByHand::new();
    for _ in 0..2 {
        tasks.spawn(async { tx.clone().into_sink().send(0).await.unwrap() });
    }
    tasks.spawn(async { while tx.send(1).await.is_ok() {} });
    // The sinks' turns get longer, up to a limit.
    for spell in 0..10 {
        let is_received = |_: &_| (rx.recv().now_or_never().is_some(), tasks.settle()).0;
        assert_ne!((0..10_000).filter(is_received).count(), 0, "spell {spell}");
    }
}
