//! A channel and its model side by side, with the calls that are under way.

use crate::calls::{self, Call, Message, Outcome, RecvCall, SendCall};
use crate::model::{Model, Stage};
use crate::task::Task;
use std::cell::Cell;
use std::rc::Rc;
use std::task::Poll;
use wfchan::{Receiver, Sender, WeakReceiver, WeakSender};

/// The losses after which other calls may yield to a receiver, although they could complete.
const STARVING: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Send(SendCall),
    Recv(RecvCall),
}

#[derive(Clone, Debug)]
pub enum Action {
    Start {
        kind: Kind,
        polled: bool,
    },
    /// An index into the unfinished calls, modulo their number.
    Poll(usize),
    Cancel(usize),
    /// Polls every call that has been woken, as an executor would.
    PollWoken,
    CloneSender,
    CloneReceiver,
    UpgradeSender,
    UpgradeReceiver,
    DropSender,
    DropReceiver,
    Close,
}

struct Unfinished {
    kind: Kind,
    id: u32,
    call: Call,
    reserved: Rc<Cell<bool>>,
    stage: Stage,
    /// Polls that followed a wake-up, and were pending.
    losses: usize,
    /// A new one for each poll, so that only the latest waker counts.
    task: Task,
}

impl Unfinished {
    fn waits_for_room(&self) -> bool {
        matches!(self.kind, Kind::Send(call) if call != SendCall::Closed)
            && self.stage == Stage::Waiting
    }
}

pub struct World {
    model: Model,
    senders: Vec<Sender<Message>>,
    receivers: Vec<Receiver<Message>>,
    weak: (WeakSender<Message>, WeakReceiver<Message>),
    calls: Vec<Unfinished>,
    /// A sender has lost, and no new one has since found room with nobody waiting.
    senders_are_in_order: bool,
    next_id: u32,
    messages: Rc<()>,
}

impl World {
    pub fn new(capacity: Option<usize>) -> Self {
        let (tx, rx) = capacity.map_or_else(wfchan::unbounded, wfchan::bounded);
        Self {
            model: Model::new(capacity),
            weak: (tx.downgrade(), rx.downgrade()),
            senders: vec![tx],
            receivers: vec![rx],
            calls: Vec::new(),
            senders_are_in_order: false,
            next_id: 0,
            messages: Rc::default(),
        }
    }

    /// Acts on both, and panics if they differ or a wake-up is missing.
    pub fn act(&mut self, action: &Action) {
        let calls = self.calls.len();
        match *action {
            Action::Start { kind, polled } => {
                if self.start(kind).is_some() && polled {
                    self.poll(calls);
                }
            }
            Action::Poll(index) if calls > 0 => self.poll(index % calls),
            Action::Cancel(index) if calls > 0 => self.end(index % calls),
            Action::Poll(_) | Action::Cancel(_) => {}
            Action::PollWoken => {
                while let Some(index) = self.calls.iter().position(|call| call.task.is_woken()) {
                    self.poll(index);
                    self.check();
                }
            }
            Action::CloneSender => self.senders.extend(self.senders.last().cloned()),
            Action::CloneReceiver => self.receivers.extend(self.receivers.last().cloned()),
            Action::UpgradeSender => {
                let upgraded = self.weak.0.upgrade();
                assert_eq!(upgraded.is_none(), self.model.closed);
                self.senders.extend(upgraded);
            }
            Action::UpgradeReceiver => {
                let upgraded = self.weak.1.upgrade();
                assert_eq!(upgraded.is_none(), self.model.closed);
                self.receivers.extend(upgraded);
            }
            Action::DropSender => drop(self.senders.pop()),
            Action::DropReceiver => drop(self.receivers.pop()),
            Action::Close => {
                if let Some(rx) = self.receivers.last() {
                    assert_eq!(rx.close(), !std::mem::replace(&mut self.model.closed, true));
                }
            }
        }
        self.check();
    }

    fn start(&mut self, kind: Kind) -> Option<()> {
        let (id, reserved) = (self.next_id, Rc::<Cell<bool>>::default());
        let call = match kind {
            Kind::Send(call) => {
                let message = (id, self.messages.clone());
                calls::send(call, self.senders.last()?.clone(), message, reserved.clone())
            }
            Kind::Recv(call) => calls::receive(call, self.receivers.last()?.clone()),
        };
        self.next_id += 1;
        let (stage, task) = (Stage::Unpolled, Task::new());
        self.calls.push(Unfinished { kind, id, call, reserved, stage, losses: 0, task });
        Some(())
    }

    fn poll(&mut self, index: usize) {
        let sends = matches!(self.calls[index].kind, Kind::Send(_));
        let others_wait_for_room = self.others(index).any(Unfinished::waits_for_room);
        let senders_have_turn =
            self.senders_are_in_order && others_wait_for_room && !self.model.closed;
        let may_take_less = !sends && self.has_starving_receiver(index);
        let may_give_way =
            if sends { senders_have_turn } else { may_take_less && !self.model.closed };
        let may_make_room = !sends && self.model.is_rendezvous() && senders_have_turn;
        let Unfinished { kind, id, call, reserved, stage, losses, task } = &mut self.calls[index];
        let (before, was_woken) = ((self.model.clone(), *stage), task.is_woken());
        let mut expected = match *kind {
            Kind::Send(call) => self.model.poll_send(call, *id, stage),
            Kind::Recv(call) => self.model.poll_recv(call, stage),
        };
        *task = Task::new();
        let outcome = match task.poll(call) {
            Poll::Ready(outcome) => outcome,
            Poll::Pending if reserved.take() => Outcome::Reserved,
            Poll::Pending => Outcome::Pending,
        };
        let has_lost = was_woken && outcome == Outcome::Pending;
        *losses += usize::from(has_lost);
        let is_new_send = *kind == Kind::Send(SendCall::Send) && before.1 == Stage::Unpolled;
        if sends && has_lost {
            self.senders_are_in_order = true;
        } else if is_new_send && outcome == Outcome::Sent && !others_wait_for_room {
            self.senders_are_in_order = false;
        }
        let has_not_offered = *stage == Stage::Offering && before.1 != *stage && task.is_woken();
        let has_left_it = outcome == Outcome::Pending && (expected != outcome || has_not_offered);
        if has_left_it && task.is_woken() && (may_give_way || may_make_room) {
            (self.model, *stage) = before;
            self.model.give_way(sends, stage);
            return;
        }
        if let (Kind::Recv(RecvCall::RecvMany(limit)), Outcome::Received(ids)) = (*kind, &outcome) {
            if may_take_less {
                // A batch gives way by taking less.
                (self.model, *stage) = before;
                expected = self.model.poll_recv(RecvCall::RecvMany(ids.len().min(limit)), stage);
            }
        }
        assert_eq!(outcome, expected, "{kind:?}");
        if !matches!(outcome, Outcome::Pending | Outcome::Reserved) {
            self.end(index);
        }
    }

    fn others(&self, except: usize) -> impl Iterator<Item = &Unfinished> {
        self.calls[..except].iter().chain(&self.calls[except + 1..])
    }

    fn has_starving_receiver(&self, except: usize) -> bool {
        let is_starving =
            |call: &Unfinished| matches!(call.kind, Kind::Recv(_)) && call.losses >= STARVING;
        self.others(except).any(is_starving)
    }

    fn end(&mut self, index: usize) {
        let Unfinished { kind, id, stage, .. } = self.calls.remove(index);
        match kind {
            Kind::Send(_) => self.model.end_send(id, stage),
            Kind::Recv(_) => self.model.end_recv(stage),
        }
    }

    fn check(&mut self) {
        let sends = || self.calls.iter().filter(|call| matches!(call.kind, Kind::Send(_)));
        let senders = self.senders.len() + sends().count();
        let receivers = self.receivers.len() + self.calls.len() - sends().count();
        self.model.count_handles(senders, receivers);

        let model = &self.model;
        let expected = (model.closed, model.len(), model.is_full(), senders, receivers);
        if let Some(tx) = self.senders.last() {
            let counts = (tx.sender_count(), tx.receiver_count());
            assert_eq!((tx.is_closed(), tx.len(), tx.is_full(), counts.0, counts.1), expected);
        }
        if let Some(rx) = self.receivers.last() {
            let is_terminated = futures::stream::FusedStream::is_terminated(rx);
            assert_eq!((rx.is_closed(), rx.len()), (model.closed, model.len()));
            assert_eq!(is_terminated, model.closed && model.available() == 0);
        }

        let unsent =
            sends().filter(|call| call.stage != Stage::Offering || model.is_on_offer(call.id));
        let alive = Rc::strong_count(&self.messages) - 1;
        assert_eq!(alive, model.accepted.len() + unsent.count(), "messages alive");
        self.check_wake_ups();
    }

    /// No call that could complete is left unwoken, unless enough woken ones are there to use up
    /// all that it could get. A stream may never be polled again, so it does not count, and a sink
    /// counts only among sinks.
    fn check_wake_ups(&self) {
        let model = &self.model;
        let (mut receives, mut sends, mut sinks) = (Vec::new(), Vec::new(), Vec::new());
        for Unfinished { kind, id, stage, task, .. } in &self.calls {
            let is_due = match (stage, kind) {
                (Stage::Unpolled | Stage::HoldingPermit, _) => false,
                _ if model.closed => true,
                (Stage::Offering, _) => !model.is_on_offer(*id),
                (_, Kind::Send(SendCall::Closed)) => false,
                (_, Kind::Send(SendCall::Sink)) => {
                    sinks.push(task.is_woken());
                    continue;
                }
                (_, Kind::Recv(RecvCall::Stream)) => model.available() > 0,
                (_, Kind::Send(_)) => {
                    sends.push(task.is_woken());
                    continue;
                }
                (_, Kind::Recv(_)) => {
                    receives.push(task.is_woken());
                    continue;
                }
            };
            assert!(!is_due || task.is_woken(), "{kind:?} could complete, but is not woken");
        }
        for (side, waiters, supply) in [
            ("receives", receives, model.available()),
            ("sends", sends, model.room()),
            ("sinks", sinks, model.room()),
        ] {
            let woken = waiters.iter().filter(|&&is_woken| is_woken).count();
            assert!(woken >= supply.min(waiters.len()), "{supply} for {side} woken as {waiters:?}");
        }
    }
}
