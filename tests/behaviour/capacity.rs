//! Exact capacity, `len` and its relatives.

use crate::flavours::*;
use crate::task::Task;
use wfchan::TrySendError;

#[test]
fn a_channel_holds_exactly_its_capacity_lap_after_lap() {
    on(&[1, 2, 3, 7, 8, 9, 63, 64, 65, 1000].map(Some), |capacity| {
        let (tx, rx) = open(capacity);
        let capacity = capacity.unwrap() as u32;
        for _ in 0..3 {
            (0..capacity).for_each(|n| tx.try_send(n).unwrap());
            for n in 0..capacity {
                assert_eq!(tx.try_send(0), Err(TrySendError::Full(0)));
                assert_eq!(rx.try_recv(), Ok(n));
                assert_eq!(tx.try_send(capacity + n), Ok(()));
            }
            assert_eq!(drain(&rx), Vec::from_iter(capacity..2 * capacity));
        }
    });
}

#[test]
fn huge_capacities_are_neither_rounded_nor_wrapped() {
    let half = usize::MAX / 2;
    let word = usize::MAX >> (usize::BITS / 2);
    on(&[word, word + 1, half, half + 1, usize::MAX - 1, usize::MAX].map(Some), |capacity| {
        let (tx, rx) = open(capacity);
        for _ in 0..3 {
            (0..200_u32).for_each(|n| tx.try_send(n).unwrap());
            assert_eq!((tx.capacity(), tx.len(), tx.is_full()), (capacity, 200, false));
            assert_eq!(drain(&rx).len(), 200);
        }
    });
}

#[test]
fn channel_is_unbounded() {
    let (tx, rx) = wfchan::channel::<u32>();
    assert_eq!((tx.capacity(), rx.capacity()), (None, None));
}

#[test]
fn len_and_its_relatives_agree_on_both_sides() {
    on(ALL, |capacity| {
        let (tx, rx) = open(capacity);
        let check = |len| {
            let expected = (len, len == 0, Some(len) == capacity, capacity);
            assert_eq!((tx.len(), tx.is_empty(), tx.is_full(), tx.capacity()), expected);
            assert_eq!((rx.len(), rx.is_empty(), rx.is_full(), rx.capacity()), expected);
        };
        let most = capacity.unwrap_or(200).min(200);
        assert!(rx.try_recv().is_err());
        for len in 0..most {
            check(len);
            tx.try_send(0_u32).unwrap();
        }
        tx.close();
        for len in (1..=most).rev() {
            assert!(tx.try_send(0).is_err());
            check(len);
            rx.try_recv().unwrap();
        }
        assert!(rx.try_recv().is_err());
        check(0);
    });
}

#[test]
fn a_waiting_send_is_not_counted_and_takes_no_room() {
    on(SMALL, |capacity| {
        let (tx, rx) = full(capacity);
        let mut send = tx.send(77);
        Task::waiting_on(&mut send);
        assert_eq!(Some(rx.len()), capacity);
        rx.try_recv().unwrap();
        assert_eq!(tx.try_send(78), Ok(()));
    });
}

#[test]
fn free_slots_count_messages_and_permits() {
    on(BUFFERED, |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        let check = |taken| {
            assert_eq!([tx.free_slots(), rx.free_slots()], [capacity.map(|all| all - taken); 2]);
        };
        for n in 0..200 {
            check(0);
            let permit = tx.try_reserve().unwrap();
            check(1);
            permit.send(n).unwrap();
            check(1);
            rx.try_recv().unwrap();
        }
    });
    let (tx, rx, _) = loaded(Some(0));
    assert_eq!([tx.free_slots(), rx.free_slots()], [Some(0); 2]);
}
