//! The papers' workloads, and one timed run of one of them.

use std::hint::{black_box, spin_loop};
use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};

use crate::fifo::{Handle, Queue};
use crate::machine;

/// Empty polls in a row after which a consumer yields, in case its producer needs the core.
const POLLS_BEFORE_YIELD: u64 = 256;

#[derive(Clone, Copy, PartialEq)]
pub enum Pattern {
    /// Each thread enqueues, then dequeues.
    Pairs,
    /// Each thread tosses a coin for every operation.
    Random {
        prefill: u64,
    },
    OneToMany,
    ManyToOne,
    EnqueueBurst,
    DequeueBurst,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Workload {
    /// Its name on the command line.
    pub key: &'static str,
    pub title: &'static str,
    pattern: Pattern,
    /// Whether 50 to 100 ns of work follows each operation.
    pub with_work: bool,
}

const fn workload(key: &'static str, title: &'static str, pattern: Pattern) -> Workload {
    Workload { key, title, pattern, with_work: false }
}

pub const PAIRS_WITH_WORK: Workload =
    Workload { with_work: true, ..workload("pairs-work", "pairs, work", Pattern::Pairs) };

pub const HALF_WITH_WORK: Workload = Workload {
    with_work: true,
    ..workload("half-work", "50% enqueues, work", Pattern::Random { prefill: 0 })
};

pub const WORKLOADS: [Workload; 9] = [
    workload("pairs", "pairs", Pattern::Pairs),
    PAIRS_WITH_WORK,
    workload("half", "50% enqueues", Pattern::Random { prefill: 0 }),
    HALF_WITH_WORK,
    workload("prefilled", "50%, 1000 prefilled", Pattern::Random { prefill: 1000 }),
    workload("one-to-many", "one producer", Pattern::OneToMany),
    workload("many-to-one", "one consumer", Pattern::ManyToOne),
    workload("enqueue-burst", "enqueue burst", Pattern::EnqueueBurst),
    workload("dequeue-burst", "dequeue burst", Pattern::DequeueBurst),
];

/// A workload on a number of threads.
#[derive(Clone, Copy, PartialEq)]
pub struct Case {
    pub workload: Workload,
    pub threads: usize,
}

/// What the threads of a run did.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub enqueues: u64,
    /// Including the empty ones. A consumer's polls while it waits for a value are not counted.
    pub dequeues: u64,
    pub empty_dequeues: u64,
}

pub struct Run {
    pub elapsed: Duration,
    pub tally: Tally,
}

impl Run {
    /// Wall-clock nanoseconds for each operation of any thread.
    pub fn cost(&self) -> f64 {
        self.elapsed.as_nanos() as f64 / (self.tally.enqueues + self.tally.dequeues) as f64
    }
}

impl Case {
    pub fn all() -> impl Iterator<Item = Self> {
        WORKLOADS.into_iter().flat_map(|workload| {
            let has_roles = matches!(workload.pattern, Pattern::OneToMany | Pattern::ManyToOne);
            machine::thread_counts()
                .into_iter()
                .filter(move |&threads| threads > 1 || !has_roles)
                .map(move |threads| Self { workload, threads })
        })
    }

    /// In a burst the queue grows with the run, so all contestants must run the same length.
    pub fn is_burst(self) -> bool {
        matches!(self.workload.pattern, Pattern::EnqueueBurst | Pattern::DequeueBurst)
    }

    /// Times about `operations` operations, shared among the threads, on a new queue.
    pub fn run<Q: Queue<u64>>(self, operations: u64) -> Run {
        machine::tidy_heap();
        let queue = Q::new(self.threads);
        let prefill = match self.workload.pattern {
            Pattern::Random { prefill } => prefill,
            Pattern::DequeueBurst => operations,
            _ => 0,
        };
        let mut filler = queue.handle();
        (0..prefill).for_each(|value| filler.enqueue(value));
        drop(filler);

        let work = self.workload.with_work.then(|| machine::WORK_STEPS.clone());
        let ready = AtomicUsize::new(0);
        let time_thread = |id: usize| {
            machine::pin(id);
            let mut worker = Worker {
                handle: queue.handle(),
                random: fastrand::Rng::with_seed(id as u64),
                work: work.clone(),
                tally: Tally::default(),
            };
            // A sleeping barrier would wake the threads too far apart.
            ready.fetch_add(1, SeqCst);
            while ready.load(SeqCst) < self.threads {
                thread::yield_now();
            }
            let start = Instant::now();
            worker.play(self, id, operations);
            (start, Instant::now(), worker.tally)
        };
        let parts: Vec<_> = thread::scope(|scope| {
            let spawn = |id| scope.spawn(move || time_thread(id));
            let threads: Vec<_> = (0..self.threads).map(spawn).collect();
            threads.into_iter().map(|thread| thread.join().unwrap()).collect()
        });

        let (mut start, mut end, _) = parts[0];
        let mut tally = Tally::default();
        for (its_start, its_end, part) in parts {
            (start, end) = (start.min(its_start), end.max(its_end));
            tally.enqueues += part.enqueues;
            tally.dequeues += part.dequeues;
            tally.empty_dequeues += part.empty_dequeues;
        }
        if !matches!(self.workload.pattern, Pattern::Random { .. }) {
            assert_eq!(tally.empty_dequeues, 0, "a queue with values in it reported empty");
        }
        Run { elapsed: end - start, tally }
    }
}

struct Worker<H> {
    handle: H,
    random: fastrand::Rng,
    work: Option<RangeInclusive<u32>>,
    tally: Tally,
}

impl<H: Handle<u64>> Worker<H> {
    fn play(&mut self, case: Case, id: usize, operations: u64) {
        let share = operations / case.threads as u64;
        match case.workload.pattern {
            Pattern::Pairs => {
                for _ in 0..share / 2 {
                    self.enqueue();
                    self.dequeue();
                }
            }
            Pattern::Random { .. } => {
                for _ in 0..share {
                    if self.random.bool() {
                        self.enqueue();
                    } else {
                        self.dequeue();
                    }
                }
            }
            pattern @ (Pattern::OneToMany | Pattern::ManyToOne) => {
                let many = case.threads as u64 - 1;
                let values = operations / 2 / many * if id == 0 { many } else { 1 };
                if (id == 0) == (pattern == Pattern::OneToMany) {
                    (0..values).for_each(|_| self.enqueue());
                } else {
                    (0..values).for_each(|_| self.wait_for_value());
                }
            }
            Pattern::EnqueueBurst => (0..share).for_each(|_| self.enqueue()),
            Pattern::DequeueBurst => (0..share).for_each(|_| self.dequeue()),
        }
    }

    #[inline]
    fn enqueue(&mut self) {
        self.handle.enqueue(self.tally.enqueues);
        self.tally.enqueues += 1;
        self.work();
    }

    #[inline]
    fn dequeue(&mut self) {
        self.tally.empty_dequeues += u64::from(black_box(self.handle.dequeue()).is_none());
        self.tally.dequeues += 1;
        self.work();
    }

    #[inline]
    fn wait_for_value(&mut self) {
        let mut polls = 0;
        while black_box(self.handle.dequeue()).is_none() {
            polls += 1;
            if polls % POLLS_BEFORE_YIELD == 0 {
                thread::yield_now();
            } else {
                spin_loop();
            }
        }
        self.tally.dequeues += 1;
    }

    #[inline]
    fn work(&mut self) {
        if let Some(steps) = &self.work {
            machine::work(self.random.u32(steps.clone()));
        }
    }
}
