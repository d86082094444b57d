//! Carries out a plan on one channel, and audits the result.

use super::build::{Receiver, Sender};
use super::{calls, open};
use crate::ledger::{Inbox, Ledger, Message, Verdict};
use crate::plan::{Ending, Plan};
use fastrand::Rng;
use std::thread::{self, yield_now};

/// Returns how many messages were received.
pub fn run(plan: Plan) -> usize {
    let mut rng = Rng::with_seed(plan.seed);
    let (tx, rx) = open(plan.capacity);
    let consumers = Vec::from_iter((0..plan.consumers).map(|_| {
        let (rx, rng) = (rx.clone(), rng.fork());
        spawn(plan, move || consume(plan, rx, rng))
    }));
    drop(rx);
    let producers = Vec::from_iter((0..plan.producers).map(|producer| {
        let (tx, rng) = (tx.clone(), rng.fork());
        spawn(plan, move || produce(plan, producer, tx, rng))
    }));
    // Keeps the queue alive, so that its destructor cannot make up for an earlier omission.
    let _weak = tx.downgrade();
    let tx = (plan.ending == Ending::Drained).then_some(tx);

    let ledgers = Vec::from_iter(producers.into_iter().map(|thread| thread.join().unwrap()));
    let outstanding = || ledgers.iter().map(Ledger::outstanding).sum::<usize>();
    if let Some(tx) = tx {
        while outstanding() != 0 && !consumers.iter().any(|thread| thread.is_finished()) {
            yield_now();
        }
        assert!(!tx.is_closed(), "{plan:?}");
    }
    consumers.into_iter().for_each(|thread| thread.join().unwrap());
    assert!(plan.ending == Ending::ReceiversLeave || outstanding() == 0, "lost in {plan:?}");
    ledgers.iter().map(Ledger::audit).sum()
}

/// A failure shows the thread's name, and so the plan.
fn spawn<R: Send + 'static>(
    plan: Plan,
    work: impl FnOnce() -> R + Send + 'static,
) -> thread::JoinHandle<R> {
    thread::Builder::new().name(format!("{plan:?}")).spawn(work).unwrap()
}

/// Calls `step` until it returns false.
fn work(plan: Plan, mut step: impl FnMut() -> bool + Send) {
    let mut shift = || (0..8).all(|_| step());
    while match plan.churns {
        true => thread::scope(|scope| scope.spawn(&mut shift).join().unwrap()),
        false => shift(),
    } {}
}

fn produce(plan: Plan, producer: usize, mut tx: Sender<Message>, mut rng: Rng) -> Ledger {
    let mut ledger = Ledger::new(producer);
    let mut closes_at =
        (plan.ending == Ending::Closed && producer == 0).then(|| rng.usize(..plan.quota));
    work(plan, || {
        if closes_at.take_if(|&mut at| at <= ledger.attempts()).is_some() {
            assert!(tx.close());
        }
        if rng.u8(..16) == 0 {
            tx = tx.downgrade().upgrade().unwrap_or_else(|| tx.clone());
        }
        let was_closed = tx.is_closed();
        let batch = rng.choice(plan.batches).filter(|_| rng.u8(..8) == 0);
        let form = batch.ok_or(*rng.choice(plan.sends).unwrap());
        let verdict = match form {
            Ok(&form) => {
                let count = rng.choice([1, 2, 5, 70]).unwrap();
                ledger.send_many(count, |batch| calls::send_many(form, &tx, batch, &mut rng))
            }
            Err(form) => ledger.send(|message| calls::send(form, &tx, message, &mut rng)),
        };
        match verdict {
            Verdict::Closed => {
                assert!(tx.is_closed(), "{form:?} failed on an open channel");
                false
            }
            verdict => {
                assert!(!was_closed, "{form:?} was {verdict:?} on a closed channel");
                plan.ending == Ending::ReceiversLeave
                    || closes_at.is_some()
                    || ledger.attempts() < plan.quota
            }
        }
    });
    if plan.ending == Ending::Closed {
        futures::executor::block_on(tx.closed());
    }
    ledger
}

fn consume(plan: Plan, mut rx: Receiver<Message>, mut rng: Rng) {
    let (mut inbox, mut batch) = (Inbox::default(), Vec::new());
    let leaves_at = (plan.ending == Ending::ReceiversLeave).then(|| rng.usize(..plan.quota));
    work(plan, || {
        if rng.u8(..16) == 0 {
            rx = rx.downgrade().upgrade().unwrap_or_else(|| rx.clone());
        }
        let form = *rng.choice(plan.recvs).unwrap();
        let is_open = calls::receive(form, &mut rx, &mut batch, &mut rng);
        batch.drain(..).for_each(|message| inbox.receive(message));
        if !is_open {
            assert!(rx.is_closed(), "{form:?} failed on an open channel");
            assert!(rx.try_recv().is_err(), "{form:?} failed before the last message");
        }
        is_open && leaves_at.is_none_or(|count| inbox.count < count)
    });
}
