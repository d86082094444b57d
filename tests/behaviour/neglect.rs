//! Calls that are woken and never polled hang nobody.

use crate::executors::{ByHand, alone};
use crate::flavours::*;
use crate::forms::recv_forms;
use crate::hooks::{Inline, Use, once_on, poll_with};
use crate::task::Task;
use crate::waits::{Call, Stalled, Wait};
use crate::watchdog::watched;
use std::panic::catch_unwind;
use wfchan::Receiver;
use wfchan::compat::flume;

const LIVE: u32 = 77;

/// Runs `test` with a way to send that is neglected, how many of those, and one that is not.
fn on_every_pair(capacities: &[Capacity], test: fn(Stalled, usize, Wait)) {
    let mut failed = Vec::new();
    for &capacity in capacities {
        let sends = || Wait::SENDS.into_iter().filter(move |wait| wait.works_at(capacity));
        for (neglected, live) in sends().flat_map(|it| sends().map(move |live| (it, live))) {
            let name = format!("{live:?} behind {neglected:?} at capacity {capacity:?}");
            let run = move |count| test(Stalled::new(neglected, capacity), count, live);
            let fails = move |&count: &usize| catch_unwind(|| run(count)).is_err();
            if let Some(count) =
                watched(name.clone(), move || [1, 2, 5, 40].into_iter().find(fails))
            {
                failed.push(format!("{name}, with {count} neglected"));
            }
        }
    }
    assert!(failed.is_empty(), "{failed:#?}");
}

fn neglect(channel: &Stalled, count: usize) -> Vec<Call> {
    (0..count).map(|_| channel.waiter().0).collect()
}

/// Receives until the live sender's message comes.
async fn find(wait: Wait, rx: Receiver<u32>) -> bool {
    while wait.next_message(rx.clone()).await.unwrap() != LIVE {}
    true
}

#[test]
fn an_async_receiver_gets_the_message_of_a_sender_behind_neglected_ones() {
    on_every_pair(FILLABLE, |channel, count, live| {
        for receive in [Wait::Recv, Wait::RecvMany, Wait::Stream] {
            let channel = Stalled::new(channel.wait, channel.tx.capacity());
            let _neglected = neglect(&channel, count);
            let mut tasks = ByHand::new();
            let sender = tasks.spawn(live.deliver(channel.tx.clone(), LIVE));
            let receiver = tasks.spawn(find(receive, channel.rx.clone()));
            tasks.settle();
            assert_eq!([tasks.output(sender), tasks.output(receiver)], [Some(&true); 2]);
        }
    });
}

#[test]
fn every_form_of_receive_gets_the_message_of_a_sender_behind_neglected_ones() {
    on(SMALL, |capacity| {
        for wait in [Wait::Send, Wait::Sink] {
            for (name, recv) in recv_forms() {
                let channel = Stalled::new(wait, capacity);
                let _neglected = neglect(&channel, 40);
                let sender = Inline::spawn(wait.deliver(channel.tx.clone(), LIVE));
                while recv(&channel.rx) != Some(LIVE) {}
                assert_eq!(sender.output(), Some(true), "{name}");
            }
        }
    });
}

#[test]
fn a_selector_gets_the_message_of_a_sender_behind_neglected_ones() {
    on(FILLABLE, |capacity| {
        for wait in [Wait::FlumeSend, Wait::FlumeSink] {
            let channel = Stalled::new(wait, capacity);
            let _neglected = neglect(&channel, 40);
            let _sender = Inline::spawn(wait.deliver(channel.tx.clone(), LIVE));
            let rx = flume::Receiver::from(channel.rx.clone());
            while flume::Selector::new().recv(&rx, Result::ok).wait() != Some(LIVE) {}
        }
    });
}

#[test]
fn a_receiver_that_is_already_asleep_gets_it_when_a_permit_frees_the_slot() {
    on_every_pair(&[Some(1)], |channel, count, live| {
        drain(&channel.rx);
        let permit = channel.tx.try_reserve().unwrap();
        let _neglected = neglect(&channel, count);
        let mut tasks = ByHand::new();
        tasks.spawn(live.deliver(channel.tx.clone(), LIVE));
        let receiver = tasks.spawn(find(Wait::Recv, channel.rx.clone()));
        tasks.settle();
        drop(permit);
        tasks.settle();
        assert_eq!(tasks.output(receiver), Some(&true));
    });
}

#[test]
fn a_receiver_that_is_already_asleep_gets_it_when_a_woken_sender_is_cancelled() {
    on_every_pair(FILLABLE, |channel, count, live| {
        let cancelled = channel.waiter();
        let _neglected = neglect(&channel, count);
        let mut tasks = ByHand::new();
        tasks.spawn(live.deliver(channel.tx.clone(), LIVE));
        let receiver = tasks.spawn(find(Wait::Recv, channel.rx.clone()));
        drop(cancelled);
        tasks.settle();
        assert_eq!(tasks.output(receiver), Some(&true));
    });
}

#[test]
fn traffic_goes_on_past_neglected_senders_and_they_can_still_finish() {
    on_every_pair(FILLABLE, |channel, count, live| {
        let neglected = neglect(&channel, count);
        let mut tasks = ByHand::new();
        let sender = tasks.spawn(async {
            for _ in 0..8 {
                assert!(live.deliver(channel.tx.clone(), LIVE).await);
            }
        });
        tasks.spawn(async { while channel.rx.recv().await.is_ok() {} });
        tasks.settle();
        assert!(tasks.output(sender).is_some());

        let late = Vec::from_iter(
            neglected.into_iter().map(|it| tasks.spawn(async { assert!(it.await) })),
        );
        tasks.settle();
        assert!(late.into_iter().all(|number| tasks.output(number).is_some()));
    });
}

#[test]
fn a_receiver_goes_to_sleep_when_every_sender_is_neglected() {
    on(SMALL, |capacity| {
        for wait in Wait::SENDS {
            let channel = Stalled::new(wait, capacity);
            let _neglected = neglect(&channel, 40);
            assert_eq!(alone(find(Wait::Recv, channel.rx.clone())), None);
        }
    });
}

#[test]
fn a_receive_that_is_polled_only_once_wakes_a_sender_behind_a_neglected_one() {
    use futures::FutureExt;
    on(&[Some(1)], |capacity| {
        let channel = Stalled::new(Wait::Send, capacity);
        // Wake-ups have been seen to work, so a receive expects the next to.
        let (prompt, _) = channel.waiter();
        channel.admit_one();
        assert_eq!(alone(prompt), Some(true));

        let (_neglected, (_live, task)) = (channel.waiter(), channel.waiter());
        channel.admit_one();
        assert!(channel.rx.recv().now_or_never().is_none());
        assert!(task.is_woken());
    });
}

type Sweep = fn(&Receiver<u32>) -> Vec<u32>;

/// Ways to take what the channel says it holds, none of which tries a receive that would fail.
const SWEEPS: [Sweep; 5] = [
    |rx| flume::Receiver::from(rx.clone()).drain().collect(),
    |rx| (0..rx.len()).map(|_| rx.try_recv().unwrap()).collect(),
    |rx| (0..rx.len()).map(|_| alone(rx.recv()).unwrap().unwrap()).collect(),
    |rx| std::iter::from_fn(|| (!rx.is_empty()).then(|| rx.recv_blocking().unwrap())).collect(),
    |rx| {
        let mut batch = Vec::new();
        alone(rx.recv_many(&mut batch, rx.len())).unwrap();
        batch
    },
];

#[test]
fn a_consumer_that_takes_only_what_is_there_gets_the_message_of_a_sender_behind_neglected_ones() {
    on_every_pair(SMALL, |channel, count, live| {
        for (number, sweep) in SWEEPS.into_iter().enumerate() {
            let channel = Stalled::new(channel.wait, channel.tx.capacity());
            let _neglected = neglect(&channel, count);
            let mut tasks = ByHand::new();
            tasks.spawn(live.deliver(channel.tx.clone(), LIVE));
            let is_found = (0..100).any(|_| {
                tasks.settle();
                sweep(&channel.rx).contains(&LIVE)
            });
            assert!(is_found, "sweep {number}");
        }
    });
}

/// Receives a message, beside a sender that is given, and returns whether either has finished.
fn either_finishes(
    rx: &Receiver<u32>,
    sender: impl Future<Output = bool>,
    act: impl FnOnce(),
) -> bool {
    let mut tasks = ByHand::new();
    let both = [tasks.spawn(sender), tasks.spawn(async { rx.recv().await.is_ok() })];
    tasks.settle();
    act();
    tasks.settle();
    both.into_iter().any(|number| tasks.output(number) == Some(&true))
}

#[test]
fn both_sides_do_not_sleep_when_a_slot_and_a_message_come_at_once() {
    let (tx, rx) = wfchan::bounded(2);
    let [freed, used] = [(); 2].map(|()| tx.clone().try_reserve_owned().unwrap());
    let (mut neglected_send, mut neglected_recv) = (tx.send(1), rx.recv());
    let waker = once_on(Use::Wake, move || used.send(2).unwrap());
    assert!(poll_with(&waker, &mut neglected_send).is_pending());
    Task::waiting_on(&mut neglected_recv);
    assert!(either_finishes(&rx, async { tx.send(LIVE).await.is_ok() }, || drop(freed)));
}

#[test]
fn both_sides_do_not_sleep_when_a_reservation_has_too_few_slots() {
    let (tx, rx) = wfchan::bounded(2);
    let (permit, mut neglected) = (tx.try_reserve().unwrap(), rx.recv());
    Task::waiting_on(&mut neglected);
    let reserve = async { tx.reserve_many(2).await.is_ok() };
    assert!(either_finishes(&rx, reserve, || permit.send(1).unwrap()));
}

#[test]
fn at_capacity_0_a_reservation_does_not_sleep_while_a_receiver_does_beside_a_message() {
    for reserves_first in [false, true] {
        let (tx, rx) = wfchan::bounded(0);
        let (mut neglected, mut tasks) = (rx.recv(), ByHand::new());
        Task::waiting_on(&mut neglected);
        let receiver = tasks.spawn(async { rx.recv().await.is_ok() });
        let [_idle, used] = [(); 2].map(|()| tx.try_reserve().unwrap());
        let reserve = || async { tx.reserve().await.is_ok() };
        reserves_first.then(|| tasks.spawn(reserve()));
        tasks.settle();
        used.send(1).unwrap();
        (!reserves_first).then(|| tasks.spawn(reserve()));
        tasks.settle();
        assert_eq!(tasks.output(receiver), Some(&true), "reserves first: {reserves_first}");
    }
}

#[test]
fn at_capacity_0_both_sides_do_not_sleep_when_another_receiver_takes_a_handed_message() {
    let (tx, rx) = wfchan::bounded(0);
    let (mut neglected_recv, mut tasks) = (rx.recv(), ByHand::new());
    Task::waiting_on(&mut neglected_recv);
    let receiver = tasks.spawn(async { rx.recv().await == Ok(LIVE) });
    let [_idle, used] = [(); 2].map(|()| tx.try_reserve().unwrap());
    let mut neglected = [(); 5].map(|()| tx.reserve());
    neglected.iter_mut().for_each(|reserve| drop(Task::waiting_on(reserve)));
    tasks.spawn(async { tx.reserve().await.unwrap().send(LIVE).is_ok() });
    tasks.settle();
    used.send(1).unwrap();
    assert_eq!(rx.try_recv(), Ok(1));
    tasks.settle();
    assert_eq!(tasks.output(receiver), Some(&true));
}
