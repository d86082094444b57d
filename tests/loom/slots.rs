//! Races for a bounded channel's slots: fused with tickets, counted apart, and in the switch.

use crate::model::channel::{self, Receiver, Sender};
use crate::model::execution::note;
use crate::model::memory::Exclusive;
use crate::model::rig::Op::*;
use crate::model::site::{Kind, Site};
use crate::model::thread;
use crate::{RACE, Race, check};
use std::sync::Arc;

const SWITCH: Race =
    Race { capacity: Some(2), preemptions: 2, reaches: &["slots counted apart"], ..RACE };
const FULL_AND_APART: Race =
    Race { capacity: Some(1), setup: &[TryReserveAndSend], preemptions: 2, ..RACE };

#[test]
fn the_switch_meets_sends() {
    Race {
        parts: &[|rig| rig.all(&[TryReserveAndSend]), |rig| rig.all(&[TrySend, TrySend])],
        ..SWITCH
    }
    .check();
}

#[test]
fn the_switch_meets_a_receive() {
    Race {
        setup: &[TrySend],
        parts: &[|rig| rig.all(&[TryReserveAndSend]), |rig| rig.all(&[TryRecvMany(2)])],
        ..SWITCH
    }
    .check();
}

#[test]
fn two_calls_make_the_switch() {
    Race {
        parts: &[|rig| rig.all(&[TryReserveAndSend]), |rig| rig.all(&[TrySend, ForceSend])],
        ..SWITCH
    }
    .check();
}

#[test]
fn a_send_loses_its_slot_to_a_receive() {
    Race {
        capacity: Some(1),
        parts: &[|rig| rig.all(&[TrySend]), |rig| rig.all(&[TryRecv, TrySend])],
        reaches: &["slot lost"],
        preemptions: 2,
        ..RACE
    }
    .check();
}

#[test]
fn a_fused_send_wakes_a_receiver() {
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
fn a_receive_wakes_a_sender_when_slots_are_apart() {
    Race { parts: &[|rig| rig.all(&[Send]), |rig| rig.all(&[TryRecv])], ..FULL_AND_APART }.check();
}

#[test]
fn a_slot_that_has_been_freed_apart_is_not_reported_full() {
    Race { parts: &[|rig| rig.all(&[TryRecv]), |rig| rig.all(&[TrySend])], ..FULL_AND_APART }
        .check();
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
        self.tx.try_send_many(&mut vec![0]).ok()?;
        self.use_data();
        self.rx.try_recv_many(&mut Vec::new(), 1).map(|_| Some(())).unwrap()
    }

    fn by_permit(&self) -> Option<()> {
        self.tx.try_reserve().map(|_permit| self.use_data()).ok()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Slots {
    Fused,
    Apart,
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
            Slots::Fused => None,
            Slots::Apart => lock.by_permit().and(None),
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
    for slots in [Slots::Fused, Slots::Apart, Slots::Vast] {
        slot_guards_data(slots, Lock::by_send, Lock::by_send);
    }
}

#[test]
fn a_batch_comes_after_the_batch_that_freed_its_slot() {
    for slots in [Slots::Fused, Slots::Apart] {
        slot_guards_data(slots, Lock::by_batch, Lock::by_batch);
    }
}

#[test]
fn a_permit_comes_after_the_receive_that_freed_its_slot() {
    for slots in [Slots::Fused, Slots::Apart] {
        slot_guards_data(slots, Lock::by_send, Lock::by_permit);
    }
}

#[test]
fn any_call_comes_after_the_dropped_permit_that_freed_its_slot() {
    for other in [Lock::by_send, Lock::by_batch, Lock::by_permit] {
        slot_guards_data(Slots::Apart, Lock::by_permit, other);
    }
}
