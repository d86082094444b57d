//! Short histories from real threads are linearizable.

use super::build::{Receiver, RecvTimeoutError, SendTimeoutError, Sender};
use super::build::{TryRecvError, TrySendError};
use super::open;
use crate::channel_model::{ChannelModel, Outcome, Step, with_overdrafts};
use crate::linearize::{Call, Model, Recorder, is_linearizable};
use crate::plan::repeat;
use fastrand::Rng;
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread::{self, yield_now};
use std::time::Duration;

const THREADS: usize = 4;
const CALLS: u64 = 7;
const HISTORIES: usize = 8;
const MOMENT: Duration = Duration::from_micros(30);

struct Subject {
    tx: Sender<Box<u64>>,
    rx: Receiver<Box<u64>>,
    recorder: Recorder<Step>,
    arrived: AtomicUsize,
}

fn refusal<T>(error: TrySendError<T>) -> Outcome {
    if error.is_full() { Outcome::Full } else { Outcome::SendClosed }
}

fn vacancy(error: TryRecvError) -> Outcome {
    if error.is_empty() { Outcome::Empty } else { Outcome::RecvClosed }
}

impl Subject {
    fn record(&self, call: impl FnOnce() -> Outcome) {
        let start = self.recorder.now();
        self.recorder.finish(start, call().steps());
    }

    fn call(&self, value: u64, rng: &mut Rng) {
        use Outcome::*;
        let Self { tx, rx, .. } = self;
        let message = Box::new(value);
        match rng.u8(..40) {
            0..14 => self.record(|| tx.try_send(message).map_or_else(refusal, |()| Sent(value))),
            14..16 => self.record(|| match tx.send_timeout(message, MOMENT) {
                Ok(()) => Sent(value),
                Err(SendTimeoutError::Timeout(_)) => Full,
                Err(SendTimeoutError::Closed(_)) => SendClosed,
            }),
            16..19 => self.use_a_permit(rng.bool().then_some(value)),
            19..32 => self.record(|| rx.try_recv().map_or_else(vacancy, |value| Received(*value))),
            32..34 => self.record(|| match rx.recv_timeout(MOMENT) {
                Ok(value) => Received(*value),
                Err(RecvTimeoutError::Timeout) => Empty,
                Err(RecvTimeoutError::Closed) => RecvClosed,
            }),
            34..38 => self.record(|| {
                let mut batch = Vec::new();
                rx.try_recv_many(&mut batch, 3).map_or_else(vacancy, |_| {
                    ReceivedMany(batch.iter().map(|value| **value).collect())
                })
            }),
            38 => self.record(|| IsClosed(rx.is_closed())),
            _ => self.record(|| Close(tx.close())),
        }
    }

    fn use_a_permit(&self, value: Option<u64>) {
        let mut permit = None;
        self.record(|| {
            let reserved = self.tx.try_reserve().map(|granted| permit = Some(granted));
            reserved.map_or_else(refusal, |()| Outcome::Reserved)
        });
        let Some(permit) = permit else { return };
        self.record(|| match value {
            Some(value) => match permit.send(Box::new(value)) {
                Ok(()) => Outcome::PermitSent(value),
                Err(_) => Outcome::SendClosed,
            },
            None => {
                drop(permit);
                Outcome::PermitDropped
            }
        });
    }
}

/// Refuses to enqueue against the order in which values came out. The model would refuse only at those
/// receives, after the search had tried every order of the sends in between, which can take minutes.
#[derive(Clone, Eq, Hash, PartialEq)]
struct Guided<'a> {
    model: ChannelModel,
    order: &'a [(u64, u64)],
    sent: BTreeSet<u64>,
}

impl Model for Guided<'_> {
    type Op = Step;

    fn step(&self, step: &Step) -> impl IntoIterator<Item = Self> {
        let mut sent = self.sent.clone();
        if let &Step::Enqueue(value) = step {
            if self.order.iter().any(|(earlier, later)| *later == value && !sent.contains(earlier))
            {
                return Vec::new();
            }
            sent.insert(value);
        }
        let next = |model| Self { model, order: self.order, sent: sent.clone() };
        self.model.step(step).into_iter().map(next).collect()
    }
}

/// Pairs of values of which the first was surely received before the second.
fn received_in_order(calls: &[Call<Step>]) -> Vec<(u64, u64)> {
    let (mut received, mut pairs) = (Vec::new(), Vec::new());
    for call in calls {
        for step in &call.ops {
            if let &Step::Dequeue(value) = step {
                received.push((call, value));
            }
        }
    }
    for (i, &(first, earlier)) in received.iter().enumerate() {
        for (j, &(second, later)) in received.iter().enumerate() {
            if first.end < second.start || (std::ptr::eq(first, second) && i < j) {
                pairs.push((earlier, later));
            }
        }
    }
    pairs
}

/// Records and checks a few histories. Returns how many.
pub fn check(seed: u64) -> usize {
    let mut rng = Rng::with_seed(seed);
    let subjects = [(); HISTORIES].map(|()| {
        let (tx, rx) = open(rng.choice([None, Some(1), Some(2), Some(usize::MAX)]).unwrap());
        // Start anywhere in a segment.
        for _ in 0..rng.u8(..10) {
            assert!(tx.try_send(Box::new(0)).is_ok() && rx.try_recv().is_ok());
        }
        Subject { tx, rx, recorder: Recorder::default(), arrived: AtomicUsize::new(0) }
    });
    thread::scope(|scope| {
        for worker in 0..THREADS as u64 {
            let (subjects, mut rng) = (&subjects, rng.fork());
            scope.spawn(move || {
                for subject in subjects {
                    // A barrier that parks would wake the threads too far apart to race.
                    subject.arrived.fetch_add(1, SeqCst);
                    while subject.arrived.load(SeqCst) < THREADS {
                        yield_now();
                    }
                    (0..CALLS).for_each(|call| subject.call(worker * 100 + call, &mut rng));
                }
            });
        }
    });
    for subject in subjects {
        // What is left must come out in an order that fits too.
        subject.record(|| {
            let rest = std::iter::from_fn(|| subject.rx.try_recv().ok());
            Outcome::ReceivedMany(rest.map(|value| *value).collect())
        });
        subject.record(|| vacancy(subject.rx.try_recv().unwrap_err()));
        let calls = with_overdrafts(&subject.recorder.take());
        let order = received_in_order(&calls);
        let model = Guided {
            model: ChannelModel::new(subject.tx.capacity()),
            order: &order,
            sent: BTreeSet::new(),
        };
        assert!(is_linearizable(model, &calls), "not linearizable: {calls:#?}");
    }
    HISTORIES
}

#[test]
fn are_linearizable() {
    repeat(|seed| _ = check(seed));
}

#[test]
fn many_overlapping_sends_are_linearizable() {
    (0..100).for_each(|_| _ = check(1_414_738_623));
}
