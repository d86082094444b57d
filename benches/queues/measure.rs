//! The contestants, and how their runs become figures.

use std::time::Duration;

use crossbeam_queue::SegQueue;

use crate::fifo::Queue;
use crate::wfchan_queue::{self, PATIENCE, counting};
use crate::workload::{Case, Run};
use crate::yardsticks::{FetchAndAdd, Nothing};
use crate::{gidenstam, giersch_nolte, hammerschmidt, kogan_petrank, machine, michael_scott};

pub const ROUNDS: usize = 7;
/// Several time slices, so that threads which share a core are preempted in mid-operation.
const RUN_TIME: Duration = Duration::from_millis(30);
const WARM_UP_OPERATIONS: u64 = 100_000;
const LEAST_OPERATIONS: u64 = 20_000;
const BURST_OPERATIONS: u64 = 500_000;
const COUNTED_OPERATIONS: u64 = 2_000_000;

type Runner = fn(Case, u64) -> Run;

pub struct Contestant {
    pub name: &'static str,
    run: Runner,
}

const fn contestant<Q: Queue<u64>>(name: &'static str) -> Contestant {
    Contestant { name, run: Case::run::<Q> }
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

/// Every contestant's turn at one case, back to back.
struct Round {
    hand_over: f64,
    /// Nanoseconds for each operation, with any work subtracted, in the order of `CONTESTANTS`.
    costs: [f64; CONTESTANTS.len()],
}

/// All the rounds of one case.
pub struct Timing {
    pub case: Case,
    rounds: Vec<Round>,
}

impl Timing {
    pub fn wfchan_cost(&self) -> f64 {
        self.quantile(0.5, |round| round.costs[WFCHAN])
    }

    pub fn hand_over(&self) -> f64 {
        self.quantile(0.5, |round| round.hand_over)
    }

    /// A contestant's cost over wfchan's, unless one of them vanished when the work was subtracted.
    pub fn ratio(&self, contestant: usize) -> Option<f64> {
        let ratio = self.ratio_quantile(0.5, contestant);
        (ratio > 0.0 && self.wfchan_cost() > 0.0).then_some(ratio)
    }

    /// The distance between the quartiles of `ratio`, as a share of it.
    pub fn spread(&self, contestant: usize) -> Option<f64> {
        let [low, high] = [0.25, 0.75].map(|fraction| self.ratio_quantile(fraction, contestant));
        Some((high - low) / self.ratio(contestant)?)
    }

    /// Ratios are taken within a round, because the machine changes between rounds.
    fn ratio_quantile(&self, fraction: f64, contestant: usize) -> f64 {
        self.quantile(fraction, |round| round.costs[contestant] / round.costs[WFCHAN])
    }

    fn quantile(&self, fraction: f64, figure: impl Fn(&Round) -> f64) -> f64 {
        quantile(&mut Vec::from_iter(self.rounds.iter().map(figure)), fraction)
    }
}

pub fn quantile(values: &mut [f64], fraction: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() as f64 * fraction) as usize]
}

/// Warms up, then returns a function that times one run, sized by the speed of the run before.
fn stopwatch(case: Case, run: Runner) -> impl FnMut() -> f64 {
    let mut cost = run(case, WARM_UP_OPERATIONS).cost();
    move || {
        let fits = (RUN_TIME.as_nanos() as f64 / cost) as u64;
        let operations =
            if case.is_burst() { BURST_OPERATIONS } else { fits.max(LEAST_OPERATIONS) };
        cost = run(case, operations).cost();
        cost
    }
}

/// Warms up, then returns a function that plays one round of `case`.
fn referee(case: Case) -> impl FnMut() -> Round {
    let mut work_alone = case.workload.with_work.then(|| stopwatch(case, Case::run::<Nothing>));
    let mut turns = CONTESTANTS.map(|contestant| stopwatch(case, contestant.run));
    move || {
        let work = work_alone.as_mut().map_or(0.0, |time| time());
        Round {
            hand_over: machine::hand_over_time(),
            costs: turns.each_mut().map(|time| time() - work),
        }
    }
}

/// Cases take turns as well as contestants, so that a slow spell of the machine reaches them all.
pub fn time(cases: &[Case]) -> Vec<Timing> {
    let start = |&case| (Timing { case, rounds: Vec::new() }, referee(case));
    let mut games: Vec<_> = cases.iter().map(start).collect();
    for round in 1..=ROUNDS {
        eprintln!("round {round} of {ROUNDS}");
        for (timing, play) in &mut games {
            timing.rounds.push(play());
        }
    }
    games.into_iter().map(|(timing, _)| timing).collect()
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
