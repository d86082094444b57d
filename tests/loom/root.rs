//! Small races on the shipped code, under loom: every schedule up to a number of preemptions, and
//! every stale value that an ordering allows.
//!
//! `WFCHAN_MODEL_DEPTH=n` allows each model `n` more preemptions.

extern crate alloc;

#[path = "../support/model/mod.rs"]
mod model;

mod backend;
mod channel;
mod doorbell;
mod litmus;
mod queue;
mod slots;
mod storage;
mod waiting;
mod weighted;

use model::execution::{execute, explore};
use model::rig::{Op, Part, Rig};

/// Explores `body`, and asserts that the `expected` rare steps were reached.
fn check(preemptions: usize, expected: &[&str], body: impl Fn() + Clone + Send + Sync + 'static) {
    let mut checker = loom::model::Builder::new();
    checker.preemption_bound = Some(preemptions + model::extra_depth() as usize);
    checker.max_branches = 10_000;
    explore(expected, || {
        checker.check(move || {
            // The first thread's stack is too small, and cannot be changed.
            let body = body.clone();
            backend::spawn(move || execute(body)).join().unwrap();
        });
    });
}

/// A race on a channel, after some calls that set the scene.
#[derive(Clone, Copy)]
struct Race {
    capacity: Option<usize>,
    /// Cells that are used up first.
    skip: usize,
    setup: &'static [Op],
    parts: &'static [Part],
    preemptions: usize,
    reaches: &'static [&'static str],
}

const RACE: Race =
    Race { capacity: None, skip: 0, setup: &[], parts: &[], preemptions: 3, reaches: &[] };

impl Race {
    fn check(self) {
        check(self.preemptions, self.reaches, move || {
            let rig = Rig::new(self.capacity);
            rig.skip_cells(self.skip);
            rig.all(self.setup);
            let (own, others) = self.parts.split_first().unwrap();
            let threads: Vec<_> = others.iter().map(|&part| rig.spawn(part)).collect();
            own(&rig);
            threads.into_iter().for_each(|thread| thread.join());
            rig.check();
        });
    }
}
