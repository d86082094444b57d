//! "Full" and "empty" are ordered after the caller's earlier stores.
//!
//! One thread stores a version and then asks the channel. Another makes the room or the message that
//! was asked for, and then reads the version. Whoever was refused counts on that read to see its store.
//! An optimised build shows a missing fence far more often.

use crate::flavours::*;
use crate::rival::while_repeating;
use crate::task::Task;
use crate::waits::Wait;
use crate::watchdog::watched;
use futures::FutureExt;
use std::future::ready;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;
use wfchan::compat::flume;
use wfchan::queue::{Handle, Queue};
use wfchan::{Receiver, Sender};

/// Each is a race. Threads that seldom run at the same time stop at `MOST_VERSIONS` instead.
const MESSAGES: usize = 2000;
const MOST_VERSIONS: usize = 40_000;

struct Ends {
    tx: Sender<u32>,
    rx: Receiver<u32>,
    flume_tx: flume::Sender<u32>,
    flume_rx: flume::Receiver<u32>,
}

/// Sends or receives one message, or returns false because the channel is full or empty.
type Ask = fn(&Ends) -> bool;

#[derive(Default)]
#[repr(align(128))]
struct CacheLine(AtomicUsize);

/// The lines are stored in order and the last is the version, so its store waits behind the others.
#[derive(Default)]
struct Board([CacheLine; 8]);

impl Board {
    fn post(&self, version: usize) {
        let [others @ .., last] = &self.0;
        others.iter().for_each(|line| line.0.store(version, Relaxed));
        last.0.store(version, Release);
    }

    /// For each message that `ask` passes, returns the last version after which it was refused.
    fn post_and_ask(&self, ask: impl Fn() -> bool) -> Vec<usize> {
        let mut last_refused = vec![0];
        for version in 1..=MOST_VERSIONS {
            self.post(version);
            match ask() {
                true if last_refused.len() == MESSAGES => break,
                true => last_refused.push(0),
                false => *last_refused.last_mut().unwrap() = version,
            }
        }
        last_refused
    }

    fn read(&self) -> usize {
        let [others @ .., last] = &self.0;
        let version = last.0.load(Acquire);
        // This takes the lines away from the thread that posts.
        others.iter().for_each(|line| line.0.store(0, Relaxed));
        version
    }
}

/// How many refusals were for a version that the other side's next call then failed to see.
fn lost_updates(capacity: Capacity, asker_sends: bool, ask: Ask) -> usize {
    let (tx, rx) = if asker_sends { full(capacity) } else { open(capacity) };
    let ends = Ends { flume_tx: tx.clone().into(), flume_rx: rx.clone().into(), tx, rx };
    let (Ends { tx, rx, .. }, board) = (&ends, Board::default());
    let (mut read, mut last_refused) = (Vec::new(), Vec::new());
    let (mut waiting, mut has_read, task) = (None, false, Task::new());
    let answer = || {
        if capacity != Some(0) {
            let has_answered = match asker_sends {
                true => rx.try_recv().is_ok(),
                false => tx.is_empty() && tx.try_send(1).is_ok(),
            };
            read.extend(has_answered.then(|| board.read()));
        } else if waiting.is_none() || task.is_woken() {
            // Here the room is a receive that waits, and the message is a send that does.
            let wait = if asker_sends { Wait::Recv } else { Wait::Send };
            let is_over = task.poll(waiting.get_or_insert_with(|| wait.start(tx, rx))).is_ready();
            // One that has only yielded may not be waiting yet.
            if !has_read && (is_over || !task.is_woken()) {
                read.push(board.read());
                has_read = true;
            }
            if is_over {
                (waiting, has_read) = (None, false);
            }
        }
    };
    while_repeating(answer, || last_refused = board.post_and_ask(|| ask(&ends)));
    count_lost(&read, &last_refused)
}

fn count_lost(read: &[usize], last_refused: &[usize]) -> usize {
    read.iter().zip(last_refused).filter(|(read, refused)| read < refused).count()
}

fn assert_none_lost(capacities: &[Capacity], asker_sends: bool, asks: &[(&str, Ask)]) {
    let mut failed = Vec::new();
    for &capacity in capacities {
        for &(name, ask) in asks {
            let name = format!("{name} at capacity {capacity:?}");
            let lost = watched(name.clone(), move || lost_updates(capacity, asker_sends, ask));
            failed.extend((lost > 0).then(|| format!("{name} lost {lost}")));
        }
    }
    assert!(failed.is_empty(), "{failed:#?}");
}

#[test]
fn a_send_that_is_refused_is_ordered_after_earlier_stores() {
    let asks: [(_, Ask); 8] = [
        ("try_send", |it| it.tx.try_send(1).is_ok()),
        ("try_send_many", |it| it.tx.try_send_many(&mut vec![1]).is_ok()),
        ("try_reserve", |it| it.tx.try_reserve().is_ok_and(|permit| permit.send(1).is_ok())),
        ("try_reserve_owned", |it| {
            it.tx.clone().try_reserve_owned().is_ok_and(|permit| permit.send(1).is_ok())
        }),
        ("send_timeout", |it| it.tx.send_timeout(1, Duration::ZERO).is_ok()),
        ("send_until", |it| it.tx.send_until(1, ready(())).now_or_never() == Some(Ok(()))),
        ("flume's try_send", |it| it.flume_tx.try_send(1).is_ok()),
        ("flume's send_timeout", |it| it.flume_tx.send_timeout(1, Duration::ZERO).is_ok()),
    ];
    assert_none_lost(FILLABLE, true, &asks);
    let reserve_many: Ask =
        |it| it.tx.try_reserve_many(1).is_ok_and(|mut all| all.next().unwrap().send(1).is_ok());
    assert_none_lost(SMALL, true, &[("try_reserve_many", reserve_many)]);
    let force_send: Ask = |it| it.tx.force_send(1) == Ok(None);
    assert_none_lost(&[Some(0)], true, &[("force_send", force_send)]);
}

#[test]
fn a_receive_that_finds_nothing_is_ordered_after_earlier_stores() {
    let asks: [(_, Ask); 8] = [
        ("try_recv", |it| it.rx.try_recv().is_ok()),
        ("try_recv_many", |it| it.rx.try_recv_many(&mut Vec::new(), 1).is_ok()),
        ("try_iter", |it| it.rx.try_iter().next().is_some()),
        ("recv_timeout", |it| it.rx.recv_timeout(Duration::ZERO).is_ok()),
        ("recv_until", |it| matches!(it.rx.recv_until(ready(())).now_or_never(), Some(Ok(_)))),
        ("recv_many_until", |it| {
            it.rx.recv_many_until(&mut Vec::new(), 1, ready(())).now_or_never() == Some(1)
        }),
        ("flume's try_recv", |it| it.flume_rx.try_recv().is_ok()),
        ("flume's recv_timeout", |it| it.flume_rx.recv_timeout(Duration::ZERO).is_ok()),
    ];
    assert_none_lost(&[None, Some(0), Some(1)], false, &asks);
}

#[test]
fn a_look_that_finds_the_channel_full_is_ordered_after_earlier_stores() {
    let asks: [(_, Ask); 4] = [
        ("is_full", |it| !it.tx.is_full() && it.tx.try_send(1).is_ok()),
        ("free_slots", |it| it.tx.free_slots() != Some(0) && it.tx.try_send(1).is_ok()),
        ("len", |it| Some(it.tx.len()) < it.tx.capacity() && it.tx.try_send(1).is_ok()),
        ("flume's is_full", |it| !it.flume_tx.is_full() && it.tx.try_send(1).is_ok()),
    ];
    assert_none_lost(SMALL, true, &asks);
}

#[test]
fn a_look_that_finds_the_channel_empty_is_ordered_after_earlier_stores() {
    let asks: [(_, Ask); 4] = [
        ("is_empty", |it| !it.rx.is_empty() && it.rx.try_recv().is_ok()),
        ("len", |it| matches!(it.rx.len(), 1..) && it.rx.try_recv().is_ok()),
        ("flume's is_empty", |it| !it.flume_rx.is_empty() && it.rx.try_recv().is_ok()),
        ("flume's drain", |it| it.flume_rx.drain().next().is_some()),
    ];
    assert_none_lost(&[None, Some(1)], false, &asks);
}

#[test]
fn the_bare_queue_is_empty_only_after_earlier_stores() {
    let asks: [fn(&Handle<u32>) -> bool; 3] = [
        |it| it.dequeue().is_some(),
        |it| !it.is_empty() && it.dequeue().is_some(),
        |it| matches!(it.len(), 1..) && it.dequeue().is_some(),
    ];
    for (number, ask) in asks.into_iter().enumerate() {
        let (queue, board) = (Queue::new().handle(), Board::default());
        let (mut read, mut last_refused) = (Vec::new(), Vec::new());
        let answer = || {
            if queue.is_empty() {
                queue.enqueue(1);
                read.push(board.read());
            }
        };
        while_repeating(answer, || last_refused = board.post_and_ask(|| ask(&queue)));
        assert_eq!(count_lost(&read, &last_refused), 0, "way {number}");
    }
}
