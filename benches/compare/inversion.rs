//! Whether a thread of low priority, descheduled inside a call, holds up an urgent one. Linux only.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use crate::busy::beside_hogs;
use crate::channels::{Capacity, Channel, Workload, describe};
use crate::figures::Samples;
use crate::flow::drain;
use crate::machine::cores;
use crate::message::Tally;
use crate::options::Options;
use crate::table::{Row, Table, Unit};

pub const CAPACITIES: [Capacity; 2] = [None, Some(1024)];
pub const STALLED: &str = "time in calls over 1 ms";
pub const LONGEST: &str = "longest call";

const STALL: Duration = Duration::from_millis(1);
const PAUSE: Duration = Duration::from_micros(500);

pub fn row_name(capacity: Capacity, what: &str) -> String {
    format!("{}: {what}", describe(capacity))
}

pub fn measure(options: &Options) -> Table {
    if !cfg!(target_os = "linux") {
        return Table::new("priority inversion, not run: it needs Linux", Vec::new());
    }
    let mut table = Table::new("the urgent thread", Vec::new());
    // Few long turns, since the thread of low priority gets a core only a few times a second.
    let workload = Inversion { length: options.sample_time(500, 800) };
    let rounds = options.rounds.div_ceil(2);
    for capacity in CAPACITIES.into_iter().filter(|&it| options.wants_row(&describe(it))) {
        crate::announce(&row_name(capacity, "priority inversion"));
        let runs = Samples::in_turns(&options.contenders, rounds, |it| it.run(&workload, capacity));
        let share = runs.reduce(|runs| {
            let stalled: Duration = runs.iter().map(|run| run.stalled).sum();
            stalled.div_duration_f64(runs.iter().map(|run| run.elapsed).sum())
        });
        let longest = runs.max(|run| run.longest.as_nanos() as f64);
        table.rows.push(Row::plain(row_name(capacity, STALLED), Unit::Percent, share));
        table.rows.push(Row::plain(row_name(capacity, LONGEST), Unit::Nanos, longest));
    }
    table
}

struct Inversion {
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

    fn receivers(&self) -> usize {
        2
    }

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> Run {
        let (sender, receiver) = C::open(capacity);
        let mut background = Caller::<C>::new(sender.clone(), C::clone_receiver(&receiver));
        let mut urgent = Caller::<C>::new(sender, receiver);
        let done = AtomicBool::new(false);
        let run = thread::scope(|scope| {
            scope.spawn(|| {
                lower_priority();
                while !done.load(Relaxed) {
                    background.call();
                }
            });
            let (run, _) = beside_hogs(cores(), || urgent.call_at_intervals(self.length));
            done.store(true, Relaxed);
            run
        });
        let left = drain::<u64, C>(&mut urgent.receiver);
        let received: Tally = [urgent.received, background.received, left].into_iter().sum();
        received.assert_matches([urgent.sent, background.sent].into_iter().sum());
        run
    }
}

struct Caller<C: Channel<u64>> {
    sender: C::Sender,
    receiver: C::Receiver,
    sent: Tally,
    received: Tally,
}

impl<C: Channel<u64>> Caller<C> {
    fn new(sender: C::Sender, receiver: C::Receiver) -> Self {
        Self { sender, receiver, sent: Tally::default(), received: Tally::default() }
    }

    fn call(&mut self) {
        let number = self.sent.count;
        self.sent.extend(C::try_send(&self.sender, number).then_some(number));
        self.received.extend(C::try_recv(&mut self.receiver));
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
