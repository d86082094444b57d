//! The command line.

use std::str::FromStr;
use std::time::Duration;

use crate::channels::Contender;

pub const USAGE: &str = "\
cargo bench --bench compare                    measure everything, rewrite docs/performance.md
cargo bench --bench compare -- --quick [SECTION...] [OPTION...]        print only, in short runs

Sections: services, throughput (the default: one saturated channel), side, batches,
          instructions (needs valgrind), sizes, calls, delivery, fairness, memory, scaling,
          inversion, freeze, all

  --rows A,B       only rows whose name contains A or B (needs --quick)
  --channels A,B   only channels whose name starts with A or B (needs --quick)
  --split          also print every row for near and for far cores apart (needs --quick)
  --rounds N       turns that each channel takes in a row
  --stretch X      make every timed sample X times as long
  --freezes N      freezes for each channel and case

COMPARE_ONLY=A,B in the environment compiles only those sections, for a quicker build.";

const SECTIONS: &[&str] = &[
    "services",
    "throughput",
    "side",
    "batches",
    "instructions",
    "sizes",
    "calls",
    "delivery",
    "fairness",
    "memory",
    "scaling",
    "inversion",
    "freeze",
    "all",
];

pub struct Options {
    pub quick: bool,
    pub split: bool,
    pub contenders: Vec<Contender>,
    pub rounds: usize,
    pub freezes: usize,
    pub stretch: f64,
    sections: Vec<String>,
    rows: Vec<String>,
}

impl Options {
    pub fn parse(arguments: &[String]) -> Result<Self, String> {
        let quick = arguments.iter().any(|argument| argument == "--quick");
        let mut options = Self {
            quick,
            split: false,
            contenders: Contender::ALL.into(),
            rounds: if quick { 5 } else { 7 },
            freezes: if quick { 20 } else { 200 },
            sections: Vec::new(),
            rows: Vec::new(),
            stretch: 1.0,
        };
        let mut arguments = arguments.iter().map(String::as_str);
        while let Some(argument) = arguments.next() {
            let mut value = || arguments.next().ok_or(format!("{argument} needs a value"));
            match argument {
                "--bench" | "--quick" => {}
                "--rounds" => options.rounds = positive(value()?)?,
                "--stretch" => options.stretch = positive(value()?)?,
                "--freezes" => options.freezes = positive(value()?)?,
                "--split" if quick => options.split = true,
                "--rows" if quick => options.rows = value()?.split(',').map(Into::into).collect(),
                "--channels" if quick => {
                    options.contenders =
                        value()?.split(',').map(contender).collect::<Result<_, _>>()?;
                }
                _ if quick && SECTIONS.contains(&argument) => {
                    options.sections.push(argument.into())
                }
                _ => return Err(format!("unexpected argument {argument}")),
            }
        }
        if options.sections.is_empty() {
            options.sections.push(if quick { "throughput" } else { "all" }.into());
        }
        Ok(options)
    }

    pub fn wants_section(&self, name: &str) -> bool {
        self.sections.iter().any(|section| section == name || section == "all")
    }

    pub fn wants_row(&self, name: &str) -> bool {
        self.rows.is_empty() || self.rows.iter().any(|part| name.contains(part))
    }

    /// The length of a timed sample, given in milliseconds for the quick and the full run.
    pub fn sample_time(&self, quick: u64, full: u64) -> Duration {
        Duration::from_millis(if self.quick { quick } else { full }).mul_f64(self.stretch)
    }
}

fn positive<T: FromStr + Default + PartialOrd>(text: &str) -> Result<T, String> {
    let number = text.parse().ok().filter(|number| *number > T::default());
    number.ok_or(format!("{text} is not a positive number"))
}

fn contender(prefix: &str) -> Result<Contender, String> {
    let found = Contender::ALL.into_iter().find(|it| it.name().starts_with(prefix));
    found.ok_or(format!("no channel is called {prefix}"))
}
