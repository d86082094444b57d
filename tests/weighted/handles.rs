//! Weak handles, gauges and `Debug`.

use crate::executors::alone;
use crate::rig::*;
use crate::task::{Task, now};
use std::future::ready;

#[test]
fn a_weak_handle_neither_keeps_the_channel_open_nor_upgrades_on_a_closed_one() {
    for ending in ["close", "the sender goes", "the receiver goes"] {
        let (tx, rx) = open(5);
        let (weak_tx, weak_rx) = (tx.downgrade().clone(), rx.downgrade().clone());
        match ending {
            "close" => assert!(tx.close()),
            "the sender goes" => drop(tx),
            _ => drop(rx),
        }
        assert!(weak_tx.is_closed() && weak_rx.is_closed(), "{ending}");
        assert!(weak_tx.upgrade().is_none() && weak_rx.upgrade().is_none(), "{ending}");
    }
}

#[test]
fn an_upgraded_handle_keeps_the_channel_open_and_weighs_as_before() {
    let (tx, rx) = open(5);
    let (new_tx, new_rx) = (tx.downgrade().upgrade().unwrap(), rx.downgrade().upgrade().unwrap());
    drop((tx, rx));
    assert_eq!((new_tx.try_send(7), new_rx.weight(), take(&new_rx)), (Ok(()), 7, Ok(7)));
}

#[test]
fn every_handle_counts_messages_and_not_weight() {
    let (tx, rx) = open(10);
    let (weak_tx, weak_rx) = (tx.downgrade(), rx.downgrade());
    let assert_totals = |sent: u64, received: u64| {
        macro_rules! on_each {
            ($($it:ident),*) => {$(
                assert_eq!(($it.total_sent(), $it.total_received()), (sent, received));
                assert_eq!(($it.len() as u64, $it.is_empty()), (sent - received, sent == received));
            )*};
        }
        on_each!(tx, rx, weak_tx, weak_rx);
    };
    assert_totals(0, 0);
    assert!(take(&rx).is_err() && alone(rx.recv()).is_none());
    [3, 3, 3, 3].into_iter().for_each(|weight| tx.try_send(weight).unwrap());
    assert!(tx.try_send(1).is_err() && alone(tx.send(1)).is_none());
    assert_totals(4, 0);
    let _held = rx.try_recv().unwrap();
    assert_totals(4, 1);
    assert_eq!(now(rx.recv_many_until(&mut Vec::new(), 100, ready(()))), 3);
    tx.close();
    assert!(tx.try_send(1).is_err() && take(&rx).is_err());
    assert_totals(4, 4);
}

#[test]
fn every_waiter_counts_on_its_own_side_until_it_ends() {
    on_every_wait(|channel| {
        let Stalled { tx, rx, wait } = &channel;
        let (weak_tx, weak_rx) = (tx.downgrade(), rx.downgrade());
        let assert_waiting = |count| {
            let expected = if wait.receives() { (0, count) } else { (count, 0) };
            assert_eq!((tx.waiting_senders(), tx.waiting_receivers()), expected);
            assert_eq!((rx.waiting_senders(), rx.waiting_receivers()), expected);
            assert_eq!((weak_tx.waiting_senders(), weak_tx.waiting_receivers()), expected);
            assert_eq!((weak_rx.waiting_senders(), weak_rx.waiting_receivers()), expected);
        };
        let (_unpolled, mut waiters) = (channel.start(), Vec::new());
        for count in 0..40 {
            assert_waiting(count);
            waiters.push(channel.waiter().0);
        }
        waiters.truncate(15);
        assert_waiting(15);
        tx.close();
        waiters.into_iter().for_each(|waiter| assert!(!now(waiter)));
        assert_waiting(0);
    });
}

#[test]
fn a_half_filled_batch_counts_as_one_waiting_receiver() {
    let ((tx, rx), mut batch) = (loaded(10, &[1]), Vec::new());
    let mut gather = rx.recv_many_until(&mut batch, 9, std::future::pending::<()>());
    let _task = Task::waiting_on(&mut gather);
    assert_eq!((tx.waiting_senders(), tx.waiting_receivers()), (0, 1));
}

#[test]
fn handles_print_their_names() {
    let (tx, rx) = open(5);
    let handles = (&tx, &rx, tx.downgrade(), rx.downgrade());
    let names = "(Sender { .. }, Receiver { .. }, WeakSender { .. }, WeakReceiver { .. })";
    assert_eq!(format!("{handles:?}"), names);
}
