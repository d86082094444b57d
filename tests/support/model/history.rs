//! What the calls of one execution returned, and whether a channel may have returned that.

use super::channel_model::{ChannelModel, Outcome, Step, batch_steps, with_overdrafts};
use super::execution::unwatched;
use super::linearize::{Call, Recorder};
use super::search::is_linearizable;
use super::tuning::RUN_CELLS;
use std::sync::Mutex;

#[derive(Default)]
pub struct History {
    calls: Recorder<Step>,
    extras: Mutex<Extras>,
}

#[derive(Default)]
struct Extras {
    /// When a receiver came for a message; a batch comes several times.
    arrivals: Vec<u64>,
    /// The messages of cancelled sends.
    cancelled: Vec<u64>,
    /// The messages sent with a permit. Another send may have served its receiver meanwhile.
    permitted: Vec<u64>,
    /// A call took slots in a way that its steps do not show.
    hides_slots: bool,
    is_abandoned: bool,
}

impl History {
    pub fn now(&self) -> u64 {
        self.calls.now()
    }

    pub fn record(&self, start: u64, outcome: &Outcome) {
        self.calls.finish(start, outcome.clone().steps());
    }

    pub fn receiver_comes_for(&self, messages: usize) {
        self.extras.lock().unwrap().arrivals.extend(std::iter::repeat_n(self.now(), messages));
    }

    pub fn send_cancelled(&self, message: u64) {
        self.extras.lock().unwrap().cancelled.push(message);
    }

    pub fn sent_with_permit(&self, message: u64) {
        self.extras.lock().unwrap().permitted.push(message);
    }

    pub fn record_forced(&self, start: u64, sent: u64, displaced: Option<u64>) {
        self.extras.lock().unwrap().hides_slots = true;
        let steps = [Step::Enqueue(sent)].into_iter().chain(displaced.map(Step::Dequeue));
        self.calls.finish(start, steps);
    }

    /// A batch whose first `sent` messages were accepted, and the rest refused with `end`.
    pub fn record_batch(&self, start: u64, ids: &[u64], sent: usize, end: Option<&Outcome>) {
        self.calls.finish(start, batch_steps(ids, RUN_CELLS, sent, end));
    }

    /// A call whose `Full` or `Empty` says nothing, although it may have tried.
    pub fn record_withdrawn(&self, start: u64, outcome: &Outcome) {
        self.calls.finish(start, (*outcome == Outcome::Full).then_some(Step::Draw));
    }

    /// The messages that have been sent and received since the last check.
    pub fn totals(&self) -> [u64; 2] {
        let sent = self.calls.count(|step| matches!(step, Step::Enqueue(_)));
        [sent as u64, self.calls.count(|step| matches!(step, Step::Dequeue(_))) as u64]
    }

    pub fn hide_slots(&self) {
        self.extras.lock().unwrap().hides_slots = true;
    }

    /// For an execution with calls that are not recorded. Each message must still be dropped once.
    pub fn abandon(&self) {
        self.extras.lock().unwrap().is_abandoned = true;
    }

    /// The history must end with a receive that found nothing.
    pub fn check(&self, capacity: Option<usize>) {
        let (mut calls, extras) = (self.calls.take(), self.extras.lock().unwrap());
        if extras.is_abandoned {
            return;
        }
        unwatched(|| {
            if capacity == Some(0) {
                check_rendezvous(&calls, &extras);
                // A cancelled send that was delivered has no step for the model to place.
                let mut steps = calls.iter().flat_map(|call| &call.ops);
                if steps.any(|it| matches!(it, Step::Dequeue(id) if extras.cancelled.contains(id)))
                {
                    return;
                }
            }
            // A rendezvous has no slots, a forced send overdraws them for a moment, and a waiting
            // batch takes them in parts. So "full" is not checked for those.
            let has_slots = capacity.is_some_and(|slots| slots != 0) && !extras.hides_slots;
            if has_slots {
                calls = with_overdrafts(&calls);
            } else {
                let is_refused = calls.iter().flat_map(|call| &call.ops).any(Step::is_full);
                assert!(capacity.is_some() || !is_refused, "an unbounded channel was full");
                calls.iter_mut().for_each(|call| call.ops.retain(|it| !it.is_about_slots()));
            }
            let model = ChannelModel::new(capacity.filter(|_| has_slots));
            assert!(is_linearizable(model, &calls), "not linearizable:{}", listing(&calls));
        });
    }
}

fn listing(calls: &[Call<Step>]) -> String {
    calls.iter().fold(String::new(), |text, call| format!("{text}\n{call:?}"))
}

/// Delivery is exactly once and in order, no send completes before a receiver has come for it, none
/// succeeds after `close`, and nothing is left to deliver once a receiver is told "closed".
fn check_rendezvous(calls: &[Call<Step>], extras: &Extras) {
    let require = |holds: bool, rule: &str| assert!(holds, "{rule}:{}", listing(calls));
    let steps = || calls.iter().flat_map(|call| call.ops.iter().map(move |step| (*step, call)));
    let (mut sends, mut receives) = (Vec::new(), Vec::new());
    for (step, call) in steps() {
        match step {
            Step::Enqueue(id) => sends.push((id, call)),
            Step::Dequeue(id) => receives.push((id, call)),
            _ => {}
        }
    }
    let receive_of = |id| receives.iter().find(|receive| receive.0 == id).map(|receive| receive.1);

    for &(id, send) in &sends {
        require(receive_of(id).is_some(), "a message was lost");
        let earlier = sends.iter().filter(|other| other.1.end <= send.end);
        let completed = earlier.filter(|other| !extras.permitted.contains(&other.0)).count().max(1);
        let come = extras.arrivals.iter().filter(|&&arrival| arrival < send.end).count();
        require(completed <= come, "a send completed with no receiver");
    }
    for &(id, send) in &sends {
        for &(later, _) in sends.iter().filter(|later| send.end < later.1.start) {
            let in_order = receive_of(id).unwrap().start < receive_of(later).unwrap().end;
            require(in_order, "a message was overtaken");
        }
    }
    for (_, close) in steps().filter(|(step, _)| matches!(step, Step::Close { .. })) {
        let mut later = steps().filter(|(_, call)| close.end < call.start);
        let seems_open = later.any(|(step, _)| {
            step.is_full() || matches!(step, Step::Enqueue(_) | Step::Empty { closed: false })
        });
        require(!seems_open, "a call after `close` found the channel open");
    }
    for &(id, receive) in &receives {
        let was_sent = sends.iter().any(|send| send.0 == id) || extras.cancelled.contains(&id);
        require(was_sent, "a refused message was delivered");
        let mut earlier = steps().filter(|(_, call)| call.end < receive.start);
        let was_exhausted = earlier.any(|(step, _)| matches!(step, Step::Empty { closed: true }));
        require(!was_exhausted, "a message came after \"closed\"");
    }
}
