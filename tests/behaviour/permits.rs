//! `reserve`, `try_reserve`, `reserve_owned` and their permits.

use crate::flavours::*;
use crate::task::{Task, now};
use wfchan::{SendError, TryRecvError, TrySendError};

#[test]
fn a_permit_takes_a_slot_but_is_not_a_message() {
    on(SMALL, |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        let permits = Vec::from_iter(std::iter::from_fn(|| tx.try_reserve().ok()));
        assert_eq!(Some(permits.len()), capacity);
        assert!(tx.is_full() && tx.is_empty());
        assert_eq!(tx.try_send(77), Err(TrySendError::Full(77)));
        assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
        permits.into_iter().for_each(|permit| permit.send(1).unwrap());
        assert!(tx.is_full());
        assert_eq!(Some(drain(&rx).len()), capacity);
    });
}

#[test]
fn order_is_that_of_sending_and_not_of_reserving() {
    on(&[None, Some(3), Some(usize::MAX)], |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        let first = now(tx.reserve()).unwrap();
        let second = now(tx.clone().reserve_owned()).unwrap();
        tx.try_send(1).unwrap();
        second.send(2).unwrap();
        first.send(3).unwrap();
        assert_eq!(drain(&rx), [1, 2, 3]);
    });
}

#[test]
fn a_dropped_permit_frees_its_slot_and_wakes_a_sender() {
    on(SMALL, |capacity| {
        for is_owned in [false, true] {
            let (tx, rx) = full(capacity);
            rx.try_recv().unwrap();
            let borrowed = (!is_owned).then(|| now(tx.reserve()).unwrap());
            let owned = is_owned.then(|| now(tx.clone().reserve_owned()).unwrap());
            let mut send = tx.send(77);
            let task = Task::waiting_on(&mut send);
            drop((borrowed, owned));
            assert!(task.is_woken());
            assert_eq!(now(send), Ok(()));
            assert!(tx.is_full());
        }
    });
}

#[test]
fn a_permit_returns_the_message_once_the_channel_has_closed() {
    on(&[None, Some(0), Some(2), Some(usize::MAX)], |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        let mut receives = [rx.recv(), rx.recv()];
        let _tasks = receives.each_mut().map(Task::waiting_on);
        let (borrowed, owned) = (tx.try_reserve(), now(tx.clone().reserve_owned()));
        rx.close();
        assert_eq!(rx.try_recv(), Err(TryRecvError::Closed));
        assert_eq!(borrowed.unwrap().send(1), Err(SendError(1)));
        assert_eq!(owned.unwrap().send(2), Err(SendError(2)));
        assert_eq!(rx.try_recv(), Err(TryRecvError::Closed));
    });
}

#[test]
fn an_owned_permit_is_a_sender_until_it_is_used_or_dropped() {
    on(BUFFERED, |capacity| {
        for is_used in [false, true] {
            let (tx, rx) = open::<u32>(capacity);
            let permit = now(tx.reserve_owned()).unwrap();
            assert_eq!((rx.is_closed(), rx.sender_count()), (false, 1));
            is_used.then_some(permit).into_iter().for_each(|permit| permit.send(1).unwrap());
            assert_eq!((rx.is_closed(), rx.len()), (true, usize::from(is_used)));
        }
    });
}

#[test]
fn a_cancelled_reservation_holds_nothing() {
    on(SMALL, |capacity| {
        let (tx, rx) = full(capacity);
        let (mut borrowed, mut owned) = (tx.reserve(), tx.clone().reserve_owned());
        let _tasks = (Task::waiting_on(&mut borrowed), Task::waiting_on(&mut owned));
        drain(&rx);
        drop((borrowed, owned));
        assert_eq!(tx.sender_count(), 1);
        assert_eq!(Some((0..).take_while(|&n| tx.try_send(n).is_ok()).count()), capacity);
    });
}

#[test]
fn try_reserve_owned_returns_the_sender_when_it_fails() {
    on(FILLABLE, |capacity| {
        let (tx, rx) = full(capacity);
        let Err(TrySendError::Full(tx)) = tx.try_reserve_owned() else { panic!("not full") };
        assert_eq!((rx.is_closed(), rx.sender_count()), (false, 1));
        drain(&rx);
        let mut recv = rx.recv();
        Task::waiting_on(&mut recv);
        tx.clone().try_reserve_owned().unwrap().send(7).unwrap();
        assert_eq!(now(recv), Ok(7));
        rx.close();
        let Err(TrySendError::Closed(tx)) = tx.try_reserve_owned() else { panic!("not closed") };
        assert_eq!(tx.sender_count(), 1);
    });
}

#[test]
fn releasing_an_owned_permit_frees_its_slot_and_keeps_the_channel_open() {
    on(BUFFERED, |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        let tx = tx.try_reserve_owned().unwrap().release();
        assert_eq!((rx.is_closed(), rx.sender_count(), tx.free_slots()), (false, 1, capacity));
        drop(tx);
        assert!(rx.is_closed());
    });
    let (tx, _rx) = wfchan::bounded(1);
    let permit = tx.clone().try_reserve_owned().unwrap();
    let mut send = tx.send(1);
    let task = Task::waiting_on(&mut send);
    assert!(permit.release().same_channel(&tx) && task.is_woken());
    assert_eq!(now(send), Ok(()));
}

#[test]
fn an_owned_permit_knows_its_channel() {
    on(&[None, Some(3)], |capacity| {
        let ((tx, _rx), (other_tx, _other_rx)) = (open::<u32>(capacity), open(capacity));
        let [first, second, other] =
            [&tx, &tx, &other_tx].map(|tx| tx.clone().try_reserve_owned().unwrap());
        assert!(first.same_channel(&second) && !first.same_channel(&other));
        assert!(first.same_channel_as_sender(&tx) && !first.same_channel_as_sender(&other_tx));
    });
}
