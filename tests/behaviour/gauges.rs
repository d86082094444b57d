//! The totals, what weak handles report, and `try_send_in_turn`.

use crate::executors::alone;
use crate::flavours::*;
use crate::forms::{can_meet, recv_forms, send_forms};
use crate::rival::while_repeating;
use crate::task::{Task, now};
use crate::waits::{Stalled, Wait, on_every_wait};
use crate::watchdog::watched;
use std::future::ready;
use std::thread;
use std::time::Duration;
use wfchan::{Receiver, Sender, TrySendError};

/// What has been sent and received, on which all four kinds of handle agree.
#[track_caller]
fn totals<T>(tx: &Sender<T>, rx: &Receiver<T>) -> (u64, u64) {
    let (weak_tx, weak_rx) = (tx.downgrade(), rx.downgrade());
    let totals = (tx.total_sent(), tx.total_received());
    assert_eq!((rx.total_sent(), rx.total_received()), totals);
    assert_eq!((weak_tx.total_sent(), weak_tx.total_received()), totals);
    assert_eq!((weak_rx.total_sent(), weak_rx.total_received()), totals);
    totals
}

#[test]
fn every_form_of_call_counts_its_message_once() {
    on(ALL, |capacity| {
        let ((tx, rx), mut count) = (open(capacity), 0);
        for (send_name, send) in send_forms() {
            for (recv_name, recv) in recv_forms() {
                if capacity == Some(0) && !can_meet(send_name, recv_name) {
                    continue;
                }
                assert_eq!(totals(&tx, &rx), (count, count), "before {send_name} to {recv_name}");
                thread::scope(|scope| {
                    scope.spawn(|| assert_eq!(send(&tx, 7), None));
                    assert_eq!(recv(&rx), Some(7));
                });
                count += 1;
            }
        }
        assert_eq!(totals(&tx, &rx), (count, count));
    });
}

#[test]
fn the_totals_differ_by_what_is_queued() {
    on(ALL, |capacity| {
        let (tx, rx, count) = loaded(capacity);
        for received in 0..=count {
            assert_eq!(totals(&tx, &rx), (count.into(), received.into()));
            let _ = rx.try_recv();
        }
    });
}

#[test]
fn a_batch_counts_the_messages_that_it_moved() {
    on(&[Some(150)], |capacity| {
        let (tx, rx) = open(capacity);
        assert!(tx.try_send_many(&mut vec![7; 200]).is_err());
        assert_eq!(rx.try_recv_many(&mut Vec::new(), 100), Ok(100));
        assert_eq!(totals(&tx, &rx), (150, 100));
        assert_eq!(alone(tx.send_many(&mut vec![7; 200])), None);
        assert_eq!(now(rx.recv_many(&mut Vec::new(), 1000)), 150);
        assert_eq!(totals(&tx, &rx), (250, 250));
    });
}

#[test]
fn calls_that_move_no_message_count_for_nothing() {
    on(FILLABLE, |capacity| {
        let ((tx, rx), count) = (full(capacity), capacity.unwrap() as u64);
        let fail_to_send = || {
            assert!(tx.try_send(1).is_err() && tx.try_send_many(&mut vec![1, 2]).is_err());
            assert!(tx.send_timeout(1, Duration::ZERO).is_err() && tx.try_reserve().is_err());
            assert!(now(tx.send_until(1, ready(()))).is_err());
            assert!(alone(tx.send(1)).is_none_or(|outcome| outcome.is_err()));
        };
        let fail_to_receive = || {
            assert!(rx.try_recv().is_err() && rx.try_recv_many(&mut Vec::new(), 9).is_err());
            assert!(alone(rx.recv()).is_none_or(|outcome| outcome.is_err()));
        };
        (0..100).for_each(|_| fail_to_send());
        assert_eq!(totals(&tx, &rx), (count, 0));
        drain(&rx);
        (0..100).for_each(|_| fail_to_receive());
        drop(tx.try_reserve());
        let permit = tx.try_reserve();
        assert_eq!(totals(&tx, &rx), (count, count));
        tx.close();
        permit.into_iter().for_each(|permit| assert!(permit.send(1).is_err()));
        (0..100).for_each(|_| _ = (fail_to_send(), fail_to_receive()));
        assert_eq!(totals(&tx, &rx), (count, count));
    });
}

/// The guarantees count `force_send` as a send and then a receive.
#[test]
fn a_displaced_message_counts_as_received() {
    on(SMALL, |capacity| {
        let ((tx, rx), count) = (full(capacity), capacity.unwrap() as u64);
        (0..5).for_each(|n| assert!(tx.force_send(n).unwrap().is_some()));
        assert_eq!(totals(&tx, &rx), (count + 5, 5));
    });
}

#[test]
fn the_totals_never_fall_and_are_exact_after_a_race() {
    for capacity in [None, Some(0), Some(1), Some(64)] {
        watched(format!("capacity {capacity:?}"), move || {
            // Receives often overtake the sending of a message this large, and so waste its cell.
            let (tx, rx) = open::<[u8; 4096]>(capacity);
            let (gauge, mut sent, mut received) = (tx.downgrade(), 0, 0);
            let send = || match tx.len() < 4 && tx.send_blocking([7; 4096]).is_ok() {
                true => sent += 1,
                false => thread::yield_now(),
            };
            while_repeating(send, || {
                let mut last = (0, 0);
                for look in 0..20_000 {
                    received += u64::from(rx.try_recv().is_ok());
                    let next = (gauge.total_sent(), gauge.total_received());
                    assert!(next.0 >= last.0 && next.1 >= last.1, "{next:?} after {last:?}");
                    last = next;
                    // The last looks are at sends that are refused.
                    (look == 19_000).then(|| rx.close());
                }
            });
            assert_eq!(totals(&tx, &rx), (sent, received));
        });
    }
}

#[test]
fn the_totals_never_fall_for_a_third_thread() {
    on(&[None, Some(1), Some(64)], |capacity| {
        let (tx, rx) = open::<[u8; 4096]>(capacity);
        let (mut sent, mut received) = (0, 0);
        let send = || sent += u64::from(tx.len() < 4 && tx.try_send([7; 4096]).is_ok());
        let mut last = (0, 0);
        let watch = || {
            let next = (rx.total_sent(), rx.total_received());
            assert!(next.0 >= last.0 && next.1 >= last.1, "{next:?} after {last:?}");
            last = next;
        };
        let receive = || (0..100_000).for_each(|_| received += u64::from(rx.try_recv().is_ok()));
        while_repeating(watch, || while_repeating(send, receive));
        assert_eq!(totals(&tx, &rx), (sent, received));
        assert!(last.0 <= sent && last.1 <= received);
    });
}

#[test]
fn a_weak_handle_watches_the_channel_drain_without_keeping_it_open() {
    on(ALL, |capacity| {
        let (tx, rx, count) = loaded(capacity);
        let (weak_tx, weak_rx) = (tx.downgrade(), rx.downgrade());
        let assert_state = |length: usize, is_closed| {
            let expected = (length, length == 0, capacity, is_closed);
            assert_eq!(
                (weak_tx.len(), weak_tx.is_empty(), weak_tx.capacity(), weak_tx.is_closed()),
                expected
            );
            assert_eq!(
                (weak_rx.len(), weak_rx.is_empty(), weak_rx.capacity(), weak_rx.is_closed()),
                expected
            );
        };
        assert_state(rx.len(), false);
        drop(tx);
        while !rx.is_empty() {
            assert_state(rx.len(), true);
            rx.try_recv().unwrap();
        }
        drop(rx);
        assert_state(0, true);
        assert_eq!([weak_tx.total_sent(), weak_rx.total_received()], [count.into(); 2]);
    });
}

#[test]
fn a_weak_handle_sees_an_empty_channel_once_the_last_receiver_has_gone() {
    on(ALL, |capacity| {
        let (tx, rx, count) = loaded(capacity);
        let weak = rx.downgrade();
        drop((rx, tx));
        assert_eq!((weak.len(), weak.is_closed(), weak.total_sent()), (0, true, count.into()));
    });
}

#[test]
fn weak_handles_count_the_waiters() {
    on_every_wait(|channel| {
        let (tx, rx, mut waiters) = (channel.tx.downgrade(), channel.rx.downgrade(), Vec::new());
        for count in 0..20 {
            let expected = if channel.wait.receives() { (0, count) } else { (count, 0) };
            assert_eq!((tx.waiting_senders(), tx.waiting_receivers()), expected);
            assert_eq!((rx.waiting_senders(), rx.waiting_receivers()), expected);
            waiters.push(channel.waiter());
        }
    });
}

#[test]
fn try_send_in_turn_is_try_send_while_no_sender_waits() {
    on(FILLABLE, |capacity| {
        let (tx, rx) = open(capacity);
        let room = capacity.unwrap() as u32;
        (0..room).for_each(|n| assert_eq!(tx.try_send_in_turn(n), Ok(())));
        assert_eq!(tx.try_send_in_turn(7), Err(TrySendError::Full(7)));
        assert_eq!(drain(&rx), Vec::from_iter(0..room));

        let mut recv = rx.recv();
        let task = Task::waiting_on(&mut recv);
        assert_eq!((tx.try_send_in_turn(8), task.is_woken(), now(recv)), (Ok(()), true, Ok(8)));
        rx.close();
        assert_eq!(tx.try_send_in_turn(9), Err(TrySendError::Closed(9)));
    });
    on(ENDLESS, |capacity| {
        let (tx, _rx) = open(capacity);
        (0..1000).for_each(|n| assert_eq!(tx.try_send_in_turn(n), Ok(())));
    });
}

#[test]
fn a_waiting_send_gets_past_producers_that_shed_load_in_turn_within_four_rounds() {
    on(&[1, 4, 64].map(Some), |capacity| {
        for wait in Wait::SENDS {
            let channel = Stalled::new(wait, capacity);
            let (mut waiter, task) = channel.waiter();
            let is_sent = (0..4).any(|_| {
                channel.admit_one();
                (0..3).for_each(|producer| _ = channel.tx.try_send_in_turn(producer));
                task.is_woken() && task.poll(&mut waiter).is_ready()
            });
            assert!(is_sent, "{wait:?}");
        }
    });
}

#[test]
fn a_neglected_send_keeps_try_send_in_turn_out_only_for_a_while_and_not_from_seeing_a_close() {
    on(SMALL, |capacity| {
        for closes in [false, true] {
            let channel = Stalled::new(Wait::Send, capacity);
            let (mut neglected, task) = channel.waiter();
            channel.admit_one();
            channel.overtake();
            assert!(task.poll(&mut neglected).is_pending());
            channel.admit_one();
            if closes {
                channel.rx.close();
                assert_eq!(channel.tx.try_send_in_turn(7), Err(TrySendError::Closed(7)));
            } else {
                assert!((0..100).any(|n| channel.tx.try_send_in_turn(n).is_ok()));
            }
        }
    });
}
