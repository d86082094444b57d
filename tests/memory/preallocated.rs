//! `Builder::preallocate`: `try_send` and `try_recv` neither allocate nor free.

use crate::meter::{live_bytes, own_calls_in, unmetered};
use crate::rig::*;
use crate::task::Task;
use futures::{SinkExt, StreamExt};
use std::panic::catch_unwind;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use wfchan::{Builder, Receiver, Sender};

const CAPACITIES: &[Capacity] = &[Some(1), Some(2), Some(16), Some(63), Some(65), Some(1000)];

fn preallocated<T>(capacity: Capacity) -> (Sender<T>, Receiver<T>) {
    Builder::new().preallocate(true).bounded(capacity.unwrap())
}

#[test]
fn a_long_run_at_every_backlog() {
    on(CAPACITIES, |capacity| {
        let (tx, rx) = preallocated(capacity);
        let mut rng = fastrand::Rng::with_seed(1);
        let calls = own_calls_in(|| {
            let mut left = 60_000_usize;
            while left > 0 {
                let [sends, receives] = [(); 2].map(|()| rng.usize(..=capacity.unwrap() + 1));
                (0..sends).for_each(|_| _ = tx.try_send(7_u64));
                (0..receives).for_each(|_| _ = rx.try_recv());
                left = left.saturating_sub(sends);
            }
        });
        assert_eq!(calls, 0);
    });
}

#[test]
fn filling_and_draining_from_any_offset() {
    fn test<const WORDS: usize>(capacity: Capacity, laps: usize) {
        let channel = preallocated(capacity);
        let lap = |_| [capacity.unwrap(), 1].map(|count| pass::<WORDS>(&channel, count));
        assert_eq!(own_calls_in(|| (0..laps).for_each(|n| _ = lap(n))), 0, "{WORDS} words");
    }

    on(CAPACITIES, |capacity| {
        let laps = 20_000 / (capacity.unwrap() + 1);
        test::<0>(capacity, laps);
        test::<1>(capacity, laps);
        test::<32>(capacity, laps);
        test::<512>(capacity, laps);
    });
    on(&[Some(16_384)], |capacity| test::<1>(capacity, 20));
}

fn bytes_taken<T>(capacity: Capacity) -> usize {
    let before = live_bytes();
    let _channel = preallocated::<T>(capacity);
    live_bytes() - before
}

#[test]
fn one_slot_for_huge_messages_takes_room_for_20() {
    on(&[Some(1)], |capacity| {
        assert!(bytes_taken::<[u8; 64 << 10]>(capacity) <= 20 * (64 << 10));
    });
}

#[test]
fn it_takes_no_more_than_the_documented_formula() {
    fn test<T>(capacity: Capacity) {
        let each = size_of::<T>() + 2 * align_of::<T>().max(8);
        let most = (capacity.unwrap() + 18) * each * 108 / 100 + (200 << 10);
        let taken = bytes_taken::<T>(capacity);
        assert!(taken <= most, "{taken} of {most} for {} bytes", size_of::<T>());
    }

    #[repr(align(256))]
    struct Aligned(#[allow(dead_code)] u8);

    on(&[Some(1), Some(16), Some(65), Some(1000), Some(30_000)], |capacity| {
        test::<()>(capacity);
        test::<u8>(capacity);
        test::<u128>(capacity);
        test::<Aligned>(capacity);
        test::<[u8; 49]>(capacity);
        test::<[u8; 265]>(capacity);
        test::<[u8; 1088]>(capacity);
        test::<[u8; 1089]>(capacity);
        test::<[u8; 2192]>(capacity);
        test::<[u8; 2193]>(capacity);
    });
    on(&[Some(MILLION)], test::<u8>);
}

#[test]
fn batches_and_permits() {
    on(CAPACITIES, |capacity| {
        let (tx, rx) = preallocated(capacity);
        let length = capacity.unwrap();
        let mut batch = Vec::with_capacity(2 * length + 64);
        batch.resize(length, 7);
        let calls = own_calls_in(|| {
            for _ in 0..10_000 / length {
                tx.try_send_many(&mut batch).unwrap();
                assert_eq!(rx.try_recv_many(&mut batch, length), Ok(length));
                tx.try_reserve_many(length).unwrap().for_each(|permit| permit.send(7).unwrap());
                take(&rx, length);
            }
        });
        assert_eq!(calls, 0);
    });
}

/// With more threads than cores, some are stopped in the middle of their calls.
#[test]
fn several_threads_on_each_side() {
    fn test<const WORDS: usize>(capacity: Capacity) {
        let (tx, rx) = preallocated(capacity);
        let (roles, calls) = (AtomicUsize::new(0), AtomicUsize::new(0));
        on_threads(6, || {
            let sends = roles.fetch_add(1, SeqCst) < 3;
            let call =
                || if sends { tx.try_send([7_u64; WORDS]).is_ok() } else { rx.try_recv().is_ok() };
            let run = || {
                for _ in 0..(1000 * capacity.unwrap()).min(50_000) {
                    while !call() {
                        thread::yield_now();
                    }
                }
            };
            calls.fetch_add(own_calls_in(run), SeqCst);
        });
        assert_eq!(calls.into_inner(), 0);
    }

    on(&[Some(1), Some(16), Some(1000)], test::<1>);
    on(&[Some(1), Some(16)], test::<512>);
}

#[test]
fn forced_sends_that_race_a_batch_or_a_reservation() {
    const CAPACITY: usize = 200_000;
    for reserves in [false, true] {
        let (tx, _rx) = preallocated(Some(CAPACITY));
        let mut batch = vec![7_u64; CAPACITY];
        let mut fill = || match reserves {
            true => tx.try_reserve_many(CAPACITY).unwrap().for_each(|it| it.send(7).unwrap()),
            false => _ = tx.try_send_many(&mut batch),
        };
        thread::scope(|scope| {
            let filler = scope.spawn(move || own_calls_in(&mut fill));
            while tx.free_slots() == Some(CAPACITY) && !filler.is_finished() {
                thread::yield_now();
            }
            let force = || {
                while !filler.is_finished() {
                    tx.force_send(8).unwrap();
                }
            };
            assert_eq!([own_calls_in(force), filler.join().unwrap()], [0, 0]);
        });
    }
}

/// Parks a crowd of futures, and counts the allocator's calls in each `wake`.
fn calls_in_waking<F: Future + Unpin>(start: impl Fn() -> F, wake: impl Fn()) -> usize {
    let (task, mut calls) = (Task::new(), 0);
    for crowd in [1; 300].into_iter().chain([2, 3, 100, 1000, 1]) {
        let mut futures = Vec::from_iter((0..crowd).map(|_| start()));
        futures.iter_mut().for_each(|future| assert!(task.poll(future).is_pending()));
        for mut future in futures {
            calls += own_calls_in(&wake);
            assert!(task.poll(&mut future).is_ready());
        }
    }
    calls
}

#[test]
fn sending_to_parked_receivers() {
    on(&[Some(1), Some(64)], |capacity| {
        let (tx, rx) = preallocated(capacity);
        assert_eq!(calls_in_waking(|| rx.recv(), || fill(&tx, 1)), 0);
        let (mut stream, task) = (rx.clone(), Task::new());
        for _ in 0..300 {
            assert!(task.poll(&mut stream.next()).is_pending());
            assert_eq!(own_calls_in(|| fill(&tx, 1)), 0);
            assert!(task.poll(&mut stream.next()).is_ready());
        }
    });
}

#[test]
fn receiving_from_parked_senders() {
    on(&[Some(1), Some(64)], |capacity| {
        let (tx, rx) = preallocated(capacity);
        fill(&tx, capacity.unwrap());
        assert_eq!(calls_in_waking(|| tx.send(7), || take(&rx, 1)), 0);
        let sink = || {
            let mut sink = tx.clone().into_sink();
            Box::pin(async move { sink.send(7).await })
        };
        assert_eq!(calls_in_waking(sink, || take(&rx, 1)), 0);
    });
}

#[test]
fn with_a_thread_blocked_on_the_other_side() {
    const MESSAGES: usize = 3000;
    on(&[Some(1), Some(64)], |capacity| {
        for is_sending in [false, true] {
            let (tx, rx) = preallocated(capacity);
            let roles = AtomicUsize::new(0);
            let try_call =
                || if is_sending { tx.try_send(7_u64).is_ok() } else { rx.try_recv().is_ok() };
            let block = || {
                if is_sending { rx.recv_blocking().is_ok() } else { tx.send_blocking(7).is_ok() }
            };
            let run = || {
                for _ in 0..MESSAGES {
                    while !try_call() {
                        thread::yield_now();
                    }
                }
            };
            let (calls, both_done) = (AtomicUsize::new(0), std::sync::Barrier::new(2));
            on_threads(2, || {
                match roles.fetch_add(1, SeqCst) {
                    0 => assert!((0..MESSAGES).all(|_| block())),
                    _ => calls.store(own_calls_in(run), SeqCst),
                }
                // The waker of a thread that has exited is freed by whoever drops it last.
                both_done.wait();
            });
            assert_eq!(calls.into_inner(), 0, "sending: {is_sending}");
        }
    });
}

#[test]
fn too_large_a_capacity_panics_before_taking_memory() {
    fn test<T>(capacity: usize) {
        let mut outcome = None;
        let build = || drop(preallocated::<T>(Some(capacity)));
        let calls = unmetered(|| own_calls_in(|| outcome = catch_unwind(build).err()));
        let panic = outcome.expect("no panic");
        let text = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        assert!(text.unwrap().contains("too large to preallocate"), "{text:?}");
        // Catching the panic frees the box that carried it.
        assert!(calls <= 1, "{calls} calls at capacity {capacity}");
    }

    on(&[None], |_| {
        for capacity in [usize::MAX, usize::MAX - 1, usize::MAX / 2 + 1, usize::MAX / 8 + 1] {
            test::<u64>(capacity);
        }
        test::<()>(usize::MAX);
        test::<u64>((1 << 29) + 1);
        test::<[u8; 1 << 16]>((1 << 16) + 1);
    });
}
