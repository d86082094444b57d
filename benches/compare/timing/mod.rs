//! The time of a message, with the distance between the cores measured around every turn.

mod distance;
mod pace;

use std::cell::Cell;
use std::rc::Rc;

use self::distance::{Distance, hand_over_nanos};
pub use self::pace::Scalable;
use crate::figures::median;
use crate::machine::Span;
use crate::options::Options;
use crate::rounds::{Case, Measured, Rounds};
use crate::table::{Rivals, Row, Table, Unit, means};

/// What one message cost in one turn.
#[derive(Clone, Copy)]
pub struct Cost {
    nanos: f64,
    cpu_nanos: f64,
}

impl Cost {
    pub fn per_message(span: Span, messages: u64) -> Self {
        Self {
            nanos: span.elapsed.as_nanos() as f64 / messages as f64,
            cpu_nanos: span.cpu_nanos / messages as f64,
        }
    }
}

#[derive(Clone)]
struct Sample {
    cost: Cost,
    /// Before and after the turn.
    hand_overs: [f64; 2],
}

impl Sample {
    fn was_at(&self, distance: Distance) -> bool {
        Distance::throughout(self.hand_overs) == Some(distance)
    }
}

/// The samples of one table of times for a message.
pub struct Timings {
    title: &'static str,
    rivals: &'static [Rivals],
    rounds: Rounds<Sample>,
}

impl Timings {
    pub fn measure(
        title: &'static str,
        rivals: &'static [Rivals],
        cases: Vec<Case<Cost>>,
        options: &Options,
    ) -> Self {
        let last_hand_over = Rc::new(Cell::new(hand_over_nanos()));
        let probed = cases.into_iter().map(|Case { name, in_mean, mut turn }| {
            let last = Rc::clone(&last_hand_over);
            let turn = Box::new(move |contender| {
                let (cost, after) = (turn(contender)?, hand_over_nanos());
                Some(Sample { cost, hand_overs: [last.replace(after), after] })
            });
            Case { name, in_mean, turn }
        });
        let rounds = Rounds::measure(title, probed.collect(), options.rounds, options);
        Self { title, rivals, rounds }
    }

    pub fn elapsed(&self) -> Table {
        self.table("ns per message", |cost| cost.nanos)
    }

    pub fn cpu(&self) -> Table {
        self.table("CPU ns per message", |cost| cost.cpu_nanos)
    }

    /// [`Self::elapsed`] for near and for far cores.
    pub fn elapsed_by_distance(&self) -> [Table; 2] {
        Distance::BOTH.map(|it| self.at(it).table(&format!("{}, ns", it.name()), |cost| cost.nanos))
    }

    /// The means of all turns, and of those at each distance that the cores were met at.
    pub fn summary(&self) -> String {
        let mut parts = vec![(self.title.to_owned(), self.elapsed())];
        for distance in Distance::BOTH {
            let part = self.at(distance);
            let (rows, all) = (part.rounds.cases.len(), self.rounds.cases.len());
            let hand_over = Unit::Nanos.format(part.median_hand_over().round());
            let name = format!("{} cores ({hand_over}), {rows} of {all} rows", distance.name());
            parts.push((name, part.elapsed()));
        }
        means(&Vec::from_iter(parts.iter().map(|(name, table)| (name.as_str(), table))))
    }

    /// The share of turns that began and ended on far cores.
    pub fn share_on_far_cores(&self) -> f64 {
        let far = self.samples().filter(|sample| sample.was_at(Distance::Far)).count();
        far as f64 / self.samples().count() as f64
    }

    fn table(&self, unit: &str, figure: fn(Cost) -> f64) -> Table {
        let table = self.rounds.table(format!("{}, {unit}", self.title), |name, samples| {
            [Row::median(name, Unit::Plain, samples, |sample| figure(sample.cost))]
        });
        Table { with_mean: true, rivals: self.rivals, ..table }
    }

    /// The samples taken at `distance`, in the rows where every channel has some.
    fn at(&self, distance: Distance) -> Self {
        let cases = self.rounds.cases.iter().filter_map(|case| {
            let samples = case.samples.filter_for_all(|sample| sample.was_at(distance))?;
            Some(Measured { name: case.name.clone(), in_mean: case.in_mean, samples })
        });
        Self { rounds: Rounds { cases: cases.collect(), noise: self.rounds.noise }, ..*self }
    }

    fn samples(&self) -> impl Iterator<Item = &Sample> {
        self.rounds.cases.iter().flat_map(|case| case.samples.iter())
    }

    fn median_hand_over(&self) -> f64 {
        median(self.samples().flat_map(|sample| sample.hand_overs).collect())
    }
}
