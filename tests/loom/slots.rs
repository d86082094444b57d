//! Races for a bounded channel's slots, and the data that a slot can guard.

use crate::model::Outcome::Full;
use crate::model::channel::{self, Receiver, Sender};
use crate::model::execution::note;
use crate::model::memory::Exclusive;
use crate::model::rig::Op::*;
use crate::model::rig::Rig;
use crate::model::site::{Kind, Site};
use crate::model::thread;
use crate::{RACE, Race, check};
use std::sync::Arc;

const TWO_SLOTS: Race = Race { capacity: Some(2), preemptions: 2, ..RACE };
const FULL: Race = Race { capacity: Some(1), setup: &[TryReserveAndSend], preemptions: 2, ..RACE };

#[test]
fn a_reservation_meets_sends() {
    Race {
        parts: &[|rig| rig.all(&[TryReserveAndSend]), |rig| rig.all(&[TrySend, TrySend])],
        reaches: &["overdrawn"],
        ..TWO_SLOTS
    }
    .check();
}

#[test]
fn a_batch_meets_a_send_and_a_receive() {
    Race {
        setup: &[TrySend],
        parts: &[|rig| rig.all(&[TrySendMany(2)]), |rig| rig.all(&[TrySend, TryRecvMany(2)])],
        reaches: &["overdrawn"],
        ..TWO_SLOTS
    }
    .check();
}

#[test]
fn a_reservation_meets_a_forced_send() {
    Race {
        parts: &[|rig| rig.all(&[TryReserveAndSend]), |rig| rig.all(&[TrySend, ForceSend])],
        ..TWO_SLOTS
    }
    .check();
}

#[test]
fn a_send_keeps_its_slot_when_a_receive_gives_its_cell_up() {
    Race {
        capacity: Some(1),
        parts: &[|rig| rig.all(&[TrySend]), |rig| rig.all(&[TryRecv, TrySend])],
        reaches: &["cell given up", "overdrawn"],
        preemptions: 2,
        ..RACE
    }
    .check();
}

#[test]
fn a_bounded_send_wakes_a_receiver() {
    Race {
        capacity: Some(1),
        // The tail's shortcut leads to cell 3.
        setup: &[TrySend, TryRecv, TrySend, TryRecv],
        parts: &[|rig| rig.all(&[TrySend]), |rig| rig.all(&[Recv])],
        reaches: &["listening"],
        preemptions: 2,
        ..RACE
    }
    .check();
}

#[test]
fn a_receive_wakes_a_sender_that_has_overdrawn() {
    Race {
        parts: &[|rig| rig.all(&[Send]), |rig| rig.all(&[TryRecv])],
        reaches: &["overdrawn"],
        ..FULL
    }
    .check();
}

#[test]
fn an_overdraft_leaves_no_sender_asleep_beside_a_slot() {
    fn receive_and_send(rig: &Rig) {
        rig.all(&[TryRecv, Send]);
    }
    // The permit is dropped, so the send has a slot in the end whoever gets it first.
    Race {
        parts: &[|rig| rig.all(&[CancelledReserve]), receive_and_send],
        reaches: &["overdrawn"],
        ..FULL
    }
    .check();
}

#[test]
fn a_slot_that_has_been_freed_is_not_reported_full() {
    Race { parts: &[|rig| rig.all(&[TryRecv]), |rig| rig.all(&[SendOnce])], ..FULL }.check();
    Race { parts: &[|rig| rig.all(&[TryRecv]), |rig| rig.all(&[TrySendMany(2)])], ..FULL }.check();
}

#[test]
fn the_only_sender_gets_the_room_that_it_was_told_of() {
    fn send(rig: &Rig) {
        let len = rig.tx.len();
        assert!(rig.call(TrySend) != Full || len == 1, "the room was not there");
    }
    Race { parts: &[send, |rig| rig.all(&[TryRecv])], reaches: &["overdrawn"], ..FULL }.check();
}

/// A channel's one free slot, as the lock of some plain data.
struct Lock {
    tx: Sender<u8>,
    rx: Receiver<u8>,
    data: Exclusive,
}

/// Takes the slot if it is free, uses the data, and frees the slot.
type Visit = fn(&Lock) -> Option<()>;

impl Lock {
    fn use_data(&self) {
        self.data.enter(Site::here(Kind::Plain), || ());
    }

    fn by_send(&self) -> Option<()> {
        self.tx.try_send(0).ok()?;
        self.use_data();
        self.rx.try_recv().map(|_| Some(())).unwrap()
    }

    fn by_batch(&self) -> Option<()> {
        // A batch of one would draw its slot as a send does. One of two cannot be sent in full.
        let mut batch = vec![0, 0];
        let _ = self.tx.try_send_many(&mut batch);
        (batch.len() == 1).then_some(())?;
        self.use_data();
        self.rx.try_recv_many(&mut Vec::new(), 1).map(|_| Some(())).unwrap()
    }

    fn by_permit(&self) -> Option<()> {
        self.tx.try_reserve().map(|_permit| self.use_data()).ok()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Slots {
    Loose,
    /// It has been full, so sends look before they draw.
    Tight,
    /// Reservations hold all but one of the most that there can be.
    Vast,
}

/// The first thread visits twice, so the other can also go by the count of freed slots that it leaves.
fn slot_guards_data(slots: Slots, first: Visit, other: Visit) {
    check(2, &["data handed on"], move || {
        let (tx, rx) = channel::bounded(if slots == Slots::Vast { usize::MAX } else { 1 });
        let lock = Arc::new(Lock { tx, rx, data: Exclusive::new() });
        // Into the middle of a segment: a change of segments would order the threads by itself.
        (0..2).for_each(|_| lock.by_send().unwrap());
        let held = match slots {
            Slots::Loose => None,
            Slots::Tight => lock.tx.try_reserve().ok().and_then(|_permit| lock.by_send()).and(None),
            Slots::Vast => {
                Some([(); 2].map(|()| lock.tx.try_reserve_many(usize::MAX / 2).unwrap()))
            }
        };
        let shared = lock.clone();
        let rival = thread::spawn(move || _ = other(&shared).inspect(|()| note("data handed on")));
        (0..2).for_each(|_| _ = first(&lock));
        rival.join();
        drop(held);
    });
}

#[test]
fn a_send_comes_after_the_receive_that_freed_its_slot() {
    for slots in [Slots::Loose, Slots::Tight, Slots::Vast] {
        slot_guards_data(slots, Lock::by_send, Lock::by_send);
    }
}

#[test]
fn a_batch_comes_after_the_batch_that_freed_its_slot() {
    for slots in [Slots::Loose, Slots::Tight] {
        slot_guards_data(slots, Lock::by_batch, Lock::by_batch);
    }
}

#[test]
fn a_permit_comes_after_the_receive_that_freed_its_slot() {
    for slots in [Slots::Loose, Slots::Tight] {
        slot_guards_data(slots, Lock::by_send, Lock::by_permit);
    }
}

#[test]
fn any_call_comes_after_the_dropped_permit_that_freed_its_slot() {
    for other in [Lock::by_send, Lock::by_batch, Lock::by_permit] {
        slot_guards_data(Slots::Loose, Lock::by_permit, other);
    }
}

/// One receive frees two slots. The send that takes the second need not look at the receivers' count.
#[test]
fn a_send_comes_after_a_receive_that_only_another_send_has_seen() {
    check(2, &["data handed on"], || {
        let (tx, rx) = channel::bounded(2);
        let lock = Arc::new(Lock { tx, rx, data: Exclusive::new() });
        lock.tx.try_send_many(&mut vec![0, 0]).unwrap();
        let (first, second) = (lock.clone(), lock.clone());
        let rivals = [
            thread::spawn(move || _ = first.tx.try_reserve()),
            thread::spawn(move || _ = second.by_permit().inspect(|()| note("data handed on"))),
        ];
        lock.use_data();
        assert_eq!(lock.rx.try_recv_many(&mut Vec::new(), 2), Ok(2));
        rivals.into_iter().for_each(|thread| thread.join());
    });
}
