//! `Builder`. Its effect on tokio's budget is in `coop`, and on allocation in the memory suite.

use crate::flavours::*;
use crate::task::{Task, now};
use crate::tracked::DropLog;
use std::thread;
use wfchan::{Builder, Receiver, Sender};

/// The default, and every combination of settings.
fn builders() -> impl Iterator<Item = Builder> {
    let set = |bits: u8| {
        Builder::new().preallocate(bits & 1 != 0).spin(bits & 2 != 0).cooperative(bits & 4 != 0)
    };
    (0..8).map(set).chain([Builder::default()])
}

pub fn build<T>(builder: Builder, capacity: Capacity) -> (Sender<T>, Receiver<T>) {
    capacity.map_or_else(|| builder.unbounded(), |capacity| builder.bounded(capacity))
}

const CAPACITIES: &[Capacity] = &[None, Some(0), Some(1), Some(3), Some(100)];

#[test]
fn the_default_is_new() {
    assert_eq!(format!("{:?}", Builder::default()), format!("{:?}", Builder::new()));
}

#[test]
fn no_setting_changes_the_capacity_or_who_is_woken() {
    on(CAPACITIES, |capacity| {
        for builder in builders() {
            let (tx, rx) = build::<u32>(builder, capacity);
            assert_eq!(tx.capacity(), capacity);
            for _ in 0..3 {
                let sent = (0..200).take_while(|&n| tx.try_send(n).is_ok()).count();
                assert_eq!(sent, capacity.unwrap_or(200), "{builder:?}");
                assert_eq!(drain(&rx), Vec::from_iter(0..sent as u32));
                let mut recv = rx.recv();
                let task = Task::waiting_on(&mut recv);
                tx.try_send(7).unwrap();
                assert!(task.is_woken() && now(recv) == Ok(7), "{builder:?}");
            }
        }
    });
}

#[test]
fn every_setting_passes_messages_between_threads() {
    on(CAPACITIES, |capacity| {
        for builder in builders() {
            let (tx, rx) = build::<u32>(builder, capacity);
            thread::spawn(move || (0..300).try_for_each(|n| tx.send_blocking(n)));
            assert!(std::iter::from_fn(|| rx.recv_blocking().ok()).eq(0..300), "{builder:?}");
        }
    });
}

#[test]
fn a_preallocated_channel_drops_each_message_once() {
    on(&[Some(1), Some(3), Some(100)], |capacity| {
        let log = DropLog::default();
        let (tx, rx) = build(Builder::new().preallocate(true), capacity);
        (0..1000).for_each(|id| drop(tx.force_send(log.message(id))));
        drop(rx);
        assert_eq!(log.ids(), Vec::from_iter(0..1000));
    });
}
