//! Races in the storage: making, pinning, retiring and reusing its nodes.
//!
//! Cell 1 is in the first segment. A backlog goes on to the small segments, with cells 2 to 5, to trees
//! of height 1, with 6 to 13, and to one of height 2.

use crate::model::execution::{in_checker, noted};
use crate::model::rig::Op::*;
use crate::model::rig::Rig;
use crate::model::thread;
use crate::{RACE, Race};

const STORAGE: Race = Race { preemptions: 2, ..RACE };

/// Pins the segment at the head.
fn look(rig: &Rig) {
    rig.rx.is_empty();
}

#[test]
fn two_senders_make_one_segment() {
    Race { skip: 1, parts: &[|rig| rig.all(&[TrySend]), |rig| rig.all(&[TrySend])], ..STORAGE }
        .check();
}

#[test]
fn two_senders_make_one_tree() {
    Race {
        setup: &[TrySend; 5],
        parts: &[|rig| rig.all(&[TrySend]), |rig| rig.all(&[TrySend])],
        reaches: &["segment retired"],
        preemptions: 1,
        ..STORAGE
    }
    .check();
}

#[test]
fn a_shortcut_moves_on_while_it_is_followed() {
    Race {
        setup: &[TrySend, TrySend],
        parts: &[|rig| rig.all(&[TrySend]), |rig| rig.all(&[TrySend, TrySend])],
        ..STORAGE
    }
    .check();
}

#[test]
fn a_late_sender_sees_any_mix_of_an_old_and_a_new_shortcut() {
    fn send_late(rig: &Rig) {
        let step_aside = || in_checker(loom::thread::yield_now);
        thread::interrupted(|site| site.is_in("shortcut.rs"), step_aside, || rig.call(TrySend));
    }
    Race { setup: &[TrySend, TrySend], parts: &[|rig| rig.all(&[TrySend]), send_late], ..STORAGE }
        .check();
}

#[test]
fn two_receivers_retire_one_small_segment() {
    Race {
        skip: 1,
        setup: &[TrySend; 4],
        parts: &[|rig| rig.all(&[TryRecv]), |rig| rig.all(&[TryRecv])],
        reaches: &["small segment retired"],
        ..STORAGE
    }
    .check();
}

#[test]
fn a_small_segment_is_reused_by_another_thread() {
    Race {
        skip: 2,
        setup: &[TrySend; 3],
        parts: &[|rig| rig.all(&[TryRecv]), |rig| rig.all(&[TrySend])],
        reaches: &["small segment retired"],
        ..RACE
    }
    .check();
}

#[test]
fn a_root_is_reused_under_a_stale_pin() {
    Race {
        skip: 2,
        setup: &[TrySend; 3],
        parts: &[look, |rig| rig.all(&[TryRecv, TrySend])],
        reaches: &["root found finished", "range found finished"],
        ..RACE
    }
    .check();
}

#[test]
fn a_root_is_retired_by_its_finisher_or_its_last_pin() {
    crate::check(3, &["root found finished"], || {
        let rig = Rig::new(None);
        rig.skip_cells(2);
        rig.call(TrySend);
        let (before, reader) = (noted("small segment retired"), rig.spawn(look));
        rig.call(TryRecv);
        reader.join();
        assert_eq!(noted("small segment retired"), before + 1);
        rig.check();
    });
}

#[test]
fn two_receivers_retire_one_segment() {
    Race {
        skip: 7,
        setup: &[TrySend, TrySend],
        parts: &[|rig| rig.all(&[TryRecv]), |rig| rig.all(&[TryRecv])],
        reaches: &["tree retired"],
        ..STORAGE
    }
    .check();
}

#[test]
fn two_receivers_retire_one_branch() {
    Race {
        // Cells 15 to 17 are the last of one branch, in two segments.
        skip: 14,
        setup: &[TrySend; 3],
        parts: &[|rig| rig.all(&[TryRecv]), |rig| rig.all(&[TryRecv, TryRecv])],
        reaches: &["branch retired"],
        ..STORAGE
    }
    .check();
}

#[test]
fn a_segment_is_reused_by_another_thread() {
    Race {
        // The spare is taken for cell 16, the receiver retires cell 15, and the sender needs cell 18.
        skip: 14,
        setup: &[TrySend; 3],
        parts: &[|rig| rig.all(&[TryRecv]), |rig| rig.all(&[TrySend])],
        reaches: &["segment reused"],
        ..STORAGE
    }
    .check();
}

#[test]
fn a_stock_is_taken_from_while_a_segment_comes_home() {
    crate::check(2, &["segment reused", "segment retired"], || {
        let rig = Rig::preallocated(12);
        // The receiver retires cell 7, and the sender needs cell 16, from below the stock's top row.
        rig.all(&[TrySend; 12]);
        rig.all(&[TryRecv; 6]);
        rig.all(&[TrySend; 3]);
        let sender = rig.spawn(|rig| rig.all(&[TrySend]));
        rig.call(TryRecv);
        sender.join();
        rig.check();
    });
}

#[test]
fn a_late_pin_meets_its_segments_retirement() {
    Race {
        skip: 6,
        setup: &[TrySend],
        parts: &[look, |rig| rig.all(&[TryRecv, TrySend])],
        reaches: &["slot found sealed"],
        ..STORAGE
    }
    .check();
}
