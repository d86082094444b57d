//! `force_send`.

use crate::flavours::*;
use crate::task::{Task, now};
use wfchan::SendError;

#[test]
fn displaces_the_oldest_message_of_a_full_channel() {
    on(SMALL, |capacity| {
        let (tx, rx) = full(capacity);
        let held = capacity.unwrap() as u32;
        for n in 0..200 {
            assert_eq!(tx.force_send(held + n), Ok(Some(n)));
            assert!(Some(tx.len()) == capacity && tx.is_full());
        }
        assert_eq!(drain(&rx), Vec::from_iter(200..200 + held));
        (0..held).for_each(|n| assert_eq!(tx.force_send(n), Ok(None)));
        assert!(tx.try_send(0).unwrap_err().is_full());
    });
}

#[test]
fn displaces_nothing_from_a_channel_that_never_fills() {
    on(ENDLESS, |capacity| {
        let (tx, rx) = open(capacity);
        (0..200_u32).for_each(|n| assert_eq!(tx.force_send(n), Ok(None)));
        assert_eq!(drain(&rx), Vec::from_iter(0..200));
    });
}

#[test]
fn wakes_a_receiver() {
    on(ALL, |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        let mut recv = rx.recv();
        let task = Task::waiting_on(&mut recv);
        assert_eq!(tx.force_send(1), Ok(None));
        assert!(task.is_woken());
        assert_eq!(now(recv), Ok(1));
    });
}

#[test]
fn displaces_its_own_message_when_no_other_can_go() {
    on(FILLABLE, |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        let permits = Vec::from_iter(std::iter::from_fn(|| tx.try_reserve().ok()));
        assert_eq!(tx.force_send(77), Ok(Some(77)));
        permits.into_iter().for_each(|permit| permit.send(1).unwrap());
        assert_eq!(drain(&rx), vec![1; capacity.unwrap()]);
    });
}

#[test]
fn displaces_nothing_from_a_closed_channel() {
    on(ALL, |capacity| {
        let (tx, rx, count) = loaded(capacity);
        tx.close();
        assert_eq!(tx.force_send(77), Err(SendError(77)));
        assert_eq!(drain(&rx), Vec::from_iter(0..count));
    });
}
