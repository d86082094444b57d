//! The `name=value` arguments, which docs/scaling.md lists.

use crate::machine::Model;
use crate::queues::Contestant;
use crate::trial::{MESSAGES, Workload};
use std::str::FromStr;

pub struct Options {
    pub model: Model,
    pub cores: Vec<usize>,
    pub workloads: Vec<Workload>,
    pub capacities: Vec<Option<usize>>,
    pub contestants: Vec<Contestant>,
    pub messages: u64,
    pub is_full: bool,
}

impl Options {
    pub fn parse(arguments: &[impl AsRef<str>]) -> Result<Self, String> {
        let mut options = Self {
            model: Model::default(),
            cores: vec![2, 4, 8, 16, 32, 64],
            workloads: Workload::ALL.into(),
            capacities: vec![None, Some(1024), Some(64)],
            contestants: vec![Contestant::FetchAndAdd, Contestant::Wfchan],
            messages: MESSAGES,
            is_full: false,
        };
        for argument in arguments.iter().map(AsRef::as_ref) {
            let set = argument.split_once('=').and_then(|(name, value)| options.set(name, value));
            set.ok_or(format!("cannot use `{argument}`: docs/scaling.md lists the options"))?;
        }
        Ok(options)
    }

    fn set(&mut self, name: &str, value: &str) -> Option<()> {
        let capacity = |it: &str| if it == "none" { Some(None) } else { least(1, it).map(Some) };
        let workload = |name: &str| Workload::ALL.into_iter().find(|it| it.name() == name);
        let contestant = |name: &str| Contestant::ALL.into_iter().find(|it| it.name() == name);
        match name {
            "cores" => self.cores = list(value, |it| least(2, it))?,
            "workloads" => self.workloads = list(value, workload)?,
            "capacities" => self.capacities = list(value, capacity)?,
            "queues" => self.contestants = list(value, contestant)?,
            "messages" => self.messages = least(1, value)?,
            "full" => self.is_full = switch(value)?,
            "transfer" => self.model.transfer = least(1, value)?,
            "sticky" => self.model.sticky = value.parse().ok().filter(|&it| it <= 100)?,
            "gap" => self.model.gap = value.parse().ok()?,
            "join" => self.model.join = switch(value)?,
            "spin" => self.model.spin = value.parse().ok()?,
            _ => return None,
        }
        Some(())
    }
}

fn least<T: FromStr + PartialOrd>(least: T, text: &str) -> Option<T> {
    text.parse().ok().filter(|it| *it >= least)
}

fn switch(text: &str) -> Option<bool> {
    matches!(text, "0" | "1").then_some(text == "1")
}

fn list<T>(text: &str, parse: impl Fn(&str) -> Option<T>) -> Option<Vec<T>> {
    text.split(',').map(parse).collect()
}
