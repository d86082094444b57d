//! Decides which thread takes the next step.
//!
//! The runnable thread of highest priority runs, and a preempted thread draws a new priority. A low
//! draw stalls it for long, which is what the rare paths need. A test can also *hold* a thread
//! before a step of its choice, and *resume* it.

use crate::model::execution::{execute, in_checker, unwatched};
use crate::model::site::Site;
use crate::model::{extra_depth, thread};
use fastrand::Rng;
use shuttle::scheduler::{PctScheduler, Schedule, Scheduler, Task, TaskId};
use shuttle::{Config, FailurePersistence, MaxSteps, Runner};
use std::cell::RefCell;
use std::time::Duration;

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    /// Only the first thread runs, except for one that it resumes.
    Scripted,
    /// A step is preempted once in `odds` times, and half the time on the source lines that
    /// `hot_lines` picks. So the same window opens in several threads at once.
    Random { odds: u32, hot_lines: u64 },
    /// Another scheduler decides at every step.
    Foreign,
}

struct Thread {
    priority: u32,
    is_held: bool,
    hold_before: Option<Box<dyn FnMut(Site) -> bool>>,
}

struct Plan {
    mode: Mode,
    rng: Rng,
    threads: Vec<Thread>,
    resumed: Option<usize>,
}

thread_local!(static PLAN: RefCell<Plan> = RefCell::new(Plan::new(Mode::Scripted, 0)));

impl Plan {
    fn new(mode: Mode, seed: u64) -> Self {
        Self { mode, rng: Rng::with_seed(seed), threads: Vec::new(), resumed: None }
    }

    fn random(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let odds = 4 << rng.u32(..5);
        let hot_lines = rng.u64(..) & rng.u64(..);
        Self::new(Mode::Random { odds, hot_lines }, rng.u64(..))
    }

    fn thread(&mut self, number: usize) -> &mut Thread {
        while self.threads.len() <= number {
            let is_first = self.threads.is_empty();
            // The first thread goes first, so that all its children start together.
            let priority = if is_first { u32::MAX } else { self.rng.u32(..) };
            let is_held = self.mode == Mode::Scripted && !is_first;
            unwatched(|| self.threads.push(Thread { priority, is_held, hold_before: None }));
        }
        &mut self.threads[number]
    }

    fn switches_before(&mut self, site: Site) -> bool {
        let mode = self.mode;
        let dice = if mode == Mode::Scripted { 0 } else { self.rng.u32(..) };
        let me = self.thread(thread::current());
        if me.hold_before.as_mut().is_some_and(|holds| holds(site)) {
            (me.is_held, me.hold_before) = (true, None);
            return true;
        }
        let Mode::Random { odds, hot_lines } = mode else { return mode == Mode::Foreign };
        let line = site.location.line() + site.location.column();
        let is_hot = hot_lines >> (line % 64) & 1 == 1 || site.changes_cell();
        let is_preempted = dice % if is_hot { 2 } else { odds } == 0;
        if is_preempted {
            me.priority = dice;
            // Otherwise the low draws would pile up, and one thread soon run alone.
            if self.rng.u8(..4) == 0 {
                let other = self.rng.usize(..self.threads.len());
                self.threads[other].priority = self.rng.u32(..);
            }
        }
        is_preempted
    }

    fn choose(&mut self, runnable: &[&Task]) -> TaskId {
        let resumed = self.resumed;
        let ranked = runnable.iter().filter_map(|task| {
            let number = usize::from(task.id());
            let thread = self.thread(number);
            (!thread.is_held).then_some((resumed == Some(number), thread.priority, task.id()))
        });
        ranked.max().expect("every thread that can run waits for a stopped one").2
    }
}

/// Asks `next` for the plan of each execution.
struct Planned<Next>(Next);

impl<Next: FnMut() -> Option<Plan>> Scheduler for Planned<Next> {
    fn new_execution(&mut self) -> Option<Schedule> {
        PLAN.set(self.0()?);
        Some(Schedule::new(0))
    }

    fn next_task(&mut self, runnable: &[&Task], _: Option<TaskId>, _: bool) -> Option<TaskId> {
        Some(PLAN.with_borrow_mut(|plan| plan.choose(runnable)))
    }

    fn next_u64(&mut self) -> u64 {
        PLAN.with_borrow_mut(|plan| plan.rng.u64(..))
    }
}

fn run(scheduler: impl Scheduler + 'static, body: impl Fn() + Send + Sync + 'static) {
    let mut config = Config::new();
    config.stack_size = 1 << 17;
    config.max_steps = MaxSteps::None;
    config.failure_persistence = FailurePersistence::None;
    Runner::new(scheduler, config).run(move || execute(&body));
}

/// The seeds of `quick` schedules, or more in a deep run.
pub fn seeds(quick: u64) -> std::ops::Range<u64> {
    let seed = std::env::var("WFCHAN_MODEL_SEED").map_or(0, |seed| seed.parse::<u32>().unwrap());
    let first = u64::from(seed) << 32;
    first..first + quick * 10_u64.pow(extra_depth())
}

/// Runs `body` once, with no switch that it does not ask for.
pub fn run_scripted(body: impl Fn() + Send + Sync + 'static) {
    let mut plan = Some(Plan::new(Mode::Scripted, 0));
    run(Planned(move || plan.take()), body);
}

/// Runs `body` once for each seed.
pub fn run_seeded(
    mut seeds: impl Iterator<Item = u64> + 'static,
    body: impl Fn() + Send + Sync + 'static,
) {
    run(Planned(move || seeds.next().map(Plan::random)), body);
}

/// Runs `quick` random schedules, and a tenth as many of shuttle's own PCT.
pub fn run_random(quick: u64, body: impl Fn() + Clone + Send + Sync + 'static) {
    let seeds = seeds(quick);
    run_seeded(seeds.clone(), body.clone());
    PLAN.set(Plan::new(Mode::Foreign, seeds.start));
    run(PctScheduler::new_from_seed(seeds.start, 5, seeds.count() / 10), body);
}

/// Random choices that are part of the schedule.
pub fn rng() -> Rng {
    PLAN.with_borrow_mut(|plan| plan.rng.fork())
}

pub fn switch() {
    // shuttle has no clock: to it, sleeping is only a chance to switch.
    shuttle::thread::sleep(Duration::ZERO);
}

pub fn may_switch_before(site: Site) -> bool {
    // A failed execution unwinds without the checker.
    !std::thread::panicking() && PLAN.with_borrow_mut(|plan| plan.switches_before(site))
}

/// Holds the thread before the first step that `holds` accepts.
pub fn hold_before(number: usize, holds: impl FnMut(Site) -> bool + 'static) {
    let holds = unwatched(|| Box::new(holds));
    PLAN.with_borrow_mut(|plan| plan.thread(number).hold_before = Some(holds));
}

/// Holds the current thread, until it is resumed.
pub fn hold() {
    PLAN.with_borrow_mut(|plan| {
        let me = plan.thread(thread::current());
        (me.is_held, me.hold_before) = (true, None);
    });
    in_checker(switch);
}

pub fn is_held(number: usize) -> bool {
    PLAN.with_borrow_mut(|plan| plan.thread(number).is_held)
}

/// Lets the thread run alone until it is held, blocks or ends.
pub fn resume(number: usize) {
    PLAN.with_borrow_mut(|plan| {
        plan.thread(number).is_held = false;
        plan.resumed = Some(number);
    });
    in_checker(switch);
}
