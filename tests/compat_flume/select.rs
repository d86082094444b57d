//! The selector.

use crate::task::Task;
use crate::watched;
use std::cell::Cell;
use std::sync::{Arc, Barrier};
use std::task::Poll::Ready;
use std::thread;
use std::time::{Duration, Instant};
use wfchan::compat::flume::select::SelectError::Timeout;
use wfchan::compat::flume::{Receiver, Selector, Sender, TryRecvError, bounded, unbounded};

const ROUNDS: usize = if cfg!(miri) { 20 } else { 2000 };

#[test]
fn exactly_one_ready_arm_completes_and_each_is_as_likely() {
    let (_idle_tx, idle) = unbounded::<()>();
    let mut wins = [0; 3];
    for _ in 0..3000 {
        let [(tx, rx), (left_tx, left), (right_tx, right)] = [(); 3].map(|()| bounded(1));
        let message = Arc::new(());
        tx.send(message.clone()).unwrap();
        // Idle arms in front would favour the first ready one if the start were merely rotated.
        let selector = (0..5).fold(Selector::new(), |all, _| all.recv(&idle, |_| unreachable!()));
        let winner: usize = selector
            .recv(&rx, |_| 0)
            .send(&left_tx, message.clone(), |_| 1)
            .send(&right_tx, message.clone(), |_| 2)
            .wait();
        let lengths = [rx.len(), left.len(), right.len()];
        assert_eq!(lengths, [[0, 0, 0], [1, 1, 0], [1, 0, 1]][winner]);
        assert_eq!(Arc::strong_count(&message), 1 + lengths.iter().sum::<usize>());
        wins[winner] += 1;
    }
    // The standard deviation is 26.
    assert!(wins.iter().all(|wins| (800..1200).contains(wins)), "{wins:?}");
}

#[test]
fn a_timeout_leaves_no_trace() {
    let ((full_tx, full), (meeting_tx, meeting)) = (bounded(1), bounded(0));
    full_tx.send(1).unwrap();
    let deadline = Instant::now() + Duration::from_millis(5);
    let selector = Selector::new().send(&full_tx, 2, drop).recv(&meeting, drop);
    assert_eq!(selector.wait_deadline(deadline), Err(Timeout));
    assert!(Instant::now() >= deadline);

    assert!(meeting_tx.try_send(1).is_err());
    assert!(full.try_iter().eq([1]));
    assert_eq!(full_tx.try_send(3), Ok(()));
}

#[test]
#[should_panic = "no operations"]
fn waiting_for_nothing_panics() {
    Selector::<()>::new().wait();
}

/// Calls `then` once a selector is waiting, as shown by an extra arm that `select` must add.
fn once_waiting<R: Send>(select: impl FnOnce(&Receiver<()>) -> R + Send, then: impl FnOnce()) -> R {
    let (probe, extra_arm) = wfchan::bounded(0);
    let extra_arm = Receiver::from(extra_arm);
    thread::scope(|scope| {
        let selecting = scope.spawn(|| select(&extra_arm));
        drop(futures::executor::block_on(probe.reserve()));
        then();
        selecting.join().unwrap()
    })
}

#[test]
fn a_waiting_receive_wakes_for_a_message_and_for_disconnection() {
    watched(|| {
        for capacity in [0, 1] {
            let (tx, rx) = bounded(capacity);
            let select = |extra: &Receiver<()>| {
                Selector::new().recv(extra, |_| unreachable!()).recv(&rx, Result::ok).wait()
            };
            assert_eq!(once_waiting(select, || tx.send(1).unwrap()), Some(1));
            assert_eq!(once_waiting(select, || drop(tx)), None);
        }
    });
}

#[test]
fn a_waiting_send_wakes_for_room_and_for_disconnection() {
    watched(|| {
        for capacity in [0, 1] {
            let (tx, rx) = bounded(capacity);
            while tx.try_send(1).is_ok() {}
            let select = |extra: &Receiver<()>| {
                let selector = Selector::new().recv(extra, |_| unreachable!());
                selector.send(&tx, 1, |sent| sent.is_ok()).wait_timeout(Duration::MAX)
            };
            assert_eq!(once_waiting(select, || assert_eq!(rx.recv(), Ok(1))), Ok(true));
            assert_eq!(once_waiting(select, || drop(rx)), Ok(false));
        }
    });
}

#[test]
#[cfg(all(target_os = "linux", not(miri)))]
fn a_waiting_selector_neither_spins_nor_polls() {
    /// This thread's processor time, and how often it has gone to sleep.
    fn activity() -> (Duration, u64) {
        let read = |name| std::fs::read_to_string(format!("/proc/thread-self/{name}")).unwrap();
        let (stat, status) = (read("stat"), read("status"));
        let times = stat.rsplit_once(") ").unwrap().1.split(' ').skip(11).take(2);
        let ticks: u64 = times.map(|ticks| ticks.parse::<u64>().unwrap()).sum();
        let sleeps = status.lines().find_map(|line| line.strip_prefix("voluntary_ctxt_switches:"));
        (Duration::from_millis(10 * ticks), sleeps.map_or(0, |count| count.trim().parse().unwrap()))
    }

    let [(tx, _rx), (_tx, rx)] = [0, 0].map(bounded::<u8>);
    let (_idle_tx, idle) = unbounded::<u8>();
    let selector = Selector::new().send(&tx, 1, drop).recv(&rx, drop).recv(&idle, drop);
    let before = activity();
    assert_eq!(selector.wait_timeout(Duration::from_millis(500)), Err(Timeout));
    let after = activity();
    assert!(after.0 - before.0 < Duration::from_millis(100), "{before:?} {after:?}");
    assert!(after.1 - before.1 < 50, "{before:?} {after:?}");
}

#[test]
fn a_send_meets_a_waiting_future() {
    let (tx, rx) = bounded(0);
    let mut receiving = rx.recv_async();
    let task = Task::waiting_on(&mut receiving);
    assert_eq!(Selector::new().send(&tx, 1, |sent| sent).wait_timeout(Duration::ZERO), Ok(Ok(())));
    assert_eq!(task.poll(&mut receiving), Ready(Ok(1)));
}

#[test]
fn a_selector_does_not_meet_itself_but_meets_a_later_receiver() {
    watched(|| {
        let (tx, rx) = bounded(0);
        let both_ways = || Selector::new().send(&tx, 1, |_| "sent").recv(&rx, |_| "received");
        assert_eq!(both_ways().wait_timeout(Duration::from_millis(20)), Err(Timeout));
        assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));

        let select = |extra: &Receiver<()>| both_ways().recv(extra, |_| unreachable!()).wait();
        assert_eq!(once_waiting(select, || assert_eq!(rx.recv(), Ok(1))), "sent");
    });
}

#[test]
fn of_two_selectors_that_face_each_other_one_sends_and_one_receives() {
    watched(|| {
        // Without it, a side could go on to the next round and receive what it has just sent.
        let next_round = Barrier::new(2);
        let exchange = |tx: &Sender<usize>, rx: &Receiver<usize>| -> Vec<Option<usize>> {
            let round = |round| {
                next_round.wait();
                Selector::new().send(tx, round, |_| None).recv(rx, Result::ok).wait()
            };
            (0..ROUNDS).map(round).collect()
        };
        let [(east_tx, east), (west_tx, west)] = [0, 0].map(bounded);
        // Over two channels, and then over one.
        for (back_tx, back) in [(&west_tx, &west), (&east_tx, &east)] {
            thread::scope(|scope| {
                let theirs = scope.spawn(|| exchange(back_tx, &east));
                let ours = exchange(&east_tx, back);
                for (round, (ours, theirs)) in ours.iter().zip(theirs.join().unwrap()).enumerate() {
                    assert_eq!(ours.xor(theirs), Some(round));
                }
            });
        }
    });
}

#[test]
fn a_message_handed_to_the_only_rendezvous_arm_is_the_one_returned() {
    watched(|| {
        for _ in 0..ROUNDS / 4 {
            let ((meeting_tx, meeting), (buffer_tx, buffer)) = (bounded(0), bounded(1));
            thread::scope(|scope| {
                let selecting = scope.spawn(|| {
                    Selector::new().recv(&buffer, Result::ok).recv(&meeting, Result::ok).wait()
                });
                while meeting_tx.try_send("handed").is_err() {
                    thread::yield_now();
                }
                buffer_tx.send("buffered").unwrap();
                assert_eq!(selecting.join().unwrap(), Some("handed"));
            });
        }
    });
}

#[test]
fn selectors_on_both_sides_deliver_each_message_once() {
    watched(|| {
        for capacities in [[0, 0], [0, 1], [1, 3]] {
            let [(left_tx, left), (right_tx, right)] = capacities.map(bounded);
            for first in 0..2 {
                let (left, right) = (left_tx.clone(), right_tx.clone());
                thread::spawn(move || {
                    for n in (first..ROUNDS).step_by(2) {
                        let either = Selector::new().send(&left, n, Result::unwrap);
                        either.send(&right, n, Result::unwrap).wait();
                    }
                });
            }
            drop((left_tx, right_tx));

            let receive = || {
                let either = || Selector::new().recv(&left, Result::ok).recv(&right, Result::ok);
                let mut received: Vec<_> = std::iter::from_fn(|| either().wait()).collect();
                received.extend(left.iter().chain(&right));
                received
            };
            let mut all = thread::scope(|scope| {
                let other = scope.spawn(receive);
                [receive(), other.join().unwrap()].concat()
            });
            all.sort();
            assert!(all.into_iter().eq(0..ROUNDS));
        }
    });
}

#[test]
fn a_mapper_runs_when_the_other_arms_have_stopped_waiting() {
    watched(|| {
        let [(tx, rx), (other_tx, other)] = [0, 0].map(bounded);
        let select = |extra: &Receiver<()>| {
            let selector = Selector::new().recv(&other, |_| unreachable!());
            let selector = selector.recv(extra, |_| unreachable!());
            selector.recv(&rx, |_| other_tx.try_send(2).is_err()).wait()
        };
        assert!(once_waiting(select, || tx.send(1).unwrap()));
    });
}

#[test]
fn a_selector_waits_in_a_thread_locals_destructor() {
    struct Farewell(Sender<u8>, Receiver<u8>);

    impl Drop for Farewell {
        fn drop(&mut self) {
            let idle = Selector::new().recv(&self.1, drop).wait_timeout(Duration::from_millis(1));
            Selector::new().send(&self.0, idle.is_err().into(), drop).recv(&self.1, drop).wait();
        }
    }

    thread_local!(static FAREWELL: Cell<Option<Farewell>> = const { Cell::new(None) });
    watched(|| {
        let ((tx, rx), (_idle_tx, idle)) = (bounded(0), bounded(0));
        let thread = thread::spawn(move || FAREWELL.set(Some(Farewell(tx, idle))));
        assert_eq!(rx.recv(), Ok(1));
        thread.join().unwrap();
    });
}

#[test]
fn a_selector_in_order_takes_the_first_arm_that_is_ready() {
    let channels = [(); 3].map(|()| unbounded());
    for _ in 0..20 {
        channels.iter().enumerate().skip(1).for_each(|(n, (tx, _))| tx.send(n).unwrap());
        let select =
            || channels.iter().fold(Selector::in_order(), |all, it| all.recv(&it.1, Result::ok));
        assert_eq!([select().wait(), select().wait()], [Some(1), Some(2)]);
    }
}

/// Lets `round` take what a waiting selector was woken for, once it has gone back to sleep each time.
/// Returns the rounds that this took until the selector was served.
#[cfg(all(target_os = "linux", not(miri)))]
fn rounds_until_served(
    select: impl FnOnce() + Send,
    is_waiting: impl Fn() -> bool,
    mut round: impl FnMut(),
) -> usize {
    let (stat_tx, stat) = bounded(1);
    thread::scope(|scope| {
        let selecting = scope.spawn(move || {
            stat_tx.send(std::fs::canonicalize("/proc/thread-self/stat").unwrap()).unwrap();
            select();
        });
        let stat = stat.recv().unwrap();
        let sleeps = || std::fs::read_to_string(&stat).is_ok_and(|it| it.contains(") S "));
        (0..)
            .take_while(|_| {
                while !(selecting.is_finished() || is_waiting() && sleeps()) {
                    thread::yield_now();
                }
                !selecting.is_finished()
            })
            .map(|_| round())
            .count()
    })
}

#[test]
#[cfg(all(target_os = "linux", not(miri)))]
fn a_selectors_send_gets_past_plain_sends() {
    watched(|| {
        for capacity in [0, 1, 4] {
            let (tx, rx) = wfchan::bounded(capacity);
            while tx.try_send(0).is_ok() {}
            let (own, mut rival) = (Sender::from(tx.clone()), tx.send(0));
            let task = Task::waiting_on(&mut rival);
            let rounds = rounds_until_served(
                || Selector::new().send(&own, 1, Result::unwrap).wait(),
                || tx.waiting_senders() == 2,
                || {
                    futures::executor::block_on(rx.recv()).unwrap();
                    while task.poll(&mut rival).is_ready() {
                        rival = tx.send(0);
                    }
                },
            );
            assert!(rounds <= 20, "{rounds} rounds at capacity {capacity}");
        }
    });
}

#[test]
#[cfg(all(target_os = "linux", not(miri)))]
fn a_selectors_receive_gets_past_plain_receives() {
    watched(|| {
        for capacity in [0, 1, 4] {
            let (tx, rx) = wfchan::bounded(capacity);
            let (own, mut rival) = (Receiver::from(rx.clone()), rx.recv());
            let task = Task::waiting_on(&mut rival);
            let rounds = rounds_until_served(
                || Selector::new().recv(&own, Result::unwrap).wait(),
                || tx.waiting_receivers() == 2,
                || {
                    let _ = tx.try_send(());
                    while task.poll(&mut rival).is_ready() {
                        rival = rx.recv();
                    }
                },
            );
            assert!(rounds <= 20, "{rounds} rounds at capacity {capacity}");
        }
    });
}

#[test]
fn a_selector_can_be_woken_while_a_woken_sender_has_yet_to_run() {
    watched(|| {
        let (tx, rx) = wfchan::bounded(1);
        let (own, (_idle_tx, idle)) = (Receiver::from(rx.clone()), bounded(1));
        tx.try_send(0).unwrap();
        let mut woken = tx.send(1);
        let task = Task::waiting_on(&mut woken);
        rx.try_recv().unwrap();
        thread::scope(|scope| {
            let selecting = scope
                .spawn(|| Selector::new().recv(&own, Result::ok).recv(&idle, Result::ok).wait());
            // A selector that only napped would never be counted.
            while rx.waiting_receivers() == 0 {
                thread::yield_now();
            }
            assert_eq!(task.poll(&mut woken), Ready(Ok(())));
            assert_eq!(selecting.join().unwrap(), Some(1));
        });
    });
}
