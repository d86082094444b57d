//! Timing rows in rounds, with the distance between the cores measured around every turn.

mod distance;
mod summary;

pub use self::distance::FAR_NANOS;
use self::distance::{Distance, hand_over_nanos};
use crate::channels::Contender;
use crate::figures::{Samples, median};
use crate::machine::Span;
use crate::options::Options;
use crate::table::{Rivals, Row, Table, Unit};

/// What one message cost in one timed run.
#[derive(Clone, Copy)]
pub struct Cost {
    pub nanos: f64,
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

/// A row of a timed table.
pub struct Case {
    pub name: String,
    /// Gives a channel one turn, which yields nothing if the crate has no such channel.
    pub turn: Box<dyn FnMut(Contender) -> Vec<Cost>>,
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

/// The samples of one timed table.
pub struct Timings {
    title: &'static str,
    rivals: &'static [Rivals],
    rows: Vec<(String, Samples<Sample>)>,
}

impl Timings {
    /// Each round goes through all the rows, so that every row meets the cores at every distance.
    pub fn measure(
        title: &'static str,
        rivals: &'static [Rivals],
        mut cases: Vec<Case>,
        rounds: usize,
        options: &Options,
    ) -> Self {
        cases.retain(|case| options.wants_row(&case.name));
        let mut rows: Vec<_> = cases.iter().map(|it| (it.name.clone(), Samples::new())).collect();
        let mut before = hand_over_nanos();
        for round in 0..rounds {
            for (index, (case, (_, samples))) in cases.iter_mut().zip(&mut rows).enumerate() {
                match (round, index) {
                    (0, _) => crate::announce(&case.name),
                    (_, 0) => crate::announce(&format!("{title}, round {} of {rounds}", round + 1)),
                    _ => {}
                }
                samples.add_round(&options.contenders, round, |contender| {
                    let costs = (case.turn)(contender);
                    let hand_overs = [before, hand_over_nanos()];
                    before = hand_overs[1];
                    costs.into_iter().map(move |cost| Sample { cost, hand_overs })
                });
            }
        }
        Self { title, rivals, rows }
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

    fn table(&self, unit: &str, figure: fn(Cost) -> f64) -> Table {
        let rows = self.rows.iter().map(|(name, samples)| {
            Row::cost(name, Unit::Plain, samples.median(|sample| figure(sample.cost)))
        });
        let title = format!("{}, {unit}", self.title);
        Table { title, rows: rows.collect(), with_mean: true, rivals: self.rivals }
    }

    /// The samples taken at `distance`, in the rows where every channel has some.
    fn at(&self, distance: Distance) -> Self {
        let rows = self.rows.iter().filter_map(|(name, samples)| {
            Some((name.clone(), samples.filter_for_all(|sample| sample.was_at(distance))?))
        });
        Self { rows: rows.collect(), ..*self }
    }

    fn median_hand_over(&self) -> f64 {
        let samples = self.rows.iter().flat_map(|(_, samples)| samples.iter());
        median(samples.flat_map(|sample| sample.hand_overs).collect())
    }
}
