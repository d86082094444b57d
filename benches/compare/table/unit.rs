//! How a figure is written.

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

    pub fn format_range(self, [low, high]: [f64; 2]) -> String {
        match low.is_nan() {
            true => self.format(low),
            false => format!("{} to {}", self.format(low), self.format(high)),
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
