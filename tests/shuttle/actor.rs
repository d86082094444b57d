//! Threads that a script moves step by step.
//!
//! A script that no longer fits the code panics with "script:", which is no verdict on the code.

use crate::model::Outcome;
use crate::model::execution::explore;
use crate::model::polled::Polled;
use crate::model::rig::{Op, Rig};
use crate::model::site::{Kind, Site};
use crate::model::thread::JoinHandle;
use crate::scheduler::{self, hold, hold_before, resume};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

/// Runs a script on an unbounded channel.
pub fn script(reaches: &[&str], script: impl Fn(&Rig) + Send + Sync + 'static) {
    explore(reaches, || play(None, script));
}

/// Runs a script on a full channel.
pub fn when_full(capacity: usize, reaches: &[&str], script: fn(&Rig)) {
    explore(reaches, || {
        play(Some(capacity), move |rig| {
            (0..capacity).for_each(|_| _ = rig.call(Op::TrySend));
            script(rig);
        });
    });
}

/// One scripted execution, as part of a larger exploration.
pub fn play(capacity: Option<usize>, script: impl Fn(&Rig) + Send + Sync + 'static) {
    play_on(move || Rig::new(capacity), script);
}

pub fn play_on(
    make: impl Fn() -> Rig + Send + Sync + 'static,
    script: impl Fn(&Rig) + Send + Sync + 'static,
) {
    scheduler::run_scripted(move || {
        let rig = make();
        script(&rig);
        rig.check();
    });
}

/// Stops an actor one step later in each execution, until its call ends first.
#[derive(Clone, Default)]
pub struct Stop {
    steps: usize,
    was_reached: Arc<AtomicBool>,
}

impl Stop {
    pub fn apply(&self, actor: &Actor) {
        let (mut steps, last) = (0.., self.steps);
        actor.run_at_most_to(move |_| steps.next() == Some(last));
        self.was_reached.store(actor.is_busy(), SeqCst);
    }

    /// Calls `play` for each stop, and returns how many there were.
    pub fn each(play: impl Fn(Self)) -> usize {
        let is_reached = |&steps: &usize| {
            let stop = Self { steps, ..Self::default() };
            play(stop.clone());
            stop.was_reached.load(SeqCst)
        };
        let stops = (0..).take_while(is_reached).count();
        assert!(stops != 0, "script: nothing was stopped");
        stops
    }
}

type Job = Box<dyn FnOnce(&Rig) -> Outcome + Send>;

#[derive(Default)]
struct Desk {
    job: Option<Job>,
    is_busy: bool,
    outcome: Option<Outcome>,
}

pub struct Actor {
    thread: Option<JoinHandle>,
    number: usize,
    desk: Arc<Mutex<Desk>>,
}

pub fn cast<const N: usize>(rig: &Rig) -> [Actor; N] {
    std::array::from_fn(|_| Actor::new(rig))
}

impl Actor {
    pub fn new(rig: &Rig) -> Self {
        let desk = Arc::new(Mutex::new(Desk::default()));
        let shared = desk.clone();
        let thread = rig.spawn(move |rig| {
            let next_job = || shared.lock().unwrap().job.take();
            while let Some(job) = next_job() {
                let outcome = Some(job(rig));
                *shared.lock().unwrap() = Desk { outcome, ..Desk::default() };
                hold();
            }
        });
        Self { number: thread.number, thread: Some(thread), desk }
    }

    pub fn is_busy(&self) -> bool {
        self.desk.lock().unwrap().is_busy
    }

    /// Gives the actor a call to make, without running it.
    pub fn begin(&self, op: Op) -> &Self {
        self.begin_with(move |rig| rig.call(op))
    }

    /// The same for a poll. One that is pending gives `Empty`.
    pub fn begin_poll(&self, call: &Polled) -> &Self {
        let call = call.clone();
        self.begin_with(move |_| call.poll().unwrap_or(Outcome::Empty))
    }

    pub fn begin_cancel(&self, call: &Polled) -> &Self {
        let call = call.clone();
        self.begin_with(move |_| (call.cancel(), Outcome::Empty).1)
    }

    pub fn begin_with(&self, job: impl FnOnce(&Rig) -> Outcome + Send + 'static) -> &Self {
        assert!(!self.is_busy(), "script: a call is under way");
        *self.desk.lock().unwrap() =
            Desk { job: Some(Box::new(job)), is_busy: true, outcome: None };
        self
    }

    /// Runs until just before a matching step, or to the end of the call.
    pub fn run_at_most_to(&self, matches: impl FnMut(Site) -> bool + 'static) -> &Self {
        if self.is_busy() {
            hold_before(self.number, matches);
            resume(self.number);
        }
        self
    }

    /// Runs until just before the next such step in the named function.
    #[track_caller]
    pub fn run_to(&self, kind: Kind, function: &'static str) -> &Self {
        self.run_at_most_to(move |site| site.is(kind, function));
        assert!(self.is_busy(), "script: no {kind:?} in {function}");
        self
    }

    /// Runs until just before the next attempt to change a cell.
    #[track_caller]
    pub fn run_to_cell(&self) -> &Self {
        self.run_at_most_to(Site::changes_cell);
        assert!(self.is_busy(), "script: no change of a cell");
        self
    }

    /// Runs a call that does not wait until it has made its change, and has yet to wake anybody.
    #[track_caller]
    pub fn run_to_waking(&self) -> &Self {
        self.run_at_most_to(|site| site.is_under("/wait/"));
        assert!(self.is_busy(), "script: no look for a sleeper");
        self
    }

    /// Runs until the call is about to draw a dequeue ticket, having seen that there is one.
    #[track_caller]
    pub fn run_to_head_ticket(&self) -> &Self {
        self.run_at_most_to(|site| site.kind == Kind::Update && site.is_in("dequeue.rs"));
        assert!(self.is_busy(), "script: no ticket was drawn");
        self
    }

    /// Makes a send lose its cell, and runs it until its request is published.
    #[track_caller]
    pub fn publish_send(&self, rig: &Rig) -> &Self {
        self.begin(Op::TrySend).run_to_cell();
        assert_eq!(rig.call(Op::TryRecv), Outcome::Empty);
        self.run_to(Kind::Update, "draw_tail")
    }

    pub fn step(&self) -> &Self {
        self.run_at_most_to(|_| true)
    }

    pub fn finish(&self) -> Outcome {
        self.run_at_most_to(|_| false);
        self.desk.lock().unwrap().outcome.take().expect("script: no call has finished")
    }

    pub fn call(&self, op: Op) -> Outcome {
        self.begin(op).finish()
    }
}

impl Drop for Actor {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.run_at_most_to(|_| false);
            resume(self.number);
            self.thread.take().unwrap().join();
        }
    }
}
