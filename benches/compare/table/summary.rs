//! The mean and worst ratios of each build of wfchan, over the rows of a table.

use super::{Rivals, Row, Table, Unit, markdown};
use crate::channels::Contender;
use crate::figures::{geometric_mean, middle_half};

const BUILDS: [Contender; 2] = [Contender::Wfchan, Contender::DirectWakers];
const OTHERS: [Rivals; 4] =
    [Rivals::ASYNC_CHANNEL, Rivals::TOKIO, Rivals::KANAL, Rivals::CROSSFIRE];

impl Table {
    /// The geometric mean of a channel's figures, unless it lacks a row.
    pub fn mean_cost(&self, contender: Contender) -> f64 {
        geometric_mean(self.rows_in_mean().map(|row| row.figures.of(contender)))
    }

    /// The geometric mean of a value, over the rows that have one.
    fn mean(&self, value: impl Fn(&Row) -> f64) -> f64 {
        geometric_mean(self.rows_in_mean().map(value).filter(|value| !value.is_nan()))
    }

    pub fn mean_lead(&self, build: Contender, rivals: &[Contender]) -> f64 {
        self.mean(|row| row.figures.lead_of(build, rivals))
    }

    pub fn worst_lead(&self, build: Contender, rivals: &[Contender]) -> f64 {
        self.rows_in_mean().map(|row| row.figures.lead_of(build, rivals)).fold(f64::NAN, f64::min)
    }

    pub fn rows_in_mean(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(|row| row.in_mean)
    }

    /// The middle half of the means of single rounds. A row's median stands in for a spoiled turn.
    pub(super) fn spread_of_mean(&self, build: Contender, rivals: &[Contender]) -> String {
        let rounds = self.rows.iter().map(|row| row.rounds.len()).max().unwrap_or(0);
        let means = (0..rounds).map(|round| {
            self.mean(|row| match row.lead_in_round(round, build, rivals) {
                lead if lead.is_nan() => row.figures.lead_of(build, rivals),
                lead => lead,
            })
        });
        Unit::Ratio.format_range(middle_half(means))
    }
}

/// A line for each build in each of the named tables.
pub fn means(tables: &[(&str, &Table)]) -> String {
    let two = Rivals::TWO.channels;
    let header = ["mean", Rivals::TWO.heading, "spread", "worst row"];
    let header = header.into_iter().chain(OTHERS.map(|it| it.heading));
    let mut lines = vec![Vec::from_iter(header.map(String::from))];
    for (name, table) in tables {
        for build in BUILDS.into_iter().filter(|&build| table.has_column(build)) {
            let mut line = vec![
                format!("{name}: {}", build.name()),
                Unit::Ratio.format(table.mean_lead(build, two)),
                table.spread_of_mean(build, two),
                Unit::Ratio.format(table.worst_lead(build, two)),
            ];
            line.extend(OTHERS.map(|it| Unit::Ratio.format(table.mean_lead(build, it.channels))));
            lines.push(line);
        }
    }
    markdown(&lines)
}
