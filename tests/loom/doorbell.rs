//! A "full" or an "empty" is ordered after the caller's earlier stores, however weak those are.

use crate::check;
use crate::model::atomic::AtomicBool;
use crate::model::channel::{self, Receiver, Sender};
use crate::model::execution::note;
use crate::model::queue::{Handle, Queue};
use crate::model::site::Kind;
use crate::model::thread::{self, JoinHandle};
use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

struct Doorbell {
    tx: Sender<()>,
    rx: Receiver<()>,
    queue: Handle<()>,
    has_update: AtomicBool,
    was_missed: std::sync::atomic::AtomicBool,
}

impl Doorbell {
    fn new(is_rung: bool) -> Self {
        let (tx, rx) = channel::bounded(1);
        if is_rung {
            tx.try_send(()).unwrap();
        }
        Self {
            tx,
            rx,
            queue: Queue::new().handle(),
            has_update: AtomicBool::new(false),
            was_missed: false.into(),
        }
    }
}

/// Whether the call reports the channel as it was at the start.
type Look = fn(&Doorbell) -> bool;

/// One thread stores an update and looks. The other makes a `change` that the look would have shown, and
/// reads. So if the look shows nothing, the update must be seen.
fn update_is_seen(is_rung: bool, look: Look, change: fn(&Doorbell)) {
    // loom does not switch threads at a fence by itself.
    for changes_just_before_the_fence in [false, true] {
        let reaches =
            if changes_just_before_the_fence { "saw the change" } else { "left to the other" };
        check(2, &[reaches], move || {
            let bell = Arc::new(Doorbell::new(is_rung));
            let shared = bell.clone();
            let other = Rc::new(Cell::new(Some(thread::spawn(move || {
                change(&shared);
                shared.was_missed.store(!shared.has_update.load(SeqCst), SeqCst);
            }))));
            let join = move || other.take().into_iter().for_each(JoinHandle::join);
            let update_and_look = || (bell.has_update.store(true, Relaxed), look(&bell)).1;
            let saw_no_change = match changes_just_before_the_fence {
                true => thread::interrupted(
                    |site| site.kind == Kind::Fence,
                    join.clone(),
                    update_and_look,
                ),
                false => update_and_look(),
            };
            join();
            note(if saw_no_change { "left to the other" } else { "saw the change" });
            assert!(!(saw_no_change && bell.was_missed.load(SeqCst)), "both missed the other");
        });
    }
}

fn after_full(look: Look) {
    update_is_seen(true, look, |bell| bell.rx.try_recv().unwrap());
}

fn after_empty(look: Look) {
    update_is_seen(false, look, |bell| bell.tx.try_send(()).unwrap());
}

#[test]
fn the_worker_that_takes_a_ring_sees_the_update_of_a_send_that_was_refused() {
    after_full(|bell| bell.tx.try_send(()).is_err());
    after_full(|bell| bell.tx.try_send_in_turn(()).is_err());
    after_full(|bell| bell.tx.try_send_many(&mut vec![()]).is_err());
    after_full(|bell| bell.tx.try_reserve().is_err());
}

#[test]
fn the_next_sender_sees_the_update_of_a_receive_that_found_nothing() {
    after_empty(|bell| bell.rx.try_recv().is_err());
    after_empty(|bell| bell.rx.try_recv_many(&mut Vec::new(), 1).is_err());
}

#[test]
fn a_length_is_ordered_like_a_try() {
    after_full(|bell| bell.tx.len() == 1);
    after_empty(|bell| bell.rx.is_empty());
}

#[test]
fn a_count_of_free_slots_is_ordered_like_a_try() {
    after_full(|bell| bell.tx.is_full());
}

#[test]
fn the_bare_queues_empty_is_ordered_too() {
    let enqueue = |bell: &Doorbell| bell.queue.enqueue(());
    update_is_seen(false, |bell| bell.queue.dequeue().is_none(), enqueue);
    update_is_seen(false, |bell| bell.queue.is_empty(), enqueue);
}
