//! What does not call the allocator.

use crate::meter::{allocations_in, live_bytes, own_calls_in};
use crate::rig::*;
use crate::task::Task;
use futures::{FutureExt, SinkExt, StreamExt};
use std::cell::RefCell;
use std::task::Poll::Ready;
use std::time::Duration;

#[test]
fn handles_and_unpolled_futures_allocate_nothing() {
    on(ALL, |capacity| {
        let ((tx, rx), queue) = (open(capacity), wfchan::queue::Queue::<u64>::new());
        let allocations = allocations_in(|| {
            let _clones = [(); 100].map(|()| (tx.clone(), rx.clone(), queue.handle().clone()));
            let _weak = (tx.downgrade().clone().upgrade(), rx.downgrade().clone().upgrade());
            let _futures = (tx.send(7), tx.reserve(), tx.closed(), rx.recv());
            let _owners = (tx.clone().reserve_owned(), tx.clone().into_sink());
        });
        assert_eq!(allocations, 0);
    });
}

#[test]
fn a_steady_flow_allocates_nothing_even_through_new_clones() {
    on(BUFFERED, |capacity| {
        let (tx, rx) = open(capacity);
        let backlog = capacity.unwrap_or(64).min(64) - 1;
        fill(&tx, backlog);
        let mut batch = Vec::with_capacity(1);
        let mut flow = |rounds| {
            for _ in 0..rounds {
                tx.clone().try_send(7).unwrap();
                rx.clone().try_recv().unwrap();
                tx.send(7).now_or_never().unwrap().unwrap();
                rx.recv().now_or_never().unwrap().unwrap();
                tx.try_reserve().unwrap().send(7).unwrap();
                rx.try_recv_many(&mut batch, 1).unwrap();
                tx.send_blocking(batch.pop().unwrap()).unwrap();
                rx.recv_blocking().unwrap();
            }
        };
        flow(1000);
        assert_eq!(allocations_in(|| flow(20_000)), 0);
    });
}

#[test]
fn a_steady_flow_never_calls_the_allocator_at_any_backlog_or_message_size() {
    fn test<const WORDS: usize>(capacity: Capacity) {
        let backlogs = [0, 1, 2, 3, 7, 8, 15, 16, 31, 33, 63, 64, 65, 255, 256, 1000, 4097];
        let mut calling = Vec::new();
        for backlog in backlogs.into_iter().filter(|&it| it < capacity.unwrap_or(usize::MAX)) {
            let channel = open_for(capacity);
            (0..backlog).for_each(|_| channel.0.try_send([7; WORDS]).unwrap());
            let flow = |rounds| (0..rounds).for_each(|_| pass(&channel, 1));
            flow(1000 + 2 * backlog);
            let calls = own_calls_in(|| flow(2500));
            calling.extend((calls > 0).then_some((backlog, calls)));
        }
        assert_eq!(calling, [], "(backlog, calls) with {WORDS} words");
    }

    on(&[None, Some(16)], |capacity| {
        test::<0>(capacity);
        test::<1>(capacity);
        test::<32>(capacity);
        test::<512>(capacity);
    });
}

#[test]
fn a_steady_flow_of_batches_never_calls_the_allocator() {
    on(&[None, Some(64), Some(1024)], |capacity| {
        for length in [2, 16, 64] {
            let (tx, rx) = open(capacity);
            let mut batch = vec![7; length];
            let mut flow = |rounds| {
                for _ in 0..rounds {
                    tx.try_send_many(&mut batch).unwrap();
                    assert_eq!(rx.try_recv_many(&mut batch, length), Ok(length));
                }
            };
            flow(1000);
            assert_eq!(own_calls_in(|| flow(1000)), 0, "batches of {length}");
        }
    });
}

#[test]
fn a_bounded_channel_that_keeps_filling_and_draining_stops_calling_the_allocator() {
    fn test<const WORDS: usize>(capacity: Capacity) {
        let (channel, most) = (open_for(capacity), capacity.unwrap());
        // The single message moves each lap to another offset.
        let laps =
            |count| (0..count).for_each(|_| _ = [most, 1].map(|it| pass::<WORDS>(&channel, it)));
        laps(40);
        assert_eq!(own_calls_in(|| laps(40)), 0, "{WORDS} words");
    }

    on(&[Some(7), Some(64), Some(1000)], |capacity| {
        test::<1>(capacity);
        test::<32>(capacity);
        test::<140>(capacity);
        test::<512>(capacity);
    });
    on(&[Some(64)], test::<8192>);
    on(&[Some(16_384)], test::<1>);
}

#[test]
fn the_fourth_burst_of_a_size_finds_its_memory_there() {
    on(&[Some(4096), Some(1 << 30)], |capacity| {
        let channel = open_for(capacity);
        (0..3).for_each(|_| pass::<512>(&channel, 4096));
        let calls = own_calls_in(|| pass(&channel, 4096));
        assert!(calls <= 8, "{calls} calls");
    });
}

/// The burst leaves both ends in a tall tree, and the flow passes between its tallest branches.
#[test]
fn a_steady_flow_after_a_burst_settles_at_once() {
    fn test<const WORDS: usize>(capacity: Capacity, burst: usize, rounds: usize) {
        for backlog in [0, 5] {
            let channel = open_for(capacity);
            pass::<WORDS>(&channel, burst);
            (0..backlog).for_each(|_| channel.0.try_send([7; WORDS]).unwrap());
            let flow = |rounds| (0..rounds).for_each(|_| pass(&channel, 1));
            flow(200);
            assert_eq!(own_calls_in(|| flow(rounds)), 0, "{WORDS} words, backlog {backlog}");
        }
    }

    on(&[None, Some(10 * MILLION)], |capacity| {
        test::<1>(capacity, BURST, 250_000);
        // Few of these fit a segment, so the tree is as tall as that of a million small ones.
        test::<140>(capacity, 40_000, 140_000);
    });
}

#[test]
fn capacity_costs_nothing_until_it_is_used() {
    on(&[None], |_| {
        let cost = |capacity| {
            let before = live_bytes();
            let (tx, _rx) = open(capacity);
            fill(&tx, 1);
            live_bytes() - before
        };
        assert!((1..4 << 10).contains(&cost(None)), "{}", cost(None));
        assert_eq!([Some(1), Some(1 << 30), Some(usize::MAX)].map(cost), [cost(None); 3]);
    });
}

#[test]
fn calls_that_fail_at_once_allocate_nothing() {
    on(ALL, |capacity| {
        let (tx, rx) = open(capacity);
        let empty_polls = || {
            assert!(rx.try_recv().is_err() && rx.recv_timeout(Duration::ZERO).is_err());
            assert!(rx.try_recv_many(&mut Vec::new(), 9).is_err());
        };
        empty_polls();
        assert_eq!(allocations_in(|| (0..10_000).for_each(|_| empty_polls())), 0);

        tx.close();
        let refusals = || assert!(tx.try_send(7).is_err() && tx.force_send(7).is_err());
        refusals();
        assert_eq!(allocations_in(|| (0..10_000).for_each(|_| refusals())), 0);
    });
    on(FILLABLE, |capacity| {
        let (tx, _rx) = full(capacity);
        let refusals = || assert!(tx.try_send(7).is_err() && tx.try_reserve().is_err());
        assert_eq!(allocations_in(|| (0..10_000).for_each(|_| refusals())), 0);
    });
}

/// Polls with two wakers in turn, so that each poll has one to replace.
fn assert_polls_allocate_nothing(polls: usize, mut future: impl Future + Unpin) {
    let tasks = [Task::waiting_on(&mut future), Task::waiting_on(&mut future)];
    let poll = |task: &Task| assert!(task.poll(&mut future).is_pending());
    assert_eq!(allocations_in(|| tasks.iter().cycle().take(polls).for_each(poll)), 0);
    assert_eq!(tasks.iter().map(Task::wakers).sum::<usize>(), 1);
}

#[test]
fn a_million_polls_of_a_pending_future_allocate_nothing() {
    on(&[Some(1)], |capacity| {
        let (tx, rx) = open(capacity);
        assert_polls_allocate_nothing(1_000_000, rx.recv());
        fill(&tx, 1);
        assert_polls_allocate_nothing(1_000_000, tx.send(7));
    });
}

#[test]
fn no_pending_future_allocates_when_polled_again() {
    on(ALL, |capacity| {
        let (tx, mut rx) = open(capacity);
        assert_polls_allocate_nothing(5000, tx.closed());
        assert_polls_allocate_nothing(5000, rx.recv());
        assert_polls_allocate_nothing(5000, rx.recv_many(&mut Vec::new(), 9));
        assert_polls_allocate_nothing(5000, rx.next());
    });
    on(FILLABLE, |capacity| {
        let (tx, _rx) = full(capacity);
        assert_polls_allocate_nothing(5000, tx.send(7));
        assert_polls_allocate_nothing(5000, tx.send_many(&mut vec![7; 9]));
        assert_polls_allocate_nothing(5000, tx.reserve());
        if capacity != Some(0) {
            assert_polls_allocate_nothing(5000, tx.reserve_many(1));
        }
        assert_polls_allocate_nothing(5000, tx.clone().reserve_owned());
        assert_polls_allocate_nothing(5000, tx.into_sink().send(7));
    });
}

/// Runs a test at capacity 0, for messages that are so many bytes long.
macro_rules! at_every_size {
    ($test:ident) => {
        on(&[Some(0)], |capacity| {
            $test::<8>(capacity);
            $test::<24>(capacity);
            $test::<25>(capacity);
            $test::<256>(capacity);
            $test::<16_384>(capacity);
        })
    };
}

#[track_caller]
fn assert_settles(what: &str, bytes: usize, round: impl Fn()) {
    (0..100).for_each(|_| round());
    assert_eq!(own_calls_in(|| (0..500).for_each(|_| round())), 0, "{what}, {bytes} bytes");
}

#[test]
fn a_steady_flow_at_capacity_0_never_calls_the_allocator_at_any_message_size() {
    fn test<const BYTES: usize>(capacity: Capacity) {
        let ((tx, rx), task, message) = (open_for(capacity), Task::new(), [7_u8; BYTES]);
        let to_a_waiting_receive = |send: &dyn Fn()| {
            let mut recv = rx.recv();
            assert!(task.poll(&mut recv).is_pending());
            send();
            assert_eq!(task.poll(&mut recv), Ready(Ok(message)));
        };
        assert_settles("try_send", BYTES, || {
            to_a_waiting_receive(&|| tx.try_send(message).unwrap());
        });
        assert_settles("send_blocking", BYTES, || {
            to_a_waiting_receive(&|| tx.send_blocking(message).unwrap());
        });
        assert_settles("a permit", BYTES, || {
            to_a_waiting_receive(&|| tx.try_reserve().unwrap().send(message).unwrap());
        });
        assert_settles("waiting sends", BYTES, || {
            let mut sends = [(); 3].map(|()| tx.send(message));
            sends.iter_mut().for_each(|send| assert!(task.poll(send).is_pending()));
            for send in &mut sends {
                assert_eq!(rx.try_recv(), Ok(message));
                assert_eq!(task.poll(send), Ready(Ok(())));
            }
        });
    }

    at_every_size!(test);
}

#[test]
fn a_steady_flow_at_capacity_0_never_calls_the_allocator_among_many_waiters() {
    on(&[Some(0)], |capacity| {
        let ((tx, rx), task, message) = (open_for(capacity), Task::new(), [7_u8; 25]);
        assert_settles("eight receives", 25, || {
            let mut receives = [(); 8].map(|()| rx.recv());
            receives.iter_mut().for_each(|recv| assert!(task.poll(recv).is_pending()));
            receives.iter().for_each(|_| tx.try_send(message).unwrap());
            receives.iter_mut().for_each(|recv| assert_eq!(task.poll(recv), Ready(Ok(message))));
        });
        let sends = RefCell::new([(); 40].map(|()| tx.send(message)));
        sends.borrow_mut().iter_mut().for_each(|send| assert!(task.poll(send).is_pending()));
        assert_settles("forty sends", 25, || {
            for send in sends.borrow_mut().iter_mut() {
                assert_eq!((rx.try_recv(), task.poll(send)), (Ok(message), Ready(Ok(()))));
                *send = tx.send(message);
                assert!(task.poll(send).is_pending());
            }
        });
    });
}

#[test]
fn sends_that_fail_at_capacity_0_never_call_the_allocator_at_any_message_size() {
    fn test<const BYTES: usize>(capacity: Capacity) {
        let ((tx, rx), task, message) = (open_for(capacity), Task::new(), [7_u8; BYTES]);
        assert_settles("try_send", BYTES, || assert!(tx.try_send(message).is_err()));
        assert_settles("force_send", BYTES, || assert!(tx.force_send(message).unwrap().is_some()));
        assert_settles("send_timeout", BYTES, || {
            assert!(tx.send_timeout(message, Duration::ZERO).is_err());
        });
        assert_settles("try_send beside a permit", BYTES, || {
            let mut recv = rx.recv();
            assert!(task.poll(&mut recv).is_pending());
            let permit = tx.try_reserve().unwrap();
            assert!(tx.try_send(message).is_err());
            drop(permit);
        });
        assert_settles("a cancelled send", BYTES, || {
            assert!(task.poll(&mut tx.send(message)).is_pending());
        });
        tx.close();
        assert_settles("closed", BYTES, || assert!(tx.try_send(message).is_err()));
    }

    at_every_size!(test);
}
