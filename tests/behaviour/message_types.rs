//! Messages of awkward types, through every form, on a 2 MiB stack.

use crate::flavours::*;
use crate::forms::{can_meet, recv_forms, send_forms};
use crate::task::Task;
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

/// Sends a few messages through each send form and each receive form, and has one refused.
fn through_every_form<T: Send>(
    capacity: Capacity,
    make: impl Fn(u8) -> T + Sync,
    check: impl Fn(&T, u8),
) {
    let (sends, recvs) = (send_forms(), recv_forms());
    for ((send_name, send), (recv_name, recv)) in sends.into_iter().zip(recvs.into_iter().rev()) {
        assert!(can_meet(send_name, recv_name));
        let (tx, rx) = open(capacity);
        thread::scope(|scope| {
            let name = format!("{send_name} at capacity {capacity:?}");
            let sender = thread::Builder::new().name(name).stack_size(2 << 20);
            let sender = sender.spawn_scoped(scope, || {
                (0..10).for_each(|n| assert!(send(&tx, make(n)).is_none()));
                tx.close();
            });
            (0..10).for_each(|n| check(recv(&rx).as_ref().unwrap(), n));
            assert!(recv(&rx).is_none());
            sender.unwrap().join().unwrap();
        });
        check(send(&tx, make(77)).as_ref().unwrap(), 77);
    }
}

/// Receives all that a channel holds as one batch.
fn in_a_batch<T>(capacity: Capacity, make: impl Fn(u8) -> T, check: impl Fn(&T, u8)) {
    let (_tx, rx, count) = loaded_with(capacity, |n| make(n as u8));
    let mut batch = Vec::new();
    assert_eq!(rx.recv_many_blocking(&mut batch, 9), count as usize);
    batch.iter().zip(0..).for_each(|(message, n)| check(message, n));
}

/// Takes the paths on which a message is displaced, cancelled or dropped unreceived.
fn undelivered<T>(capacity: Capacity, make: impl Fn(u8) -> T) {
    let (tx, rx, _) = loaded_with(capacity, |_| make(0));
    let fills = FILLABLE.contains(&capacity);
    // A frame for each, since a debug build gives every temporary a place of its own.
    let sends: [&dyn Fn() -> bool; 3] = [
        &|| matches!(tx.force_send(make(1)), Ok(Some(_))),
        &|| Task::new().poll(&mut tx.send(make(2))).is_pending(),
        &|| tx.send_timeout(make(3), std::time::Duration::ZERO).is_err(),
    ];
    assert_eq!(sends.map(|finds_no_room| finds_no_room()), [fills; 3]);
    drop(rx);
    assert!(tx.is_empty());
}

#[test]
fn zero_sized_messages_are_counted_and_dropped_once() {
    static ALIVE: AtomicUsize = AtomicUsize::new(0);
    struct Unit;
    impl Drop for Unit {
        fn drop(&mut self) {
            assert_ne!(ALIVE.fetch_sub(1, SeqCst), 0);
        }
    }

    on(ALL, |capacity| {
        let make = |_| {
            ALIVE.fetch_add(1, SeqCst);
            Unit
        };
        through_every_form(capacity, make, |_, _| assert_ne!(ALIVE.load(SeqCst), 0));
        in_a_batch(capacity, make, |_, _| assert_ne!(ALIVE.load(SeqCst), 0));
        undelivered(capacity, make);
        assert_eq!(ALIVE.load(SeqCst), 0);
    });
}

#[test]
fn over_aligned_messages() {
    // A debug build checks the alignment of the pointers that it dereferences.
    #[repr(align(4096))]
    struct Page(u8);

    on(ALL, |capacity| {
        through_every_form(capacity, Page, |page, n| assert_eq!(page.0, n));
        in_a_batch(capacity, Page, |page, n| assert_eq!(page.0, n));
        undelivered(capacity, Page);
    });
}

type Large = [u8; 64 << 10];

fn large(fill: u8) -> Large {
    [fill; 64 << 10]
}

#[test]
fn messages_of_64_kib() {
    on(ALL, |capacity| {
        through_every_form(capacity, large, |message, n| assert!(*message == large(n)));
        in_a_batch(capacity, large, |message, n| assert!(*message == large(n)));
        undelivered(capacity, large);
    });
}

#[test]
fn messages_of_64_kib_awaited_in_a_task() {
    on(ALL, |capacity| {
        let (tx, rx) = open(capacity);
        let mut send = Box::pin(async { tx.send(large(1)).await.is_ok() });
        let mut recv = Box::pin(async { rx.recv().await.is_ok_and(|message| message[9] == 1) });
        let both = futures::future::join(&mut send, &mut recv);
        assert_eq!(futures::executor::block_on(both), (true, true));
    });
}

#[test]
fn values_of_64_kib_in_the_queue() {
    on(&[None], |_| {
        let handle = wfchan::queue::Queue::new().handle();
        (0..10).for_each(|n| handle.enqueue(large(n)));
        (0..5).for_each(|n| assert!(handle.dequeue() == Some(large(n))));
    });
}

#[test]
fn borrowed_messages_that_are_send_but_not_sync() {
    on(ALL, |capacity| {
        let numbers = Vec::from_iter(0..=u8::MAX);
        let make = |n| Cell::new(&numbers[usize::from(n)]);
        through_every_form(capacity, make, |message, n| assert_eq!(*message.get(), n));
    });
}

#[test]
fn messages_that_are_not_send_work_on_one_thread() {
    let message = std::rc::Rc::new(7);
    let (tx, rx) = wfchan::bounded(1);
    tx.try_send(message.clone()).unwrap();
    assert_eq!(rx.try_recv(), Ok(message));
}
