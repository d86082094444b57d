//! `Stream`, `FusedStream` and `poll_recv`.

use crate::flavours::*;
use crate::task::{Task, now};
use futures::StreamExt;
use futures::stream::FusedStream;
use std::future::poll_fn;

#[test]
fn a_stream_is_terminated_once_it_is_closed_and_empty() {
    on(ALL, |capacity| {
        let (tx, mut rx, count) = loaded(capacity);
        assert!(!rx.is_terminated());
        drop(tx);
        for n in 0..count {
            assert!(!rx.is_terminated());
            assert_eq!(now(rx.next()), Some(n));
        }
        for _ in 0..3 {
            assert!(rx.is_terminated());
            assert_eq!(now(rx.next()), None);
        }
    });
}

#[test]
fn one_stream_waits_again_and_again() {
    on(ALL, |capacity| {
        let (tx, mut rx) = open::<u32>(capacity);
        for n in 0..100 {
            let task = Task::waiting_on(&mut rx.next());
            assert!(!rx.is_terminated());
            tx.try_send(n).unwrap();
            assert!(task.is_woken());
            assert_eq!(now(rx.next()), Some(n));
        }
    });
}

#[test]
fn an_abandoned_stream_does_not_swallow_another_receivers_wake_up() {
    on(ALL, |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        let (mut stream, mut polled, mut live_stream) = (rx.clone(), rx.clone(), rx.clone());
        for n in 0..3 {
            Task::waiting_on(&mut stream.next());
            Task::waiting_on(&mut poll_fn(|cx| polled.poll_recv(cx)));
            let mut recv = rx.recv();
            let tasks = [Task::waiting_on(&mut recv), Task::waiting_on(&mut live_stream.next())];
            tx.try_send(n).unwrap();
            assert!(tasks.iter().all(Task::is_woken));
            assert_eq!(now(recv), Ok(n));
        }
    });
}

#[test]
fn a_clone_does_not_share_the_streams_waker() {
    on(ALL, |capacity| {
        let (tx, mut rx) = open::<u32>(capacity);
        let task = Task::waiting_on(&mut rx.next());
        Task::waiting_on(&mut rx.clone().next());
        tx.try_send(1).unwrap();
        assert!(task.is_woken());
    });
}
