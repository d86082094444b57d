//! Whether a thread that is descheduled inside a call holds up an urgent one.

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use crate::busy::beside_hogs;
use crate::channels::{Capacity, Channel, Workload, describe};
use crate::figures::{Figures, Samples};
use crate::flow::drain;
use crate::machine::cores;
use crate::message::Tally;
use crate::options::Options;
use crate::rounds::{Case, Rounds};
use crate::table::{Row, Table, Unit};

const CAPACITIES: [Capacity; 2] = [None, Some(1024)];
const STALLED: &str = "time in calls over 1 ms";

const STALL: Duration = Duration::from_millis(1);
const PAUSE: Duration = Duration::from_micros(500);

/// Of the thread that shares the channel with the urgent one.
#[derive(Clone, Copy, PartialEq)]
pub enum Priority {
    /// Linux only.
    Lowest,
    Equal,
}

pub fn measure(priority: Priority, options: &Options) -> Table {
    let (title, length, rounds) = match priority {
        // Few long turns, since such a thread gets a core only a few times a second.
        Priority::Lowest => ("beside nice 19", 12 * options.turn(), options.rounds.div_ceil(5)),
        Priority::Equal => ("at equal priority", 2 * options.turn(), options.rounds),
    };
    if priority == Priority::Lowest && !cfg!(target_os = "linux") {
        return Table::new(title, Vec::new());
    }
    let cases = CAPACITIES.map(|capacity| {
        Case::new(describe(capacity), move |it| it.run(&Inversion { priority, length }, capacity))
    });
    Rounds::measure(title, cases.into(), rounds, options).table(title, rows)
}

/// The urgent thread's share of time in long calls, at the capacity where that is greater.
pub fn share_stalled(table: &Table) -> Figures {
    let shares = CAPACITIES.map(|it| table.figures(&format!("{}: {STALLED}", describe(it))));
    Figures::from_fn(|it| shares.iter().map(|row| row.of(it)).fold(f64::NAN, f64::max))
}

/// Of all rounds together, since the median round would hide what happens in fewer than half.
fn rows(case: &str, runs: &Samples<Run>) -> [Row; 3] {
    let time = runs.reduce(|runs| {
        let stalled: Duration = runs.iter().map(|run| run.stalled).sum();
        stalled.div_duration_f64(runs.iter().map(|run| run.elapsed).sum())
    });
    let rounds = runs.reduce(|runs| {
        runs.iter().filter(|run| run.longest > STALL).count() as f64 / runs.len() as f64
    });
    let longest = runs.max(|run| run.longest.as_nanos() as f64);
    [
        Row::plain(format!("{case}: {STALLED}"), Unit::Percent, time),
        Row::plain(format!("{case}: rounds with such a call"), Unit::Percent, rounds),
        Row::plain(format!("{case}: longest call"), Unit::Nanos, longest),
    ]
}

struct Inversion {
    priority: Priority,
    length: Duration,
}

/// The urgent thread's times.
#[derive(Default)]
struct Run {
    elapsed: Duration,
    stalled: Duration,
    longest: Duration,
}

impl Workload for Inversion {
    type Message = u64;
    type Output = Run;

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> Run {
        let (sender, receiver) = C::open(capacity);
        let receiver = Mutex::new(receiver);
        let mut background = Caller::<C>::new(sender.clone(), &receiver);
        let mut urgent = Caller::<C>::new(sender, &receiver);
        let done = AtomicBool::new(false);
        let run = thread::scope(|scope| {
            scope.spawn(|| {
                if self.priority == Priority::Lowest {
                    lower_priority();
                }
                while !done.load(Relaxed) {
                    background.call();
                }
            });
            let (run, _) = beside_hogs(cores(), || urgent.call_at_intervals(self.length));
            done.store(true, Relaxed);
            run
        });
        let left = drain::<u64, C>(&mut receiver.lock().expect("no panic"));
        let received: Tally = [urgent.received, background.received, left].into_iter().sum();
        received.assert_matches([urgent.sent, background.sent].into_iter().sum());
        run
    }
}

struct Caller<'a, C: Channel<u64>> {
    sender: C::Sender,
    /// Shared, since tokio's mpsc has only one. Nobody waits for this lock.
    receiver: &'a Mutex<C::Receiver>,
    sent: Tally,
    received: Tally,
}

impl<'a, C: Channel<u64>> Caller<'a, C> {
    fn new(sender: C::Sender, receiver: &'a Mutex<C::Receiver>) -> Self {
        Self { sender, receiver, sent: Tally::default(), received: Tally::default() }
    }

    fn call(&mut self) {
        let number = self.sent.count;
        self.sent.extend(C::try_send(&self.sender, number).then_some(number));
        if let Ok(mut receiver) = self.receiver.try_lock() {
            // Two, to make up for the receives that were skipped.
            self.received.extend(std::iter::from_fn(|| C::try_recv(&mut receiver)).take(2));
        }
    }

    fn call_at_intervals(&mut self, length: Duration) -> Run {
        let (mut run, first) = (Run::default(), Instant::now());
        while run.elapsed < length {
            thread::sleep(PAUSE);
            let start = Instant::now();
            self.call();
            let taken = start.elapsed();
            if taken > STALL {
                run.stalled += taken;
            }
            run.longest = run.longest.max(taken);
            run.elapsed = first.elapsed();
        }
        run
    }
}

/// Linux keeps a nice value for each thread, where other systems have one for the process.
fn lower_priority() {
    // SAFETY: the call takes no pointer.
    #[cfg(target_os = "linux")]
    assert_eq!(unsafe { libc::setpriority(libc::PRIO_PROCESS, 0, 19) }, 0);
}
