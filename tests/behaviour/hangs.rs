//! A call sleeps only if it has seen too little for it. Being fair may make it yield, but never sleep.

use crate::executors::{ByHand, alone};
use crate::hooks::{Use, once_on, poll_with};
use crate::task::Task;
use crate::waits::{Call, Stalled, Wait};
use crate::watchdog::watched;
use futures::executor::block_on;
use std::sync::{Arc, Barrier, Mutex};
use std::thread;
use wfchan::{Receiver, Sender};

const SENDERS: usize = 25;
const EACH: u32 = 3;
const RECEIVERS: usize = 4;
const CAPACITY: usize = 3;
/// The receivers leave just what fits, so no later receive makes up for a lost wake-up.
const SHARE: usize = (SENDERS * EACH as usize - CAPACITY) / RECEIVERS;

async fn send_some(wait: Wait, tx: Sender<u32>) {
    for n in 0..EACH {
        assert!(wait.deliver(tx.clone(), n).await);
    }
}

async fn receive_share(rx: Receiver<u32>) {
    for _ in 0..SHARE {
        rx.recv().await.unwrap();
    }
}

/// Plain sends in most rounds, and every way to send in the others.
fn way_to_send(round: usize, sender: usize) -> Wait {
    if round % 4 == 3 { Wait::SENDS[sender % Wait::SENDS.len()] } else { Wait::Send }
}

#[test]
fn every_thread_finishes_its_sends_when_the_receivers_stop_at_an_exact_count() {
    watched("threads".into(), || {
        let channels = Vec::from_iter((0..1000).map(|_| wfchan::bounded(CAPACITY)));
        let next_round = Barrier::new(SENDERS + RECEIVERS);
        let play = |part| {
            for (round, (tx, rx)) in channels.iter().enumerate() {
                next_round.wait();
                match (part < SENDERS).then(|| way_to_send(round, part)) {
                    Some(Wait::Send) => (0..EACH).for_each(|n| tx.send_blocking(n).unwrap()),
                    Some(wait) => block_on(send_some(wait, tx.clone())),
                    None => (0..SHARE).for_each(|_| _ = rx.recv_blocking().unwrap()),
                }
            }
        };
        thread::scope(|scope| {
            (0..SENDERS + RECEIVERS).for_each(|part| _ = scope.spawn(move || play(part)));
        });
        assert!(channels.iter().all(|(_, rx)| rx.len() == CAPACITY));
    });
}

#[test]
fn every_task_finishes_its_sends_when_the_receivers_stop_at_an_exact_count() {
    watched("five workers".into(), || {
        let runtime =
            tokio::runtime::Builder::new_multi_thread().worker_threads(5).build().unwrap();
        for round in 0..1000 {
            let (tx, rx) = wfchan::bounded(CAPACITY);
            let senders =
                (0..SENDERS).map(|n| runtime.spawn(send_some(way_to_send(round, n), tx.clone())));
            let receivers = (0..RECEIVERS).map(|_| runtime.spawn(receive_share(rx.clone())));
            runtime.block_on(futures::future::try_join_all(senders.chain(receivers))).unwrap();
            assert_eq!(rx.len(), CAPACITY);
        }
    });
}

/// A waiting send that has lost a slot to a `try_send`, so that later sends owe it a turn.
fn robbed(channel: &Stalled) -> Call {
    let (mut send, task) = channel.waiter();
    channel.admit_one();
    channel.overtake();
    assert!(task.poll(&mut send).is_pending());
    send
}

/// Polls `call` for as long as it is woken. Returns whether it has finished.
fn run_while_woken(call: &mut Call, task: &Task) -> bool {
    (0..10_000).take_while(|_| task.is_woken()).any(|_| task.poll(call).is_ready())
}

#[test]
fn a_send_that_begins_during_a_wake_up_finishes() {
    for ahead in Wait::SENDS {
        for wait in Wait::SENDS {
            watched(format!("{wait:?} behind {ahead:?}"), move || {
                let channel = Stalled::new(ahead, Some(2));
                let first = Arc::new(Mutex::new(robbed(&channel)));
                let (mut second, second_task) = channel.waiter();
                let late = Arc::new(Mutex::new(None));
                let (own_channel, own_first, own_late) =
                    (channel.clone(), first.clone(), late.clone());
                let waker = once_on(Use::Wake, move || {
                    assert_eq!(alone(&mut *own_first.lock().unwrap()), Some(true));
                    let (mut send, task) =
                        (wait.start(&own_channel.tx, &own_channel.rx), Task::new());
                    let is_sent = task.poll(&mut send).is_ready();
                    own_channel.rx.try_recv().unwrap();
                    *own_late.lock().unwrap() = Some((send, task, is_sent));
                });
                assert!(poll_with(&waker, &mut *first.lock().unwrap()).is_pending());

                assert_eq!(channel.rx.try_recv_many(&mut Vec::new(), 2), Ok(2));
                let (mut late, task, is_sent) = late.lock().unwrap().take().unwrap();
                assert!(run_while_woken(&mut second, &second_task));
                assert!(is_sent || run_while_woken(&mut late, &task), "it sleeps beside a slot");
            });
        }
    }
}

/// What becomes of the send that has lost a slot.
#[derive(Clone, Copy, Debug)]
enum Fate {
    Served,
    Cancelled,
    SetAside,
}

/// A channel of capacity 3 with a free slot, and `count` calls that were polled once beside it.
fn beside_calls_set_aside(wait: Wait, count: usize, fate: Fate) -> (Stalled, Vec<Call>) {
    let channel = Stalled::new(Wait::Send, Some(3));
    let mut claimant = robbed(&channel);
    channel.admit_one();
    if matches!(fate, Fate::Served) {
        channel.admit_one();
    }
    let mut aside = Vec::from_iter((0..count).map(|_| wait.start(&channel.tx, &channel.rx)));
    aside.retain_mut(|call| Task::new().poll(call).is_pending());
    let make_room = || channel.tx.is_full().then(|| channel.admit_one());
    make_room();
    match fate {
        Fate::Served => assert_eq!(alone(&mut claimant), Some(true)),
        Fate::Cancelled => drop(claimant),
        Fate::SetAside => aside.push(claimant),
    }
    make_room();
    (channel, aside)
}

#[test]
fn a_new_send_finishes_beside_a_free_slot_whoever_was_set_aside_or_cancelled() {
    for fate in [Fate::Served, Fate::Cancelled, Fate::SetAside] {
        for (count, cancelled) in [(1, 0), (2, 0), (2, 1), (12, 0), (12, 6), (12, 12), (30, 1)] {
            for other in Wait::SENDS {
                let name = format!("{fate:?}, {count} of {other:?}, {cancelled} cancelled");
                watched(name, move || {
                    for wait in Wait::SENDS {
                        let (channel, mut aside) = beside_calls_set_aside(other, count, fate);
                        aside.drain(..cancelled.min(aside.len()));
                        let send = wait.start(&channel.tx, &channel.rx);
                        assert_eq!(alone(send), Some(true), "{wait:?} sleeps beside a slot");
                    }
                });
            }
        }
    }
}

#[test]
fn new_sends_fill_the_slots_that_are_left_when_one_ahead_of_them_goes() {
    for wait in Wait::SENDS {
        for count in [2, 3, 12] {
            for fate in [Fate::Served, Fate::Cancelled, Fate::SetAside] {
                watched(format!("{count} of {wait:?}, {fate:?}"), move || {
                    let (channel, _aside) = beside_calls_set_aside(Wait::Sink, 2, Fate::Served);
                    let mut ahead = Some(channel.start());
                    ahead.take_if(|send| Task::new().poll(send).is_ready());
                    let mut sends = ByHand::new();
                    (0..count).for_each(|_| _ = sends.spawn(wait.start(&channel.tx, &channel.rx)));
                    match fate {
                        Fate::Served => drop(ahead.take().map(alone)),
                        Fate::Cancelled => drop(ahead.take()),
                        Fate::SetAside => {}
                    }
                    sends.settle();
                    assert_eq!(channel.tx.free_slots(), Some(0), "sends sleep beside a slot");
                });
            }
        }
    }
}
