//! A linearizability checker: Wing and Gong's search, remembering the configurations already tried.
//!
//! Record concurrent calls in a [`Recorder`], then check them against a sequential [`Model`].
//! The search is exponential in the overlap, so keep a history to a few dozen calls.

// Each test target uses its own part of this file.
#![allow(dead_code)]

use std::collections::{HashSet, VecDeque};
use std::fmt::Debug;
use std::hash::Hash;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

/// The state of a sequential specification.
pub trait Model: Clone + Eq + Hash {
    /// One atomic step, together with the result that was observed for it.
    type Op;

    /// Every state that `op` can lead to from this one: none if its result is impossible here.
    /// An `Option` suits a deterministic model, a `Vec` a nondeterministic one.
    fn step(&self, op: &Self::Op) -> impl IntoIterator<Item = Self>;
}

/// A finished call. Its `ops` take effect in order, each at some instant from `start` to `end`.
#[derive(Clone, Debug)]
pub struct Call<Op> {
    pub start: u64,
    pub end: u64,
    pub ops: Vec<Op>,
}

/// Whether some order of the steps in `history` respects real time and is legal from `initial`.
pub fn is_linearizable<M: Model>(initial: M, history: &[Call<M::Op>]) -> bool {
    // A configuration is the number of steps taken from each call, and the state after them.
    let mut untried = vec![(vec![0; history.len()], initial)];
    let mut seen = HashSet::new();
    while let Some((taken, state)) = untried.pop() {
        let open = || (0..history.len()).filter(|&i| taken[i] < history[i].ops.len());
        let Some(first_end) = open().map(|i| history[i].end).min() else {
            return true;
        };
        // A call that began after an open one returned has to wait for it.
        for i in open().filter(|&i| history[i].start <= first_end) {
            for next_state in state.step(&history[i].ops[taken[i]]) {
                let mut next = (taken.clone(), next_state);
                next.0[i] += 1;
                if seen.insert(next.clone()) {
                    untried.push(next);
                }
            }
        }
    }
    false
}

/// Collects calls from many threads. It uses std's primitives, which model checkers do not see.
pub struct Recorder<Op> {
    clock: AtomicU64,
    calls: Mutex<Vec<Call<Op>>>,
}

impl<Op> Default for Recorder<Op> {
    fn default() -> Self {
        Self { clock: AtomicU64::new(0), calls: Mutex::default() }
    }
}

impl<Op> Recorder<Op> {
    /// Runs `call`, which returns what it did, and records it as one step.
    pub fn record(&self, call: impl FnOnce() -> Op) {
        let start = self.now();
        self.finish(start, [call()]);
    }

    /// A stamp later than every stamp before it. Take one just before a call, for `finish`.
    pub fn now(&self) -> u64 {
        self.clock.fetch_add(1, SeqCst)
    }

    /// Records a call that began at `start` and has just returned, as any number of ordered steps.
    pub fn finish(&self, start: u64, ops: impl IntoIterator<Item = Op>) {
        let end = self.now();
        let ops = ops.into_iter().collect();
        self.calls.lock().unwrap().push(Call { start, end, ops });
    }

    /// How many of the steps recorded so far match.
    pub fn count(&self, matches: impl Fn(&Op) -> bool) -> usize {
        self.calls
            .lock()
            .unwrap()
            .iter()
            .flat_map(|call| &call.ops)
            .filter(|op| matches(op))
            .count()
    }

    /// Removes and returns the calls recorded so far, in order of their start.
    pub fn take(&self) -> Vec<Call<Op>> {
        let mut calls = std::mem::take(&mut *self.calls.lock().unwrap());
        calls.sort_by_key(|call| call.start);
        calls
    }

    /// Takes the history, and panics with it unless it is linearizable from `initial`.
    #[track_caller]
    pub fn assert_linearizable(&self, initial: impl Model<Op = Op>)
    where
        Op: Debug,
    {
        let history = self.take();
        if !is_linearizable(initial, &history) {
            let lines: Vec<_> = history.iter().map(|call| format!("{call:?}")).collect();
            panic!("not linearizable:\n{}", lines.join("\n"));
        }
    }
}

/// An unbounded first-in first-out queue.
#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub struct Fifo(pub VecDeque<u64>);

/// A step of a [`Fifo`].
#[derive(Clone, Copy, Debug)]
pub enum FifoOp {
    Enqueue(u64),
    Dequeue(Option<u64>),
}

impl Model for Fifo {
    type Op = FifoOp;

    fn step(&self, op: &FifoOp) -> impl IntoIterator<Item = Self> {
        let mut values = self.0.clone();
        let legal = match *op {
            FifoOp::Enqueue(value) => {
                values.push_back(value);
                true
            }
            FifoOp::Dequeue(result) => values.pop_front() == result,
        };
        legal.then_some(Self(values))
    }
}
