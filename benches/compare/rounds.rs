//! Timing a table in short rounds, so that a change in the machine's speed falls on all alike.

use std::fmt;

use crate::channels::Contender;
use crate::figures::Samples;
use crate::options::Options;
use crate::steal;
use crate::table::{Row, Table};

/// How often one spoiled turn is repeated, at most.
const REPEATS: usize = 2;
/// A table gets one repeat for so many of its turns, which bounds the length of a noisy run.
const TURNS_PER_REPEAT: usize = 5;

/// One workload of a timed table.
pub struct Case<T> {
    pub name: String,
    pub in_mean: bool,
    /// Gives a channel one turn, which yields nothing if the crate has no such channel.
    pub turn: Box<dyn FnMut(Contender) -> Option<T>>,
}

impl<T> Case<T> {
    pub fn new(name: String, turn: impl FnMut(Contender) -> Option<T> + 'static) -> Self {
        Self { name, in_mean: true, turn: Box::new(turn) }
    }

    pub fn outside_mean(self) -> Self {
        Self { in_mean: false, ..self }
    }
}

/// What a [`Case`] gave.
pub struct Measured<T> {
    pub name: String,
    pub in_mean: bool,
    pub samples: Samples<T>,
}

/// How many turns the host stole time from.
#[derive(Clone, Copy, Default)]
pub struct Noise {
    turns: usize,
    repeats: usize,
    /// Turns that no repeat put right.
    spoiled: usize,
}

impl Noise {
    pub fn is_mostly_spoiled(self) -> bool {
        2 * self.spoiled > self.turns
    }

    pub fn was_watched(self) -> bool {
        self.turns > 0
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            turns: self.turns + other.turns,
            repeats: self.repeats + other.repeats,
            spoiled: self.spoiled + other.spoiled,
        }
    }
}

impl fmt::Display for Noise {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { turns, repeats, spoiled } = self;
        write!(out, "{turns} turns, {repeats} repeats, {spoiled} turns left spoiled")
    }
}

/// The samples of one timed table.
pub struct Rounds<T> {
    pub cases: Vec<Measured<T>>,
    pub noise: Noise,
}

impl<T> Rounds<T> {
    /// Each round goes through all the cases, and in each case the channels take turns.
    pub fn measure(title: &str, mut cases: Vec<Case<T>>, rounds: usize, options: &Options) -> Self {
        cases.retain(|case| options.wants_row(&case.name));
        let allowance = cases.len() * rounds * options.contenders.len() / TURNS_PER_REPEAT;
        let mut noise = Noise::default();
        let mut taken: Vec<_> = cases.iter().map(|_| (Samples::new(), Samples::new())).collect();
        for round in 0..rounds {
            if round % 10 == 1 && !cases.is_empty() {
                crate::announce(&format!("{title}, round {} of {rounds}", round + 1));
            }
            for (case, (clean, spoiled)) in cases.iter_mut().zip(&mut taken) {
                if round == 0 {
                    crate::announce(&case.name);
                }
                for contender in options.order_of_turns(round, rounds) {
                    match take_turn(case, contender, allowance, &mut noise) {
                        (Some(sample), false) => clean.insert(contender, round, sample),
                        (Some(sample), true) => spoiled.insert(contender, round, sample),
                        (None, _) => {}
                    }
                }
            }
        }
        let measured = cases.into_iter().zip(taken).map(|(case, (clean, spoiled))| Measured {
            name: case.name,
            in_mean: case.in_mean,
            samples: clean.or(spoiled),
        });
        Self { cases: measured.collect(), noise }
    }

    /// A table with the `rows` of each case.
    pub fn table<R: IntoIterator<Item = Row>>(
        &self,
        title: impl Into<String>,
        rows: impl Fn(&str, &Samples<T>) -> R,
    ) -> Table {
        let rows = self.cases.iter().flat_map(|case| {
            let rows = rows(&case.name, &case.samples).into_iter();
            rows.map(|row| Row { in_mean: case.in_mean, ..row })
        });
        Table { noise: self.noise, ..Table::new(title, rows.collect()) }
    }
}

/// Returns the last attempt, and whether it was spoiled.
fn take_turn<T>(
    case: &mut Case<T>,
    contender: Contender,
    allowance: usize,
    noise: &mut Noise,
) -> (Option<T>, bool) {
    let (mut sample, mut spoiled) = steal::watch(|| (case.turn)(contender));
    if sample.is_none() {
        return (None, false);
    }
    let most_repeats = allowance.min(noise.repeats + REPEATS);
    while spoiled && noise.repeats < most_repeats {
        noise.repeats += 1;
        (sample, spoiled) = steal::watch(|| (case.turn)(contender));
    }
    noise.turns += 1;
    noise.spoiled += usize::from(spoiled);
    (sample, spoiled)
}
