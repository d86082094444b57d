//! Calls that are parked on one side of a channel, and an executor for them.

use crate::actor::Actor;
use crate::model::message::Message;
use crate::model::polled::Polled;
use crate::model::rig::{Op, Rig};
use crate::model::thread;
use crate::model::tuning::SEATS;
use std::cell::{Cell, RefCell};

/// Polls in a row after which a call must have stopped waking itself.
const YIELD_BOUND: usize = 16;

pub const CAPACITY: usize = 4;

pub struct Crowd<'a> {
    rig: &'a Rig,
    /// `Recv` or `Next` on an empty channel, or `Send` or `SinkSend` on a full one.
    op: Op,
    calls: RefCell<Vec<Polled>>,
    most_steps: Cell<usize>,
}

impl<'a> Crowd<'a> {
    pub fn new(rig: &'a Rig, op: Op) -> Self {
        let crowd = Self { rig, op, calls: RefCell::default(), most_steps: Cell::new(0) };
        rig.history.abandon();
        while crowd.available() != 0 {
            crowd.steal();
        }
        crowd
    }

    pub fn receives(&self) -> bool {
        matches!(self.op, Op::Recv | Op::Next)
    }

    /// Messages, or free slots.
    pub fn available(&self) -> usize {
        if self.receives() { self.rig.rx.len() } else { self.rig.tx.free_slots().unwrap() }
    }

    /// The most steps that any one of this thread's calls has taken.
    pub fn most_steps(&self) -> usize {
        self.most_steps.get()
    }

    fn measured<R>(&self, call: impl FnOnce() -> R) -> R {
        thread::take_steps();
        let result = call();
        let steps = thread::take_steps();
        assert_eq!(steps.locks, 0, "a call took a lock");
        self.most_steps.set(self.most_steps().max(steps.all));
        result
    }

    /// A call that has yet to be polled.
    pub fn add(&self) -> Polled {
        let call = Polled::new(self.rig, self.op);
        self.calls.borrow_mut().push(call.clone());
        call
    }

    pub fn park<const N: usize>(&self) -> [Polled; N] {
        std::array::from_fn(|_| {
            let call = self.add();
            self.measured(|| call.poll());
            call
        })
    }

    fn try_once(&self, sends: bool) {
        self.measured(|| match sends {
            true => drop(self.rig.tx.try_send(Message::fresh())),
            false => drop(self.rig.rx.try_recv()),
        });
    }

    /// Makes the change that one call waits for.
    pub fn feed(&self) {
        self.try_once(self.receives());
    }

    pub fn begin_feeding(&self, actor: &Actor) {
        actor.begin(if self.receives() { Op::TrySend } else { Op::TryRecv });
    }

    /// Takes such a change without waiting.
    pub fn steal(&self) {
        self.try_once(!self.receives());
    }

    /// Has a waiter, which must be the next to be woken, lose its item.
    pub fn rob(&self, waiter: &Polled) {
        self.feed();
        self.steal();
        assert!(waiter.is_woken(), "a waiter was overtaken");
        assert_eq!(waiter.poll(), None);
    }

    pub fn close(&self) {
        self.measured(|| self.rig.tx.close());
    }

    /// In order of arrival, and without one that an actor is polling.
    pub fn pending(&self) -> Vec<Polled> {
        self.calls.borrow().iter().filter(|call| call.is_pending()).cloned().collect()
    }

    /// Frees what calls that are over still hold.
    pub fn forget_ended(&self) {
        self.calls.borrow_mut().retain(|call| !call.is_over());
    }

    pub fn cancel_first(&self) {
        if let Some(call) = self.pending().first() {
            self.measured(|| call.cancel());
        }
    }

    /// Polls whatever is woken, until nothing is.
    pub fn settle(&self) {
        for _ in 0..YIELD_BOUND {
            let mut woken = self.pending();
            woken.retain(Polled::is_woken);
            if woken.is_empty() {
                return;
            }
            woken.iter().for_each(|call| _ = self.measured(|| call.poll()));
        }
        panic!("a call keeps waking itself");
    }

    /// Settles, and returns how many calls then sleep although they could end. It ends those.
    pub fn lost_wake_ups(&self) -> usize {
        self.settle();
        let asleep = self.pending();
        let lost =
            asleep.len().min(if self.rig.tx.is_closed() { usize::MAX } else { self.available() });
        for call in &asleep[..lost] {
            self.measured(|| call.poll());
        }
        self.settle();
        lost
    }
}

/// Sets the victim, which it does not run, on one step of the protocol.
pub type Scene = fn(&Crowd<'_>, &Actor);

/// Leaves every seat taken, and `N` calls in a lane.
fn line_up<const N: usize>(crowd: &Crowd<'_>) -> ([Polled; SEATS], [Polled; N]) {
    (crowd.park(), crowd.park())
}

/// The same, where those in the seats have left.
fn lane<const N: usize>(crowd: &Crowd<'_>) -> [Polled; N] {
    let (seated, lane) = line_up(crowd);
    seated.iter().for_each(Polled::cancel);
    lane
}

/// Calls in a lane that have lost and returned to their places.
fn losers(crowd: &Crowd<'_>) -> [Polled; 3] {
    let calls = lane(crowd);
    (0..3).for_each(|_| _ = (crowd.feed(), crowd.steal()));
    crowd.settle();
    calls
}

/// Leaves a woken claimant, one item, and another call asleep.
fn claimant(crowd: &Crowd<'_>) -> Polled {
    let [first, _] = crowd.park();
    crowd.rob(&first);
    crowd.feed();
    first
}

pub const SCENES: &[(&str, Scene)] = &[
    ("parking alone", |crowd, victim| _ = victim.begin_poll(&crowd.add())),
    ("parking in the second seat", |crowd, victim| {
        crowd.park::<1>();
        victim.begin_poll(&crowd.add());
    }),
    ("parking in a new lane", |crowd, victim| {
        line_up::<0>(crowd);
        victim.begin_poll(&crowd.add());
    }),
    ("parking in a tree", |crowd, victim| {
        lane::<2>(crowd);
        victim.begin_poll(&crowd.add());
    }),
    ("changing its waker in a seat", |crowd, victim| {
        let [first, _] = crowd.park();
        first.change_task();
        victim.begin_poll(&first);
    }),
    ("changing its waker in a lane", |crowd, victim| {
        let [first, _] = lane(crowd);
        first.change_task();
        victim.begin_poll(&first);
    }),
    ("winning", |crowd, victim| {
        let [first, _] = lane(crowd);
        crowd.feed();
        victim.begin_poll(&first);
    }),
    ("losing", |crowd, victim| {
        let [first, _] = lane(crowd);
        crowd.feed();
        crowd.steal();
        victim.begin_poll(&first);
    }),
    ("giving way", |crowd, victim| {
        let [first] = crowd.park();
        crowd.rob(&first);
        crowd.feed();
        victim.begin_poll(&crowd.add());
    }),
    ("taking its turn", |crowd, victim| _ = victim.begin_poll(&claimant(crowd))),
    ("cancelling in a seat", |crowd, victim| _ = victim.begin_cancel(&crowd.park::<2>()[0])),
    ("cancelling in a lane", |crowd, victim| _ = victim.begin_cancel(&lane::<2>(crowd)[0])),
    ("passing a wake-up on", |crowd, victim| {
        let ([first, second], [_, _]) = line_up(crowd);
        second.cancel();
        crowd.feed();
        victim.begin_cancel(&first);
    }),
    ("waking a lone seat", |crowd, victim| {
        crowd.park::<1>();
        crowd.begin_feeding(victim);
    }),
    ("waking the earliest seat", |crowd, victim| {
        line_up::<1>(crowd);
        crowd.begin_feeding(victim);
    }),
    ("waking a lane", |crowd, victim| {
        lane::<2>(crowd);
        crowd.begin_feeding(victim);
    }),
    ("polled again after losing", |crowd, victim| _ = victim.begin_poll(&losers(crowd)[0])),
    ("waking a loser", |crowd, victim| {
        losers(crowd);
        crowd.begin_feeding(victim);
    }),
    ("waking past those who left", |crowd, victim| {
        lane::<6>(crowd)[..4].iter().for_each(Polled::cancel);
        crowd.begin_feeding(victim);
    }),
];
