//! Slots and messages guard plain data. Only the channel orders the threads here, so ThreadSanitizer
//! reports any ordering that it lacks.

use super::build::{Receiver, Sender, bounded, unbounded};
use crate::plan::repeat;
use fastrand::Rng;
use std::cell::UnsafeCell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread::{self, yield_now};

const THREADS: usize = 4;
const VISITS: usize = 100;

#[derive(Default)]
struct Counter(UnsafeCell<usize>);

// SAFETY: `add_one` leaves exclusion to its caller.
unsafe impl Sync for Counter {}

impl Counter {
    /// # Safety
    /// Every other use happens before this one, or after it.
    unsafe fn add_one(&self, rng: &mut Rng) {
        // SAFETY: the caller's promise.
        let before = unsafe { self.0.get().read() };
        if rng.u8(..8) == 0 {
            yield_now();
        }
        // SAFETY: as above.
        unsafe { self.0.get().write(before + 1) };
    }
}

#[derive(Clone, Copy)]
enum Form {
    Send,
    Blocking,
    Batch,
    UsedPermit,
    DroppedPermit,
}

/// Runs `work` while it holds `count` slots, if it gets them. Only a batch or a reservation takes several.
fn hold(
    (tx, rx): &(Sender<()>, Receiver<()>),
    form: Form,
    count: usize,
    work: impl FnOnce(),
) -> bool {
    let sent = match form {
        Form::Send => usize::from(tx.try_send(()).is_ok()),
        Form::Blocking => usize::from(tx.send_blocking(()).is_ok()),
        Form::Batch => {
            let mut batch = vec![(); count];
            _ = tx.try_send_many(&mut batch);
            count - batch.len()
        }
        Form::UsedPermit => tx
            .try_reserve_many(count)
            .map_or(0, |permits| permits.map(|permit| permit.send(()).unwrap()).count()),
        Form::DroppedPermit => return tx.try_reserve_many(count).map(|_held| work()).is_ok(),
    };
    if sent == count {
        work();
    }
    let mut received = Vec::new();
    while received.len() < sent {
        let missing = sent - received.len();
        match form {
            Form::Batch => _ = rx.try_recv_many(&mut received, missing).unwrap(),
            _ => received.extend(rx.try_recv().map(Some).unwrap()),
        }
    }
    sent == count
}

/// Has each thread call `visit` until that has succeeded `VISITS` times.
fn on_threads(seed: u64, visit: impl Fn(&mut Rng) -> bool + Sync) {
    let (mut rng, visit) = (Rng::with_seed(seed), &visit);
    thread::scope(|scope| {
        for _ in 0..THREADS {
            let mut rng = rng.fork();
            scope.spawn(move || {
                for _ in 0..VISITS {
                    while !visit(&mut rng) {
                        yield_now();
                    }
                }
            });
        }
    });
}

fn lock(forms: &'static [Form]) {
    repeat(move |seed| {
        let (channel, counter) = (bounded(1), Counter::default());
        on_threads(seed, |rng| {
            // SAFETY: the one slot is ours.
            hold(&channel, *rng.choice(forms).unwrap(), 1, || unsafe { counter.add_one(rng) })
        });
        assert_eq!(counter.0.into_inner(), THREADS * VISITS);
    });
}

#[test]
fn sends_use_the_slot_as_a_lock() {
    lock(&[Form::Send]);
}

#[test]
fn batches_use_the_slot_as_a_lock() {
    lock(&[Form::Batch]);
}

#[test]
fn every_form_uses_the_slot_as_a_lock() {
    lock(&[Form::Send, Form::Blocking, Form::Batch, Form::UsedPermit, Form::DroppedPermit]);
}

/// A reader holds one slot, and a writer all of them.
#[test]
fn slots_are_a_semaphore() {
    repeat(|seed| {
        let (capacity, has_permits) = (2 + seed as usize % 3, seed % 2 == 0);
        let forms = [Form::Batch, Form::UsedPermit, Form::DroppedPermit];
        let forms = if has_permits { &forms[..] } else { &forms[..1] };
        let (channel, counter) = (bounded(capacity), Counter::default());
        // Relaxed, like every use of these: they must order nothing.
        let (readers, writes) = (AtomicUsize::new(0), AtomicUsize::new(0));
        on_threads(seed, |rng| {
            let (counter, form) = (&counter, *rng.choice(forms).unwrap());
            if rng.u8(..4) == 0 {
                return hold(&channel, form, capacity, || {
                    writes.fetch_add(1, Relaxed);
                    // SAFETY: all the slots are ours.
                    unsafe { counter.add_one(rng) };
                });
            }
            hold(&channel, if rng.bool() { Form::Send } else { form }, 1, || {
                assert!(readers.fetch_add(1, Relaxed) < capacity, "too many hold a slot");
                // SAFETY: no writer has all the slots.
                assert_eq!(unsafe { *counter.0.get() }, writes.load(Relaxed));
                yield_now();
                readers.fetch_sub(1, Relaxed);
            })
        });
    });
}

/// Each message is the right to use one counter.
#[test]
fn messages_hand_data_on() {
    repeat(|seed| {
        let counters: [Counter; 3] = Default::default();
        let (tx, rx) = if seed % 2 == 0 { unbounded() } else { bounded(2 * THREADS) };
        (0..counters.len()).for_each(|index| tx.try_send(index).unwrap());
        on_threads(seed, |rng| {
            let mut held = Vec::new();
            match rng.bool() {
                true => held.extend(rx.try_recv()),
                false => _ = rx.try_recv_many(&mut held, 2),
            }
            let Some(&index) = held.first() else { return false };
            // SAFETY: we have its message.
            unsafe { counters[index].add_one(rng) };
            match rng.u8(..2 + (seed % 4) as u8) {
                0 => tx.send_many_blocking(&mut held).unwrap(),
                3 => held.into_iter().for_each(|it| assert_eq!(tx.force_send(it), Ok(None))),
                _ => held.into_iter().for_each(|it| tx.send_blocking(it).unwrap()),
            }
            true
        });
        assert_eq!(counters.map(|it| it.0.into_inner()).iter().sum::<usize>(), THREADS * VISITS);
    });
}
