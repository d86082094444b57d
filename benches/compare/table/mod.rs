//! Tables of figures, in Markdown that also lines up in a terminal.

mod row;
mod summary;
mod unit;

pub use self::row::Row;
pub use self::summary::means;
pub use self::unit::Unit;
use crate::channels::Contender;
use crate::figures::Figures;
use crate::rounds::Noise;

/// The results of one section, with a column for each channel.
pub struct Table {
    pub title: String,
    pub rows: Vec<Row>,
    /// Whether to end with the geometric mean of each column.
    pub with_mean: bool,
    /// The spread is that of the first.
    pub rivals: &'static [Rivals],
    pub noise: Noise,
}

/// A column of ratios: the lowest cost among some channels, over wfchan's.
pub struct Rivals {
    pub heading: &'static str,
    pub channels: &'static [Contender],
}

impl Rivals {
    pub const TWO: Self = Self { heading: "vs two", channels: &Contender::REPLACED };
    pub const BEST: Self = Self { heading: "vs best", channels: &Contender::PEERS };
    pub const ASYNC_CHANNEL: Self =
        Self { heading: "vs async-channel", channels: &[Contender::AsyncChannel] };
    pub const KANAL: Self = Self { heading: "vs kanal", channels: &[Contender::Kanal] };
    pub const CROSSFIRE: Self = Self { heading: "vs crossfire", channels: &[Contender::Crossfire] };
    pub const TOKIO: Self = Self { heading: "vs tokio mpsc", channels: &[Contender::Tokio] };
    pub const USUAL: &[Self] = &[Self::TWO, Self::BEST];
}

impl Table {
    pub fn new(title: impl Into<String>, rows: Vec<Row>) -> Self {
        let (rivals, noise) = (Rivals::USUAL, Noise::default());
        Self { title: title.into(), rows, with_mean: false, rivals, noise }
    }

    /// The rows to `keep`, without a mean.
    pub fn only(&self, keep: impl Fn(&Row) -> bool) -> Self {
        let rows = self.rows.iter().filter(|row| keep(row)).cloned().collect();
        Self { title: self.title.clone(), rows, with_mean: false, ..*self }
    }

    /// The figures of the row called `name`, or none for any channel if it was not run.
    pub fn figures(&self, name: &str) -> Figures {
        let row = self.rows.iter().find(|row| row.name == name);
        row.map_or(Figures::from_fn(|_| f64::NAN), |row| row.figures)
    }

    pub fn has_column(&self, contender: Contender) -> bool {
        self.rows.iter().any(|row| !row.figures.of(contender).is_nan())
    }

    /// With a column for each of `contenders` that was measured.
    pub fn render(&self, contenders: &[Contender]) -> String {
        let measured = |it: &Contender| self.has_column(*it);
        let columns: Vec<_> = contenders.iter().copied().filter(measured).collect();
        let has_costs = self.rows.iter().any(|row| row.is_cost);
        let rivals = if has_costs { self.rivals } else { &[] };
        let has_spread = self.rows.iter().any(|row| !row.rounds.is_empty());
        let first_rivals = rivals.first().map_or(&[][..], |it| it.channels);

        let line = |name: &str, figures: Vec<String>, mut leads: Vec<String>, spread: String| {
            if has_spread {
                leads.insert(leads.len().min(1), spread);
            }
            [vec![name.to_owned()], figures, leads].concat()
        };
        let names = columns.iter().map(|it| it.name().into()).collect();
        let headings = rivals.iter().map(|it| it.heading.into()).collect();
        let mut lines = vec![line(&self.title, names, headings, "spread".into())];
        for row in &self.rows {
            let figures = columns.iter().map(|&it| row.unit.format(row.figures.of(it)));
            let leads = rivals.iter().map(|group| match row.is_cost {
                true => Unit::Ratio.format(row.figures.lead_over(group.channels)),
                false => String::new(),
            });
            let spread = row.spread(first_rivals);
            lines.push(line(&row.name, figures.collect(), leads.collect(), spread));
        }
        if self.with_mean {
            let figures = columns.iter().map(|&it| Unit::Plain.format(self.mean_cost(it)));
            let leads = rivals.iter().map(|it| self.mean_lead(Contender::Wfchan, it.channels));
            let leads = leads.map(|lead| Unit::Ratio.format(lead)).collect();
            let spread = self.spread_of_mean(Contender::Wfchan, first_rivals);
            lines.push(line("geometric mean", figures.collect(), leads, spread));
        }
        markdown(&lines)
    }
}

/// Lays out a header and rows, with the first column to the left and the others to the right.
pub fn markdown(lines: &[Vec<String>]) -> String {
    let width =
        |column: usize| lines.iter().map(|line| line[column].chars().count()).fold(3, usize::max);
    let widths: Vec<_> = (0..lines[0].len()).map(width).collect();
    let mut rule: Vec<_> = widths.iter().map(|width| "-".repeat(width - 1) + ":").collect();
    rule[0] = "-".repeat(widths[0]);

    let mut text = String::new();
    for line in [&lines[0], &rule].into_iter().chain(&lines[1..]) {
        text += &format!("| {:<1$} |", line[0], widths[0]);
        for (cell, width) in line.iter().zip(&widths).skip(1) {
            text += &format!(" {cell:>width$} |");
        }
        text.push('\n');
    }
    text
}
