//! The command line.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use crate::channels::Contender;

pub const USAGE: &str = "\
cargo bench --bench compare                    measure and rewrite docs/performance.md
cargo bench --bench compare -- --quick [SECTION...] [OPTION...]        print only, in short runs

Sections: services, throughput (the default: one saturated channel), side, batches, weighted,
          instructions (needs valgrind), sizes, len, calls, delivery, fairness, memory, scaling,
          inversion, crowded, freeze, all

  --rows A,B       only rows whose name contains A or B (needs --quick)
  --channels A,B   only channels whose name starts with A or B (needs --quick)
  --split          also print every row for near and for far cores apart (needs --quick)
  --rounds N       turns that each channel takes in each row
  --stretch X      make every turn X times as long
  --out FOLDER     write the page and its chart there, and not to docs (not with --quick)
  --freezes N      freezes for each channel and case

COMPARE_ONLY=A,B in the environment compiles only those sections, for a quicker build.";

const SECTIONS: &[&str] = &[
    "services",
    "throughput",
    "side",
    "batches",
    "weighted",
    "instructions",
    "sizes",
    "len",
    "calls",
    "delivery",
    "fairness",
    "memory",
    "scaling",
    "inversion",
    "crowded",
    "freeze",
    "all",
];

#[derive(Clone)]
pub struct Options {
    pub quick: bool,
    pub split: bool,
    pub contenders: Vec<Contender>,
    pub rounds: usize,
    pub freezes: usize,
    pub stretch: f64,
    pub out: Option<PathBuf>,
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
            rounds: if quick { 5 } else { 31 },
            freezes: if quick { 20 } else { 75 },
            sections: Vec::new(),
            rows: Vec::new(),
            stretch: 1.0,
            out: None,
        };
        let mut arguments = arguments.iter().map(String::as_str);
        while let Some(argument) = arguments.next() {
            let mut value = || arguments.next().ok_or(format!("{argument} needs a value"));
            match argument {
                "--bench" | "--quick" => {}
                "--rounds" => options.rounds = positive(value()?)?,
                "--stretch" => options.stretch = positive(value()?)?,
                "--freezes" => options.freezes = positive(value()?)?,
                "--out" if !quick => options.out = Some(value()?.into()),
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

    /// The same options, for only the rows whose name contains one of `parts`.
    pub fn with_rows(&self, parts: &[&str]) -> Self {
        Self { rows: parts.iter().map(|&part| part.into()).collect(), ..self.clone() }
    }

    /// The usual length of a turn.
    pub fn turn(&self) -> Duration {
        Duration::from_millis(25).mul_f64(self.stretch)
    }

    /// Each round starts with another channel. To save time, a full run of many rounds gives only
    /// about ten of them to the channels that no headline figure depends on.
    pub fn order_of_turns(&self, round: usize, rounds: usize) -> Vec<Contender> {
        let is_for_all = self.quick || round % (rounds / 10).max(1) == 0;
        let mut order = self.contenders.clone();
        order.retain(|it| is_for_all || !matches!(it, Contender::Kanal | Contender::Crossfire));
        let first = round % order.len();
        order.rotate_left(first);
        order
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
