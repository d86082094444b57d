//! The contestants, and how their runs become figures.

use std::time::Duration;

use crossbeam_queue::SegQueue;

use crate::fifo::Queue;
use crate::wfchan_queue::{self, PATIENCE, counting};
use crate::workload::{Case, Run};
use crate::yardsticks::{FetchAndAdd, Nothing};
use crate::{gidenstam, giersch_nolte, hammerschmidt, kogan_petrank, michael_scott};

pub const ROUNDS: usize = 7;
/// Several time slices, so that threads which share a core are preempted in mid-operation.
const RUN_TIME: Duration = Duration::from_millis(30);
const WARM_UP_OPERATIONS: u64 = 100_000;
const BURST_OPERATIONS: u64 = 500_000;
const COUNTED_OPERATIONS: u64 = 4_000_000;

type Runner = fn(Case, u64) -> Run;

pub struct Contestant {
    pub name: &'static str,
    run: Runner,
}

const fn contestant<Q: Queue<u64>>(name: &'static str) -> Contestant {
    Contestant {
        name,
        run: Case::run::<Q>,
    }
}

pub const CONTESTANTS: [Contestant; 9] = [
    contestant::<wfchan_queue::Shipped<u64>>("wfchan"),
    contestant::<wfchan_queue::Impatient<u64>>("patience 0"),
    contestant::<kogan_petrank::Queue<u64>>("Kogan-Petrank"),
    contestant::<michael_scott::Queue<u64>>("Michael-Scott"),
    contestant::<hammerschmidt::Queue<u64>>("Hammerschmidt"),
    contestant::<gidenstam::Queue<u64>>("Gidenstam"),
    contestant::<giersch_nolte::Queue<u64>>("Giersch-Nolte"),
    contestant::<SegQueue<u64>>("SegQueue"),
    contestant::<FetchAndAdd>("fetch-and-add"),
];
pub const WFCHAN: usize = 0;
pub const FETCH_AND_ADD: usize = CONTESTANTS.len() - 1;

/// Nanoseconds for each operation, with any work subtracted.
pub struct Cost {
    pub median: f64,
    /// The distance between the quartiles of the rounds.
    pub spread: f64,
}

/// One case's costs, in the order of `CONTESTANTS`.
pub struct Timing {
    pub case: Case,
    pub costs: Vec<Cost>,
}

impl Timing {
    /// A contestant's cost over wfchan's, unless one of them vanished when the work was subtracted.
    pub fn ratio(&self, contestant: usize) -> Option<f64> {
        let (theirs, ours) = (self.costs[contestant].median, self.costs[WFCHAN].median);
        (theirs > 0.0 && ours > 0.0).then(|| theirs / ours)
    }
}

pub fn quantile(values: &mut [f64], fraction: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() as f64 * fraction) as usize]
}

/// The contestants take turns, so that a change in the machine's mood reaches them all.
pub fn time(case: Case) -> Timing {
    let sized = |run: Runner| {
        let fits = RUN_TIME.as_nanos() as f64 / run(case, WARM_UP_OPERATIONS).cost();
        let operations = if case.is_burst() {
            BURST_OPERATIONS
        } else {
            fits as u64
        };
        move || run(case, operations).cost()
    };
    let work_alone = case.workload.with_work.then(|| sized(Case::run::<Nothing>));
    let mut entries = CONTESTANTS.map(|contestant| (sized(contestant.run), Vec::new()));
    for _ in 0..ROUNDS {
        let work = work_alone.map_or(0.0, |run| run());
        for (run, samples) in &mut entries {
            samples.push(run() - work);
        }
    }
    let costs = entries.map(|(_, mut samples)| Cost {
        median: quantile(&mut samples, 0.5),
        spread: quantile(&mut samples, 0.75) - quantile(&mut samples, 0.25),
    });
    Timing {
        case,
        costs: costs.into(),
    }
}

/// The shares of wfchan's operations that took each path, from 0 to 1.
pub struct Paths {
    pub case: Case,
    pub patience: usize,
    pub slow_enqueues: f64,
    pub slow_dequeues: f64,
    pub empty_dequeues: f64,
}

/// Untimed runs of the builds that have counters.
pub fn count_paths(case: Case) -> [Paths; 2] {
    let builds: [(usize, Runner); 2] = [
        (PATIENCE, Case::run::<wfchan_queue::Counted<u64>>),
        (0, Case::run::<wfchan_queue::CountedImpatient<u64>>),
    ];
    builds.map(|(patience, run)| {
        let tally = run(case, COUNTED_OPERATIONS).tally;
        let (slow_enqueues, slow_dequeues) = counting::take_slow_counts();
        Paths {
            case,
            patience,
            slow_enqueues: slow_enqueues as f64 / tally.enqueues as f64,
            slow_dequeues: slow_dequeues as f64 / tally.dequeues as f64,
            empty_dequeues: tally.empty_dequeues as f64 / tally.dequeues as f64,
        }
    })
}
