//! Tables of figures, in Markdown that also lines up in a terminal.

use crate::channels::Contender;
use crate::figures::{Figures, geometric_mean};
use crate::options::Options;

#[derive(Clone, Copy)]
pub enum Unit {
    /// A number whose unit is in the title.
    Plain,
    Nanos,
    Bytes,
    Count,
    Ratio,
    Percent,
}

impl Unit {
    pub fn format(self, value: f64) -> String {
        let scaled = |step: f64, [small, medium, large]: [&str; 3]| match value.abs() {
            size if size < step => with_unit(value, small),
            size if size < step * step => with_unit(value / step, medium),
            _ => with_unit(value / step / step, large),
        };
        match self {
            _ if value.is_nan() => "–".into(),
            Self::Plain => digits(value),
            Self::Nanos => scaled(1000.0, ["ns", "µs", "ms"]),
            Self::Bytes => scaled(1024.0, ["B", "KiB", "MiB"]),
            Self::Count => format!("{value:.0}"),
            Self::Ratio => format!("{}x", digits(value)),
            Self::Percent => format!("{:.1}%", value * 100.0),
        }
    }
}

/// Leaves out the decimals of a value that is exactly whole.
fn with_unit(value: f64, unit: &str) -> String {
    match value.fract() == 0.0 {
        true => format!("{value} {unit}"),
        false => format!("{} {unit}", digits(value)),
    }
}

/// At least three significant digits, for values from 1 up.
fn digits(value: f64) -> String {
    let decimals = usize::from(value.abs() < 100.0) + usize::from(value.abs() < 10.0);
    format!("{value:.decimals$}")
}

pub struct Row {
    pub name: String,
    pub figures: Figures,
    pub unit: Unit,
    /// Whether lower is better, so that wfchan's lead over the others is shown.
    is_cost: bool,
}

impl Row {
    /// A row in which lower is better.
    pub fn cost(name: impl Into<String>, unit: Unit, figures: Figures) -> Self {
        Self { name: name.into(), figures, unit, is_cost: true }
    }

    /// A row for which a ratio between channels would mean nothing.
    pub fn plain(name: impl Into<String>, unit: Unit, figures: Figures) -> Self {
        Self { is_cost: false, ..Self::cost(name, unit, figures) }
    }
}

/// The results of one section, with a column for each channel.
pub struct Table {
    pub title: String,
    pub rows: Vec<Row>,
    /// Whether to end with the geometric mean of each column.
    pub with_mean: bool,
    pub rivals: &'static [Rivals],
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
    pub const USUAL: &[Self] = &[Self::TWO, Self::BEST];
}

impl Table {
    pub fn new(title: impl Into<String>, rows: Vec<Row>) -> Self {
        Self { title: title.into(), rows, with_mean: false, rivals: Rivals::USUAL }
    }

    /// The figures of the row called `name`, or none for any channel if it was not run.
    pub fn figures(&self, name: &str) -> Figures {
        let row = self.rows.iter().find(|row| row.name == name);
        row.map_or(Figures::from_fn(|_| f64::NAN), |row| row.figures)
    }

    /// The geometric mean of a value over all rows.
    pub fn mean(&self, value: impl Fn(&Figures) -> f64) -> f64 {
        geometric_mean(self.rows.iter().map(|row| value(&row.figures)))
    }

    pub fn has_column(&self, contender: Contender) -> bool {
        self.rows.iter().any(|row| !row.figures.of(contender).is_nan())
    }

    pub fn render(&self, options: &Options) -> String {
        let measured = |it: &Contender| self.has_column(*it);
        let columns: Vec<_> = options.contenders.iter().copied().filter(measured).collect();
        let has_costs = self.rows.iter().any(|row| row.is_cost);
        let rivals = if has_costs { self.rivals } else { &[] };

        let mut header = vec![self.title.clone()];
        header.extend(columns.iter().map(|it| it.name().to_owned()));
        header.extend(rivals.iter().map(|it| it.heading.to_owned()));
        let mut lines = vec![header];
        for row in &self.rows {
            let mut line = vec![row.name.clone()];
            line.extend(columns.iter().map(|&it| row.unit.format(row.figures.of(it))));
            line.extend(rivals.iter().map(|group| match row.is_cost {
                true => Unit::Ratio.format(row.figures.lead_over(group.channels)),
                false => String::new(),
            }));
            lines.push(line);
        }
        if self.with_mean {
            let mut line = vec!["geometric mean".to_owned()];
            line.extend(columns.iter().map(|&it| Unit::Plain.format(self.mean(|row| row.of(it)))));
            let leads = rivals.iter().map(|group| self.mean(|row| row.lead_over(group.channels)));
            line.extend(leads.map(|lead| Unit::Ratio.format(lead)));
            lines.push(line);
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
