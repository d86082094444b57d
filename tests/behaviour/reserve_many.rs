//! `reserve_many`, `try_reserve_many` and their permits.

use crate::executors::{ByHand, Executor, alone, yield_now};
use crate::flavours::*;
use crate::task::{Task, now};
use crate::waits::Wait;
use crate::watchdog::watched;
use futures::FutureExt;
use std::thread;
use wfchan::{Receiver, ReserveMany, SendError, Sender, TrySendError};

#[test]
fn gives_exactly_the_permits_asked_for_and_frees_those_not_used() {
    on(&[None, Some(5), Some(usize::MAX)], |capacity| {
        for waits in [false, true] {
            let (tx, rx) = open::<u32>(capacity);
            let less = |taken| capacity.map(|capacity| capacity - taken);
            let mut permits = match waits {
                true => now(tx.reserve_many(4)).unwrap(),
                false => tx.try_reserve_many(4).unwrap(),
            };
            assert_eq!(
                (permits.size_hint(), tx.free_slots(), tx.len()),
                ((4, Some(4)), less(4), 0)
            );
            permits.next().unwrap().send(1).unwrap();
            let kept = permits.next().unwrap();
            assert_eq!(permits.len(), 2);
            drop(permits);
            assert_eq!(tx.free_slots(), less(2));
            kept.send(2).unwrap();
            assert_eq!((drain(&rx), tx.free_slots()), (vec![1, 2], capacity));
        }
    });
}

#[test]
fn none_is_always_available_unless_the_channel_is_closed() {
    on(ALL, |capacity| {
        let (tx, rx, _) = loaded(capacity);
        assert!(tx.try_reserve_many(0).unwrap().next().is_none());
        assert!(now(tx.reserve_many(0)).unwrap().next().is_none());
        rx.close();
        for count in [0, 1] {
            assert_eq!(tx.try_reserve_many(count).unwrap_err(), TrySendError::Closed(()));
            assert_eq!(now(tx.reserve_many(count)).unwrap_err(), SendError(()));
        }
    });
}

#[test]
fn more_than_the_capacity_is_an_error_at_once() {
    on(FILLABLE, |capacity| {
        let (tx, _rx) = open::<u32>(capacity);
        for count in [capacity.unwrap() + 1, usize::MAX / 2 + 1, usize::MAX] {
            assert_eq!(tx.try_reserve_many(count).unwrap_err(), TrySendError::Full(()));
            assert_eq!(now(tx.reserve_many(count)).unwrap_err(), SendError(()));
            assert_eq!((tx.free_slots(), tx.is_closed()), (capacity, false));
        }
    });
}

#[test]
fn a_huge_reservation_wraps_no_count() {
    const HALF: usize = usize::MAX / 2;
    on(&[None, Some(HALF), Some(HALF + 1), Some(usize::MAX)], |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        for _ in 0..5 {
            let count = capacity.map_or(usize::MAX, |_| HALF);
            assert!(capacity.is_none() || now(tx.reserve_many(HALF + 1)).is_err());
            let mut permits = tx.try_reserve_many(count).unwrap();
            assert_eq!((permits.len(), tx.free_slots()), (count, capacity.map(|it| it - HALF)));
            assert_eq!((tx.try_reserve().is_ok(), tx.is_closed()), (capacity != Some(HALF), false));
            permits.next().unwrap().send(1).unwrap();
            drop(permits);
            assert_eq!((drain(&rx), tx.free_slots()), (vec![1], capacity));
        }
    });
}

#[test]
fn takes_all_or_none() {
    on(&[Some(3)], |capacity| {
        let (tx, rx) = full(capacity);
        let mut reserve = tx.reserve_many(3);
        let task = Task::waiting_on(&mut reserve);
        for free in 0..3 {
            assert_eq!(tx.try_reserve_many(free + 1).unwrap_err(), TrySendError::Full(()));
            assert!(!task.is_woken() || task.poll(&mut reserve).is_pending());
            assert_eq!(tx.free_slots(), Some(free));
            rx.try_recv().unwrap();
        }
        assert!(task.is_woken());
        assert_eq!(now(reserve).unwrap().len(), 3);
    });
}

#[test]
fn dropping_the_permits_wakes_a_sender_for_each() {
    let (tx, _rx) = wfchan::bounded(3);
    let permits = tx.try_reserve_many(3).unwrap();
    let mut sends = [1, 2, 3].map(|n| tx.send(n));
    let tasks = sends.each_mut().map(Task::waiting_on);
    drop(permits);
    assert!(tasks.iter().all(Task::is_woken));
    assert_eq!(sends.map(now), [Ok(()); 3]);
}

#[test]
fn a_reservation_that_does_not_fit_yet_does_not_swallow_a_wake_up() {
    on(&[Some(3)], |capacity| {
        for wait in Wait::SENDS {
            let (tx, rx) = full(capacity);
            let mut tasks = ByHand::new();
            tasks.spawn(tx.reserve_many(3).map(|permits| permits.is_ok()));
            tasks.spawn(tx.reserve_many(2).map(|permits| permits.is_ok()));
            let single = tasks.spawn(wait.start(&tx, &rx));
            rx.try_recv().unwrap();
            tasks.settle();
            assert_eq!(tasks.output(single), Some(&true), "{wait:?}");
        }
    });
}

#[test]
fn reservations_that_do_not_fit_go_to_sleep() {
    on(&[Some(3)], |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        let held = tx.try_reserve().unwrap();
        let mut tasks = ByHand::new();
        let reservations = [(); 3].map(|()| tasks.spawn(tx.reserve_many(3).map(|it| it.is_ok())));
        tasks.spawn(rx.recv().map(|_| false));
        for _ in 0..20 {
            drop(tx.try_reserve());
            tasks.settle();
        }
        drop(held);
        tasks.settle();
        assert_eq!(reservations.map(|number| tasks.output(number)), [Some(&true); 3]);
    });
}

/// Frees one slot at a time and lets `try_send` take it, until the reservation has kept one.
fn collect_one(tx: &Sender<u32>, rx: &Receiver<u32>, reserve: &mut ReserveMany<u32>) {
    let task = Task::waiting_on(reserve);
    let has_kept_one = (0..50).any(|_| {
        rx.try_recv().unwrap();
        assert!(task.poll(reserve).is_pending());
        tx.try_send(0).is_err()
    });
    assert!(has_kept_one);
}

#[test]
fn a_starving_reservation_collects_slots_and_gives_them_back_if_it_ends() {
    on(&[Some(4)], |capacity| {
        for closes in [false, true] {
            let (tx, rx) = full(capacity);
            let mut reserve = tx.reserve_many(4);
            (0..2).for_each(|_| collect_one(&tx, &rx, &mut reserve));
            assert_eq!((tx.len(), tx.free_slots()), (2, Some(0)));
            let mut sends = [1, 2].map(|n| tx.send(n));
            let tasks = sends.each_mut().map(Task::waiting_on);
            if closes {
                rx.close();
                assert!(now(reserve).is_err());
                assert_eq!(tx.free_slots(), Some(2));
            } else {
                drop(reserve);
            }
            assert!(tasks.iter().all(Task::is_woken));
            assert_eq!(sends.map(|send| now(send).is_ok()), [!closes; 2]);
        }
    });
}

#[test]
fn a_neglected_starving_reservation_keeps_no_new_send_out() {
    on(&[Some(2)], |capacity| {
        let (tx, rx) = full(capacity);
        let mut neglected = tx.reserve_many(2);
        collect_one(&tx, &rx, &mut neglected);
        for n in 0..20 {
            drain(&rx);
            assert_eq!(alone(tx.send(n)), Some(Ok(())));
        }
    });
}

#[test]
fn a_neglected_starving_reservation_does_not_hang_another_that_fits() {
    on(&[Some(4)], |capacity| {
        let (tx, rx) = full(capacity);
        let mut neglected = tx.reserve_many(4);
        collect_one(&tx, &rx, &mut neglected);
        let mut tasks = ByHand::new();
        let live = tasks.spawn(tx.reserve_many(3).map(|permits| permits.is_ok()));
        for _ in 0..20 {
            rx.try_recv().unwrap();
            tasks.settle();
            let _ = tx.try_send(0);
        }
        tasks.spawn(async {
            while rx.recv().await.is_ok() {}
            false
        });
        tasks.settle();
        assert_eq!(tasks.output(live), Some(&true));
    });
}

#[test]
fn a_reservation_stuck_behind_a_neglected_one_keeps_no_single_send_out() {
    on(&[Some(2)], |capacity| {
        let (tx, rx) = full(capacity);
        let mut neglected = tx.reserve_many(2);
        collect_one(&tx, &rx, &mut neglected);
        let mut tasks = ByHand::new();
        tasks.spawn(tx.reserve_many(2).map(drop));
        tasks.spawn(async { while rx.recv().await.is_ok() {} });
        for n in 0..50 {
            let send = tasks.spawn(tx.send(n).map(Result::unwrap));
            tasks.settle();
            assert!(tasks.output(send).is_some(), "send {n} hangs on an empty channel");
        }
    });
}

#[test]
fn two_starving_reservations_do_not_deadlock() {
    on(&[Some(4)], |capacity| {
        for (seed, count) in (0..50).flat_map(|seed| [(seed, 3), (seed, 4)]) {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (tx, rx) = full(capacity);
            let mut reserves = [(); 2].map(|()| Some(tx.reserve_many(count)));
            for _ in 0..60 {
                let _ = rx.try_recv();
                let reserve = &mut reserves[rng.usize(..2)];
                reserve.take_if(|reserve| Task::new().poll(reserve).is_ready());
                let _ = tx.try_send(0);
            }
            let mut tasks = ByHand::new();
            let left =
                Vec::from_iter(reserves.into_iter().flatten().map(|it| tasks.spawn(it.map(drop))));
            drain(&rx);
            tasks.settle();
            assert!(left.iter().all(|&number| tasks.output(number).is_some()), "seed {seed}");
            assert_eq!(tx.free_slots(), capacity);
        }
    });
}

#[test]
fn single_sends_do_not_starve_reservations() {
    for executor in Executor::ALL {
        for (capacity, count) in [(2, 2), (16, 2), (16, 9), (16, 16)] {
            watched(format!("{count} of {capacity} on {executor:?}"), move || {
                let (tx, rx) = full(Some(capacity));
                let hog =
                    |tx: Sender<u32>| async move { while tx.send(0).await.is_ok() {} }.boxed();
                let reserve = |tx: Sender<u32>| async move {
                    if let Ok(mut permits) = tx.reserve_many(count).await {
                        permits.next().unwrap().send(77).unwrap();
                    }
                };
                let consume = async move {
                    let mut served = 0;
                    for _ in 0..500 {
                        served += usize::from(rx.recv().await == Ok(77));
                        yield_now().await;
                    }
                    assert_eq!(served, 2);
                };
                let reserves = [(); 2].map(|()| reserve(tx.clone()).boxed());
                executor
                    .run([hog(tx.clone()), hog(tx), consume.boxed()].into_iter().chain(reserves));
            });
        }
    }
}

#[test]
fn threads_that_reserve_more_than_half_each_all_finish() {
    on(&[Some(4)], |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        for count in [1, 3, 3, 4] {
            let tx = tx.clone();
            thread::spawn(move || {
                for _ in 0..300 {
                    let permits = futures::executor::block_on(tx.reserve_many(count)).unwrap();
                    permits.take(2).for_each(|permit| permit.send(1).unwrap());
                }
            });
        }
        drop(tx);
        assert_eq!(std::iter::from_fn(|| rx.recv_blocking().ok()).count(), 7 * 300);
        assert_eq!(rx.free_slots(), capacity);
    });
}

#[test]
fn a_large_reservation_keeps_its_turn_while_it_collects() {
    const CAPACITY: usize = 200;
    let ((tx, rx), mut tasks) = (full(Some(CAPACITY)), ByHand::new());
    (0..4).for_each(|_| _ = tasks.spawn(async { while tx.send(1).await.is_ok() {} }));
    let reservation = tasks.spawn(async { drop(tx.reserve_many(CAPACITY).await.unwrap()) });
    let is_served = |_: &_| {
        rx.try_recv().unwrap();
        tasks.settle();
        tasks.output(reservation).is_some()
    };
    let received = (0..).find(is_served).unwrap();
    assert!(received <= CAPACITY + 20, "{received}");
}
