//! One line of a table.

use super::Unit;
use crate::channels::Contender;
use crate::figures::{Figures, Samples, middle_half};

#[derive(Clone)]
pub struct Row {
    pub name: String,
    pub figures: Figures,
    pub unit: Unit,
    /// Whether lower is better, so that wfchan's lead over the others is shown.
    pub is_cost: bool,
    pub in_mean: bool,
    /// The figures of each round, if `figures` is their median.
    pub rounds: Vec<Figures>,
}

impl Row {
    /// A row in which lower is better.
    pub fn cost(name: impl Into<String>, unit: Unit, figures: Figures) -> Self {
        Self { name: name.into(), figures, unit, is_cost: true, in_mean: true, rounds: Vec::new() }
    }

    /// A row for which a ratio between channels would mean nothing.
    pub fn plain(name: impl Into<String>, unit: Unit, figures: Figures) -> Self {
        Self::cost(name, unit, figures).without_ratios()
    }

    /// A cost in the median round.
    pub fn median<T>(
        name: impl Into<String>,
        unit: Unit,
        samples: &Samples<T>,
        figure: impl Fn(&T) -> f64,
    ) -> Self {
        let rounds = samples.by_round(&figure);
        Self { rounds, ..Self::cost(name, unit, samples.median(figure)) }
    }

    pub fn without_ratios(self) -> Self {
        Self { is_cost: false, ..self }
    }

    /// The lead of `build` in one round, over that rival whose median is best.
    pub fn lead_in_round(&self, round: usize, build: Contender, rivals: &[Contender]) -> f64 {
        let best = self.figures.best_of(rivals);
        self.rounds.get(round).map_or(f64::NAN, |it| it.lead_of(build, best.as_slice()))
    }

    /// The middle half of the rounds: of wfchan's lead over `rivals`, or else of its own figure.
    pub fn spread(&self, rivals: &[Contender]) -> String {
        if self.is_cost && self.figures.best_of(rivals).is_some() {
            let lead = |round| self.lead_in_round(round, Contender::Wfchan, rivals);
            Unit::Ratio.format_range(middle_half((0..self.rounds.len()).map(lead)))
        } else {
            let own = self.rounds.iter().map(|round| round.of(Contender::Wfchan));
            self.unit.format_range(middle_half(own))
        }
    }
}
