//! A waker may do anything.

use crate::executors::alone;
use crate::flavours::*;
use crate::hooks::*;
use crate::task::{Task, now};
use crate::waits::{Call, Stalled, Wait, on_every_wait};
use crate::watchdog::watched;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::task::Poll::{Pending, Ready};
use std::task::Waker;
use std::thread;

/// Panics without printing.
fn fail() {
    resume_unwind(Box::new("on purpose"))
}

fn panics(body: impl FnOnce()) -> bool {
    catch_unwind(AssertUnwindSafe(body)).is_err()
}

/// A future that has been polled with `waker`, of which only the channel then has a clone.
#[track_caller]
fn waiter_with(channel: &Stalled, waker: Waker) -> Call {
    let mut future = channel.start();
    assert!(poll_with(&waker, &mut future).is_pending());
    future
}

/// Starts a wait whose waker drops it, when woken or else with its last clone.
fn start_doomed(channel: &Stalled, when: Use) -> std::sync::Weak<Mutex<Option<Call>>> {
    let slot = Arc::new(Mutex::new(None));
    let own = slot.clone();
    let waker = match when {
        Use::Wake => once_on(Use::Wake, move || drop(own)),
        _ => owning(own),
    };
    *slot.lock().unwrap() = Some(waiter_with(channel, waker));
    Arc::downgrade(&slot)
}

/// Polls `future` and, if that woke it, again. A wake-up must not be missed in between.
#[track_caller]
fn ready_or_woken(future: Call) -> bool {
    alone(future).expect("asleep although it can complete")
}

#[test]
fn a_waker_that_drops_its_task_passes_the_wake_up_on() {
    on_every_wait(|channel| {
        for when in [Use::Wake, Use::Drop] {
            let doomed = start_doomed(&channel, when);
            let (next, task) = channel.waiter();
            channel.admit_one();
            assert_eq!(doomed.strong_count(), 0);
            if channel.is_rendezvous_send() {
                channel.admit_one();
            }
            assert!(task.is_woken());
            assert!(now(next));
            channel.assert_works();
        }
    });
}

#[test]
fn closing_reaches_every_waiter_past_wakers_that_drop_their_tasks() {
    on_every_wait(|channel| {
        let doomed = [Use::Wake, Use::Drop, Use::Wake].map(|when| start_doomed(&channel, when));
        let (last, task) = channel.waiter();
        assert!(channel.tx.close());
        assert!(doomed.iter().all(|task| task.strong_count() == 0) && task.is_woken());
        assert!(!now(last));
    });
}

#[test]
fn a_waker_may_drop_the_other_waiters() {
    on_every_wait(|channel| {
        for closes in [false, true] {
            let others = Arc::new(Mutex::new(Vec::new()));
            let own = others.clone();
            let first = waiter_with(&channel, once_on(Use::Wake, move || drop(own)));
            others.lock().unwrap().extend([(); 70].map(|()| channel.waiter()));
            drop(others);
            let (last, task) = channel.waiter();
            if closes {
                channel.rx.close();
            } else {
                channel.admit_one();
            }
            assert_eq!(now(first), !closes);
            if !closes {
                channel.admit_one();
            }
            assert!(task.is_woken());
            assert_eq!(now(last), !closes);
            if !closes {
                channel.assert_works();
            }
        }
    });
}

/// One wake-up has to pass through `length` waiters, each of which is dropped by its waker.
fn run_chain(channel: &Stalled, length: usize) {
    let uses = [Use::Wake, Use::Drop].into_iter().cycle().take(length);
    let chain = Vec::from_iter(uses.map(|when| start_doomed(channel, when)));
    let (last, task) = channel.waiter();
    channel.admit_one();
    assert!(chain.iter().all(|task| task.strong_count() == 0) && task.is_woken());
    assert!(now(last));
    channel.assert_works();
}

#[test]
fn a_chain_of_100_000_dropped_tasks_does_not_overflow_the_stack() {
    for (wait, capacity) in [(Wait::Recv, 1), (Wait::Send, 1)] {
        let name = format!("{wait:?} at capacity {capacity}");
        watched(name, move || run_chain(&Stalled::new(wait, Some(capacity)), 100_000));
    }
}

#[test]
fn no_way_to_wait_needs_stack_for_each_task_in_a_chain() {
    on_every_wait(|channel| {
        if !channel.is_rendezvous_send() {
            let name = thread::current().name().unwrap().to_owned();
            let small = thread::Builder::new().name(name).stack_size(96 << 10);
            small.spawn(move || run_chain(&channel, 500)).unwrap().join().unwrap();
        }
    });
}

#[test]
fn a_waker_may_poll_its_task() {
    on_every_wait(|channel| {
        let tasks = [(); 4].map(|()| Inline::spawn(channel.start()));
        let outputs = || Vec::from_iter(tasks.iter().filter_map(|task| task.output()));
        for _ in 0..2 {
            channel.admit_one();
            assert_eq!(outputs(), [true]);
        }
        channel.tx.close();
        assert_eq!(outputs(), [false, false]);
    });
}

#[test]
fn tasks_that_run_only_inside_their_wakers_pass_every_message() {
    fn test(capacity: Capacity, send: Wait, receive: Wait, threads: bool) {
        const EACH: u32 = 15;
        let (tx, rx) = open(capacity);
        let consume = move |rx: wfchan::Receiver<u32>| async move {
            let mut received = Vec::new();
            while let Some(n) = receive.next_message(rx.clone()).await {
                received.push(n);
            }
            received
        };
        let early = Inline::spawn(consume(rx.clone()));
        let late = thread::scope(|scope| {
            for first in [0, EACH, 2 * EACH] {
                let tx = tx.clone();
                let produce = async move {
                    for n in first..first + EACH {
                        assert!(send.deliver(tx.clone(), n).await);
                    }
                };
                match threads {
                    true => drop(scope.spawn(|| Inline::spawn(produce))),
                    false => drop(Inline::spawn(produce)),
                }
            }
            Inline::spawn(consume(rx))
        });
        drop(tx);
        let mut received = [early, late].map(|task| task.output().expect("asleep")).concat();
        received.sort();
        assert_eq!(received, Vec::from_iter(0..3 * EACH));
    }

    for &capacity in FILLABLE {
        for send in Wait::SENDS.into_iter().filter(|send| send.works_at(capacity)) {
            for receive in Wait::RECEIVES {
                watched(format!("{send:?} to {receive:?} at capacity {capacity:?}"), move || {
                    test(capacity, send, receive, false);
                    test(capacity, send, receive, true);
                });
            }
        }
    }
}

#[test]
fn a_waker_may_make_every_kind_of_call() {
    on_every_wait(|channel| {
        for when in [Use::Clone, Use::Wake, Use::Drop] {
            let (own, finished) = (channel.clone(), Arc::new(AtomicUsize::new(0)));
            let count = finished.clone();
            let waker = once_on(when, move || {
                let Stalled { tx, rx, .. } = &own;
                let _ = (tx.len(), tx.is_full(), tx.free_slots(), rx.downgrade().upgrade());
                let _ = (tx.try_reserve().map(drop), tx.try_send(1), rx.try_recv());
                let _ = (tx.force_send(2), rx.recv_timeout(std::time::Duration::from_micros(1)));
                Wait::all().for_each(|wait| _ = Task::new().poll(&mut wait.start(tx, rx)));
                Task::waiting_on(&mut tx.closed());
                count.fetch_add(1, SeqCst);
            });
            let mut future = channel.start();
            if poll_with(&waker, &mut future).is_pending() && when == Use::Wake {
                channel.admit_one();
            }
            drop(future);
            drop(waker);
            assert_eq!(finished.load(SeqCst), 1, "{when:?}");
            channel.assert_works();
        }
    });
}

#[test]
fn a_change_made_while_the_waker_is_being_cloned_is_not_missed() {
    on_every_wait(|channel| {
        for closes in [false, true] {
            for is_first_poll in [false, true] {
                let channel = Stalled::new(channel.wait, channel.tx.capacity());
                let mut future = if is_first_poll { channel.start() } else { channel.waiter().0 };
                let (own, uses) = (channel.clone(), Arc::new(Mutex::new(Vec::new())));
                let log = uses.clone();
                let waker = hooked(move |used| {
                    let is_first = !log.lock().unwrap().contains(&used);
                    log.lock().unwrap().push(used);
                    match (used, is_first, closes) {
                        (Use::Clone, true, true) => assert!(own.tx.close()),
                        (Use::Clone, true, false) => own.admit_one(),
                        _ => {}
                    }
                });
                let outcome = match poll_with(&waker, &mut future) {
                    Ready(outcome) => outcome,
                    Pending => {
                        let is_woken = uses.lock().unwrap().contains(&Use::Wake);
                        assert!(is_woken, "closes: {closes}, first poll: {is_first_poll}");
                        ready_or_woken(future)
                    }
                };
                assert_eq!(outcome, !closes);
            }
        }
    });
}

#[test]
fn a_change_made_while_a_replaced_waker_is_being_dropped_is_not_missed() {
    struct Admits(Stalled);
    impl Drop for Admits {
        fn drop(&mut self) {
            self.0.admit_one();
        }
    }

    on_every_wait(|channel| {
        assert!(ready_or_woken(waiter_with(&channel, owning(Admits(channel.clone())))));
        channel.assert_works();
    });
}

#[test]
fn a_waker_may_close_the_channel() {
    on_every_wait(|channel| {
        let own = channel.tx.clone();
        let first = waiter_with(&channel, once_on(Use::Wake, move || _ = own.close()));
        let others = [(); 3].map(|()| channel.waiter());
        channel.admit_one();
        assert!(channel.rx.is_closed() && others.iter().all(|(_, task)| task.is_woken()));
        now(first);
        others.into_iter().for_each(|(future, _)| assert!(!now(future)));
    });
}

/// A waiter whose waker owns the last handle of the other side, and a second waiter behind it.
fn waiter_owning_the_other_side(channel: Stalled) -> (Call, (Call, Task)) {
    let waker = match channel.wait.receives() {
        true => owning(channel.tx.clone()),
        false => owning(channel.rx.clone()),
    };
    (waiter_with(&channel, waker), channel.waiter())
}

#[test]
fn a_waker_that_owns_the_last_handle_closes_the_channel_when_it_is_replaced() {
    on_every_wait(|channel| {
        let (owner, (other, task)) = waiter_owning_the_other_side(channel);
        assert!(!ready_or_woken(owner));
        assert!(task.is_woken() && !now(other));
    });
}

#[test]
fn a_waker_that_owns_the_last_handle_closes_the_channel_when_its_wait_is_cancelled() {
    on_every_wait(|channel| {
        let (owner, (other, task)) = waiter_owning_the_other_side(channel);
        assert!(!task.is_woken());
        drop(owner);
        assert!(task.is_woken() && !now(other));
    });
}

#[test]
fn a_waker_that_owns_the_last_handle_may_be_woken() {
    on_every_wait(|channel| {
        let (wait, weak_tx, weak_rx) =
            (channel.wait, channel.tx.downgrade(), channel.rx.downgrade());
        let (owner, (other, task)) = waiter_owning_the_other_side(channel);
        match wait.receives() {
            true => assert!(weak_rx.upgrade().unwrap().close()),
            false => assert!(weak_tx.upgrade().unwrap().close()),
        }
        assert!(task.is_woken() && !now(owner) && !now(other));
        assert_eq!((weak_tx.strong_count(), weak_rx.strong_count()), (0, 0));
    });
}

#[test]
fn a_waker_may_own_a_permit() {
    on_every_wait(|channel| {
        if channel.tx.capacity() == Some(0) {
            return;
        }
        for is_cancelled in [false, true] {
            if !channel.wait.receives() {
                channel.admit_one();
            }
            let permit = channel.tx.clone().try_reserve_owned().unwrap();
            let mut future = channel.start();
            let next = match channel.wait.receives() {
                true => {
                    let waker = once_on(Use::Drop, move || permit.send(1).unwrap());
                    assert!(poll_with(&waker, &mut future).is_pending());
                    let next = channel.waiter();
                    drop(waker);
                    next
                }
                false => {
                    assert!(poll_with(&owning(permit), &mut future).is_pending());
                    channel.waiter()
                }
            };
            if is_cancelled {
                drop(future);
                assert!(next.1.is_woken() && now(next.0));
            } else {
                assert!(ready_or_woken(future));
                drop(next);
            }
            channel.assert_works();
        }
    });
}

#[test]
fn a_waker_may_own_the_permit_of_a_rendezvous() {
    on(&[Some(0)], |capacity| {
        for wait in [Wait::Reserve, Wait::ReserveOwned, Wait::Sink] {
            let channel = Stalled::new(wait, capacity);
            channel.admit_one();
            let permit = channel.tx.clone().try_reserve_owned().unwrap();
            let owner = waiter_with(&channel, owning(permit));
            assert!(ready_or_woken(owner), "{wait:?}");
            channel.assert_works();
        }
    });
}

/// A waiter whose waker panics at each use `when` from now on.
fn waiter_that_panics(channel: &Stalled, when: Use) -> Call {
    let is_armed = Arc::new(AtomicUsize::new(0));
    let own = is_armed.clone();
    let waker = hooked(move |used| {
        if used == when && own.load(SeqCst) == 1 {
            fail();
        }
    });
    let future = waiter_with(channel, waker);
    is_armed.store(1, SeqCst);
    future
}

#[test]
fn a_panic_in_waking_is_contained_and_loses_nothing() {
    on_every_wait(|channel| {
        for when in [Use::Wake, Use::Drop] {
            let future = waiter_that_panics(&channel, when);
            channel.admit_one();
            assert!(now(future));
            channel.assert_works();
        }
    });
}

#[test]
fn every_form_of_call_contains_a_panic_in_the_waker_that_it_wakes() {
    use crate::forms::{recv_forms, send_forms};
    on(FILLABLE, |capacity| {
        for (name, send) in send_forms() {
            let channel = Stalled::new(Wait::Recv, capacity);
            let future = waiter_that_panics(&channel, Use::Wake);
            assert_eq!(send(&channel.tx, 5), None, "{name}");
            drop(future);
            assert_eq!(drain(&channel.rx), [5], "{name}");
        }
        for (name, recv) in recv_forms() {
            let channel = Stalled::new(Wait::Send, capacity);
            let future = waiter_that_panics(&channel, Use::Wake);
            assert_eq!(recv(&channel.rx), Some(if capacity == Some(0) { 9 } else { 0 }), "{name}");
            assert!(now(future), "{name}");
        }
    });
}

#[test]
fn a_panic_in_a_wake_up_that_is_passed_on_is_contained() {
    on_every_wait(|channel| {
        if !channel.is_rendezvous_send() {
            let first = channel.waiter();
            let second = waiter_that_panics(&channel, Use::Wake);
            let (third, task) = channel.waiter();
            channel.admit_one();
            drop(first);
            drop(second);
            assert!(task.is_woken() && now(third));
            channel.assert_works();
        }
    });
}

#[test]
fn closing_reaches_every_waiter_past_wakers_that_panic_even_while_unwinding() {
    on_every_wait(|channel| {
        let hostile = [Use::Wake, Use::Drop].map(|when| waiter_that_panics(&channel, when));
        let (last, task) = channel.waiter();
        let outcome = catch_unwind(AssertUnwindSafe(move || {
            let _handles = channel;
            resume_unwind(Box::new("first"))
        }));
        assert_eq!(outcome.unwrap_err().downcast_ref(), Some(&"first"));
        assert!(task.is_woken() && !now(last));
        assert_eq!(hostile.map(now), [false, false]);
    });
}

#[test]
fn a_panic_whose_payload_panics_is_contained_too() {
    struct Payload;
    impl Drop for Payload {
        fn drop(&mut self) {
            fail();
        }
    }

    on_every_wait(|channel| {
        let future = waiter_with(&channel, once_on(Use::Wake, || resume_unwind(Box::new(Payload))));
        assert!(!panics(|| channel.admit_one()), "the payload's panic escaped");
        assert!(now(future));
        channel.assert_works();
    });
}

#[test]
fn a_panic_in_clone_reaches_the_poller_and_leaves_no_waiter_behind() {
    on_every_wait(|channel| {
        for is_first_poll in [true, false] {
            let mut future = if is_first_poll { channel.start() } else { channel.waiter().0 };
            let (next, task) = channel.waiter();
            assert!(panics(|| _ = poll_with(&once_on(Use::Clone, fail), &mut future)));
            drop(future);
            channel.admit_one();
            assert!(task.is_woken() && now(next));
            channel.assert_works();
        }
    });
}

#[test]
fn a_future_can_be_polled_again_after_a_panic_in_clone() {
    fn survive<F: Future + Unpin>(future: &mut F) -> Task {
        for _ in 0..2 {
            assert!(panics(|| _ = poll_with(&once_on(Use::Clone, fail), future)));
            Task::waiting_on(future);
        }
        Task::waiting_on(future)
    }

    on(FILLABLE, |capacity| {
        let (tx, rx) = full(capacity);
        let mut send = tx.send(77);
        let task = survive(&mut send);
        let mut received = drain(&rx);
        assert!(task.is_woken() && now(send).is_ok());
        received.extend(drain(&rx));
        assert_eq!(received, Vec::from_iter((0..capacity.unwrap() as u32).chain([77])));

        let mut recv = rx.recv();
        let task = survive(&mut recv);
        tx.try_send(1).unwrap();
        assert!(task.is_woken());
        assert_eq!(now(recv), Ok(1));
        assert_eq!(tx.try_send(2).is_ok(), capacity != Some(0));

        let mut closed = tx.closed();
        let task = survive(&mut closed);
        rx.close();
        assert!(task.is_woken());
    });
}

/// Whether such a panic reaches the caller is left open.
#[test]
fn a_panic_in_dropping_a_replaced_or_cancelled_waker_leaves_the_channel_working() {
    on_every_wait(|channel| {
        for is_replaced in [false, true] {
            let mut future = waiter_that_panics(&channel, Use::Drop);
            let (next, task) = channel.waiter();
            if is_replaced {
                panics(|| _ = Task::new().poll(&mut future));
            }
            panics(|| drop(future));
            channel.admit_one();
            assert!(task.is_woken() && now(next));
            channel.assert_works();
        }
    });
}

#[test]
fn the_wakers_of_closed_may_do_anything_too() {
    on(ALL, |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        let closed = || {
            let tx = tx.clone();
            Box::pin(async move { tx.closed().await })
        };
        let (mut panicking, mut owner) = (closed(), closed());
        assert!(poll_with(&once_on(Use::Wake, fail), &mut panicking).is_pending());
        let doomed = Arc::new(Mutex::new(closed()));
        assert!(poll_with(&owning(doomed.clone()), &mut *doomed.lock().unwrap()).is_pending());
        drop(doomed);
        let inline = Inline::spawn(closed());
        assert!(poll_with(&owning(rx), &mut owner).is_pending());
        assert_eq!(alone(owner), Some(()));
        assert_eq!(inline.output(), Some(()));
        now(panicking);
        assert_eq!(tx.sender_count(), 1);
    });
}

/// An executor may lend each task a waker on its stack, and make a real one only when it is cloned.
#[test]
fn a_waker_at_the_address_of_an_earlier_one_is_not_taken_for_it() {
    on_every_wait(|channel| {
        let (mut future, woken) = (channel.start(), Arc::new(AtomicUsize::new(0)));
        let mut slot = Box::new(Waker::noop().clone());
        for task in [1, 2] {
            let woken = woken.clone();
            *slot = once_on(Use::Wake, move || woken.store(task, SeqCst));
            assert!(lending(&slot, |waker| poll_with(waker, &mut future)).is_pending());
        }
        channel.admit_one();
        assert_eq!(woken.load(SeqCst), 2);
    });
}
