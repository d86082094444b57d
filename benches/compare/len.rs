//! The time of `len()` on a channel with a backlog, beside the time of one message.

use std::hint::black_box;
use std::time::{Duration, Instant};

use crate::channels::{Capacity, Channel, Workload, describe};
use crate::flow::{drain, fill, pass};
use crate::message::Tally;
use crate::options::Options;
use crate::rounds::{Case, Rounds};
use crate::table::{Row, Table, Unit};

const DEPTH: u64 = 500;
pub const CAPACITIES: [Capacity; 2] = [None, Some(1024)];

/// The rows for `len()` and for a message, in the case that describes a capacity.
pub fn row_names(case: &str) -> [String; 2] {
    ["len()", "one message"].map(|what| format!("{what} at a depth of {DEPTH}, {case}"))
}

pub fn measure(options: &Options) -> Table {
    // Short, since one thread alone varies little.
    let length = options.turn() / 10;
    let cases = CAPACITIES.map(|capacity| {
        Case::new(describe(capacity), move |it| it.run(&Backlog { length }, capacity))
    });
    Rounds::measure("len", cases.into(), options.rounds, options).table("len", |case, times| {
        let [len, message] = row_names(case);
        [
            Row::median(len, Unit::Nanos, times, |it| it.len),
            Row::median(message, Unit::Nanos, times, |it| it.message),
        ]
    })
}

struct Backlog {
    /// Of each of the two timings.
    length: Duration,
}

/// In nanoseconds.
struct Times {
    len: f64,
    message: f64,
}

impl Workload for Backlog {
    type Message = u64;
    type Output = Times;

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> Times {
        let (sender, mut receiver) = C::open(capacity);
        fill::<u64, C>(&sender, 0..DEPTH);
        let mut received = Tally::default();
        let message = self.time(|| {
            received.add(pass::<u64, C>(&sender, &mut receiver, DEPTH + received.count));
        });
        let len = self.time(|| assert_eq!(C::len(black_box(&receiver)), DEPTH as usize));
        let left = drain::<u64, C>(&mut receiver);
        [received, left].into_iter().sum::<Tally>().assert_complete(DEPTH + received.count);
        Times { len, message }
    }
}

impl Backlog {
    fn time(&self, mut call: impl FnMut()) -> f64 {
        const BETWEEN_CLOCK_READINGS: u32 = 1000;
        let (start, mut calls) = (Instant::now(), 0.0);
        while calls == 0.0 || start.elapsed() < self.length {
            (0..BETWEEN_CLOCK_READINGS).for_each(|_| call());
            calls += f64::from(BETWEEN_CLOCK_READINGS);
        }
        start.elapsed().as_nanos() as f64 / calls
    }
}
