//! Counts, identity and weak handles.

use crate::flavours::*;

#[test]
fn counts_follow_strong_handles_only() {
    on(ALL, |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        let check = |expected| {
            assert_eq!((tx.sender_count(), tx.receiver_count()), expected);
            assert_eq!((rx.sender_count(), rx.receiver_count()), expected);
        };
        let (weak_tx, weak_rx) = (tx.downgrade().clone(), rx.downgrade().clone());
        check((1, 1));
        let clones = (tx.clone(), tx.clone(), rx.clone());
        check((3, 2));
        let upgraded = (weak_tx.upgrade(), weak_rx.upgrade());
        check((4, 3));
        drop((clones, upgraded, weak_tx, weak_rx));
        check((1, 1));
    });
}

#[test]
fn same_channel_tells_channels_apart() {
    on(ALL, |capacity| {
        let ((tx, rx), (other_tx, other_rx)) = (open::<u32>(capacity), open(capacity));
        assert!(tx.same_channel(&tx.clone()) && rx.same_channel(&rx.clone()));
        assert!(tx.same_channel(&tx.downgrade().upgrade().unwrap()));
        assert!(rx.same_channel(&rx.downgrade().upgrade().unwrap()));
        assert!(!tx.same_channel(&other_tx) && !rx.same_channel(&other_rx));
    });
}

#[test]
fn an_upgraded_handle_keeps_the_channel_open() {
    on(BUFFERED, |capacity| {
        let (first_tx, first_rx) = open::<u32>(capacity);
        let tx = first_tx.downgrade().upgrade().unwrap();
        let rx = first_rx.downgrade().upgrade().unwrap();
        drop((first_tx, first_rx));
        tx.try_send(1).unwrap();
        assert_eq!(rx.try_recv(), Ok(1));
    });
}

#[test]
fn a_weak_handle_neither_keeps_a_channel_open_nor_upgrades_on_a_closed_one() {
    on(ALL, |capacity| {
        for (keeps_tx, keeps_rx) in [(true, true), (true, false), (false, true), (false, false)] {
            let (tx, rx) = open::<u32>(capacity);
            let (weak_tx, weak_rx) = (tx.downgrade(), rx.downgrade());
            assert!(!(keeps_tx && keeps_rx) || tx.close());
            let (tx, rx) = (keeps_tx.then_some(tx), keeps_rx.then_some(rx));
            assert!(tx.iter().all(|tx| tx.is_closed()) && rx.iter().all(|rx| rx.is_closed()));
            assert!(weak_tx.upgrade().is_none() && weak_rx.upgrade().is_none());
        }
    });
}

#[test]
fn every_handle_counts_the_weak_ones() {
    on(ALL, |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        let check = |senders, receivers| {
            assert_eq!(
                [tx.weak_count(), tx.sender_weak_count(), rx.sender_weak_count()],
                [senders; 3]
            );
            assert_eq!([tx.receiver_weak_count(), rx.receiver_weak_count()], [receivers; 2]);
        };
        check(0, 0);
        let (weak_tx, weak_rx) = (tx.downgrade(), rx.downgrade());
        let more = (weak_tx.clone(), tx.downgrade(), weak_rx.clone());
        let strong = (weak_tx.upgrade(), tx.clone(), weak_rx.upgrade());
        check(3, 2);
        assert_eq!((weak_tx.weak_count(), weak_rx.weak_count()), (3, 2));
        assert_eq!([tx.strong_count(), rx.sender_strong_count(), weak_tx.strong_count()], [3; 3]);
        assert_eq!(weak_rx.strong_count(), 2);
        drop((more, strong));
        check(1, 1);
        drop((weak_tx, weak_rx));
        check(0, 0);
    });
}

#[test]
fn weak_handles_go_on_counting_when_the_strong_ones_have_gone() {
    on(ALL, |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        let (weak_tx, weak_rx) = (tx.downgrade(), rx.downgrade());
        drop(tx);
        assert!(weak_tx.upgrade().is_none() && weak_rx.upgrade().is_none());
        assert_eq!((weak_tx.strong_count(), weak_rx.strong_count()), (0, 1));
        drop(rx);
        let _clone = weak_tx.clone();
        assert_eq!((weak_tx.strong_count(), weak_tx.weak_count()), (0, 2));
        assert_eq!((weak_rx.strong_count(), weak_rx.weak_count()), (0, 1));
    });
}
