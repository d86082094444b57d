//! Who is woken, and what cancellation leaves behind.

use crate::executors::{Executor, Job};
use crate::flavours::*;
use crate::task::{Task, now};
use crate::waits::on_every_wait;
use futures::FutureExt;
use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::Poll::Ready;
use std::thread;

#[test]
fn a_waiter_is_woken_when_it_can_complete_and_not_while_idle() {
    on_every_wait(|channel| {
        let (mut future, task) = channel.waiter();
        for _ in 0..3 {
            drop((channel.tx.clone(), channel.rx.clone(), channel.waiter()));
            assert!(!task.is_woken());
            assert!(task.poll(&mut future).is_pending());
        }
        channel.admit_one();
        assert!(task.is_woken());
        assert!(now(future));
    });
}

#[test]
fn a_receive_takes_its_message_only_in_the_poll_that_returns_it() {
    on_every_wait(|channel| {
        if channel.wait.receives() {
            let (_alive, task) = channel.waiter();
            channel.tx.try_send(1).unwrap();
            assert!(task.is_woken());
            assert_eq!(channel.rx.try_recv(), Ok(1));

            let cancelled = channel.waiter();
            channel.tx.try_send(2).unwrap();
            drop(cancelled);
            assert_eq!(channel.rx.try_recv(), Ok(2));
        }
    });
}

#[test]
fn select_loses_nothing() {
    on(ALL, |capacity| {
        let channels = [open::<u32>(capacity), open(capacity)];
        let [left, right] = channels.map(|(tx, rx)| {
            thread::spawn(move || (0..200).try_for_each(|n| tx.send_blocking(n)));
            rx
        });
        let mut received = [Vec::new(), Vec::new()];
        futures::executor::block_on(async {
            while received.iter().any(|side| side.len() < 200) {
                futures::select! {
                    message = left.recv().fuse() => received[0].extend(message),
                    message = right.recv().fuse() => received[1].extend(message),
                }
            }
        });
        assert_eq!(received, [Vec::from_iter(0..200), Vec::from_iter(0..200)]);
    });
}

#[test]
fn a_woken_future_that_is_dropped_passes_its_wake_up_on() {
    on_every_wait(|channel| {
        if !channel.is_rendezvous_send() {
            let [first, second, third] = [(); 3].map(|()| channel.waiter());
            channel.admit_one();
            assert!(first.1.is_woken());
            drop(first);
            assert!(second.1.is_woken());
            drop(second);
            assert!(third.1.is_woken());
            assert!(now(third.0));
        }
    });
}

#[test]
fn a_future_that_was_dropped_gets_no_wake_up_and_keeps_no_waker() {
    on_every_wait(|channel| {
        let [(cancelled, gone), (future, task)] = [(); 2].map(|()| channel.waiter());
        drop(cancelled);
        assert_eq!(gone.wakers(), 0);
        channel.admit_one();
        assert!(!gone.is_woken() && task.is_woken());
        assert!(now(future));
    });
}

#[test]
fn a_woken_future_left_unpolled_does_not_swallow_later_wake_ups() {
    on_every_wait(|channel| {
        let [_unpolled, (future, task)] = [(); 2].map(|()| channel.waiter());
        channel.admit_one();
        if channel.tx.capacity() == Some(1) {
            // There can be no second change until somebody has used the first.
            assert!(now(channel.start()));
        }
        channel.admit_one();
        assert!(task.is_woken());
        assert!(now(future));
    });
}

#[test]
fn a_waiter_that_is_overtaken_waits_again() {
    on_every_wait(|channel| {
        if !channel.is_rendezvous_send() {
            let (mut future, task) = channel.waiter();
            channel.admit_one();
            assert!(now(channel.start()));
            assert!(task.poll(&mut future).is_pending());
            if channel.tx.capacity() == Some(0) && !channel.wait.receives() {
                // The partner is still owed its message, and would otherwise leave it to the next.
                assert_eq!(channel.rx.try_recv(), Ok(9));
            } else {
                channel.admit_one();
            }
            assert!(task.is_woken());
            assert!(now(future));
        }
    });
}

#[test]
fn only_the_latest_waker_is_woken_or_kept() {
    on_every_wait(|channel| {
        let (mut future, earlier) = channel.waiter();
        let latest = Task::waiting_on(&mut future);
        assert_eq!(earlier.wakers(), 0);
        channel.admit_one();
        assert!(!earlier.is_woken() && latest.is_woken());
        assert_eq!(latest.poll(&mut future), Ready(true));
        assert_eq!(latest.wakers(), 0);
    });
}

#[test]
fn one_change_wakes_one_future_in_order_of_arrival() {
    on_every_wait(|channel| {
        if !channel.wakes_all() {
            let waiters = [(); 3].map(|()| channel.waiter());
            channel.admit_one();
            assert_eq!(waiters.each_ref().map(|(_, task)| task.is_woken()), [true, false, false]);
        }
    });
}

#[test]
#[cfg(unix)]
fn a_blocked_thread_uses_no_cpu() {
    use std::time::Duration;

    fn cpu_time() -> Duration {
        // SAFETY: a `timespec` is plain integers.
        let mut time: libc::timespec = unsafe { std::mem::zeroed() };
        // SAFETY: `time` is valid for writes.
        assert_eq!(unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) }, 0);
        Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
    }

    const WAIT: Duration = Duration::from_millis(100);
    fn cost_of_waiting(capacity: Capacity) -> Duration {
        let before = cpu_time();
        let (_tx, rx) = open::<u32>(capacity);
        assert!(rx.recv_timeout(WAIT).is_err());
        if FILLABLE.contains(&capacity) {
            let (tx, _rx) = full(capacity);
            assert!(tx.send_timeout(7, WAIT).is_err());
        }
        cpu_time() - before
    }

    on(ALL, |capacity| {
        // A busy wait costs every time. An emulator's or a host's work is charged to the thread now and then.
        let used = [(); 3].map(|()| cost_of_waiting(capacity));
        assert!(used.iter().any(|&used| used < WAIT / 10), "{used:?}");
    });
}

#[test]
fn a_message_between_two_crowds_at_a_small_capacity_takes_few_polls() {
    const EACH: usize = 100;
    for (crowd, capacity) in [(16, 2), (16, 4), (100, 4), (100, 16)] {
        let ((tx, rx), polls) = (wfchan::bounded(capacity), Arc::new(AtomicUsize::new(0)));
        let receivers = vec![rx; crowd]
            .into_iter()
            .map(|rx| async move { while rx.recv().await.is_ok() {} }.boxed());
        let send = |tx: wfchan::Sender<usize>| async move {
            for n in 0..EACH {
                tx.send(n).await.unwrap();
            }
        };
        let count_polls = |mut job: Job| {
            let polls = polls.clone();
            poll_fn(move |cx| (polls.fetch_add(1, SeqCst), job.poll_unpin(cx)).1).boxed()
        };
        let senders = vec![tx; crowd].into_iter().map(|tx| send(tx).boxed());
        Executor::LocalPool.run(receivers.chain(senders).map(count_polls));
        assert!(polls.load(SeqCst) <= 6 * crowd * EACH, "{polls:?}, {crowd} at {capacity}");
    }
}
