//! The project's targets, judged against one run.

use super::Results;
use crate::channels::{Contender, describe};
use crate::figures::Figures;
use crate::latency::percentile_row_name;
use crate::memory::Probe;
use crate::table::{Unit, markdown};
use crate::{calls, delivery, freeze, scaling};

const KIB: f64 = 1024.0;

#[derive(Clone, Copy)]
enum Bound {
    AtLeast(f64),
    AtMost(f64),
}
use Bound::{AtLeast, AtMost};

struct Target {
    name: String,
    unit: Unit,
    measured: f64,
    required: Option<Bound>,
    /// The further goal, which may be set on another measure.
    goal: Option<(f64, Bound)>,
}

impl Target {
    /// A lead over flume and async-channel, with the goal of being level with the best of four.
    fn lead(name: String, required: f64, lead_over: impl Fn(&[Contender]) -> f64) -> Self {
        Self {
            name,
            unit: Unit::Ratio,
            measured: lead_over(&Contender::REPLACED),
            required: Some(AtLeast(required)),
            goal: Some((lead_over(&Contender::PEERS), AtLeast(1.0))),
        }
    }

    fn limit(
        name: String,
        unit: Unit,
        figures: Figures,
        required: Option<f64>,
        goal: Option<f64>,
    ) -> Self {
        let measured = figures.ours();
        Self {
            name,
            unit,
            measured,
            required: required.map(AtMost),
            goal: goal.map(|limit| (measured, AtMost(limit))),
        }
    }

    fn verdict(&self, measured: f64, bound: Bound) -> String {
        let (sign, limit, met) = match bound {
            AtLeast(limit) => ("≥", limit, measured >= limit),
            AtMost(limit) => ("≤", limit, measured <= limit),
        };
        let verdict = match met {
            true => "met",
            false if measured.is_nan() => "not run",
            false => "**missed**",
        };
        format!("{sign} {}: {verdict}", self.unit.format(limit))
    }

    fn cells(&self) -> [String; 4] {
        let mut measured = self.unit.format(self.measured);
        if let Some((lead, AtLeast(_))) = self.goal {
            measured += &format!(" vs two, {} vs four", self.unit.format(lead));
        }
        let required = self.required.map(|bound| self.verdict(self.measured, bound));
        let goal = self.goal.map(|(measured, bound)| self.verdict(measured, bound));
        [self.name.clone(), measured, required.unwrap_or_default(), goal.unwrap_or_default()]
    }
}

pub fn render(results: &Results) -> String {
    let header = ["measure", "wfchan", "target", "further goal"].map(String::from);
    let targets = speed(results).into_iter().chain(memory(results)).chain(robustness(results));
    let lines = [header].into_iter().chain(targets.map(|target| target.cells()));
    markdown(&lines.map(Vec::from).collect::<Vec<_>>())
}

fn speed(results: &Results) -> Vec<Target> {
    let throughput = &results.throughput;
    let mut targets = vec![
        Target::lead("throughput, geometric mean".into(), 1.5, |rivals| {
            throughput.mean(|row| row.lead_over(rivals))
        }),
        Target::lead("throughput, worst row".into(), 0.9, |rivals| {
            let leads = throughput.rows.iter().map(|row| row.figures.lead_over(rivals));
            leads.fold(f64::NAN, f64::min)
        }),
    ];
    for capacity in calls::CAPACITIES {
        let name = percentile_row_name(&describe(capacity), 99.9);
        let row = results.calls.figures(&name);
        targets.push(Target::lead(format!("call, {name}"), 2.0, |rivals| row.lead_over(rivals)));
    }
    for case in delivery::CASES {
        for name in [50.0, 99.0].map(|at| percentile_row_name(case, at)) {
            let row = results.delivery.figures(&name);
            targets.push(Target::lead(format!("send to receipt, {name}"), 1.0, |rivals| {
                row.lead_over(rivals)
            }));
        }
    }
    targets
}

fn memory(results: &Results) -> Vec<Target> {
    let limits = [
        (Probe::AfterOneMessage, None, Some(2.0 * KIB), Some(512.0)),
        (Probe::AfterOneMessage, Some(16), Some(2.0 * KIB), Some(512.0)),
        (Probe::AfterMillion, Some(16), Some(16.0 * KIB), Some(2.0 * KIB)),
        (Probe::PerQueuedMessage, None, Some(26.0), Some(16.0)),
        (Probe::AfterBurst, None, Some(64.0 * KIB), Some(4.0 * KIB)),
        (Probe::SteadyAllocations(1), None, Some(0.0), None),
        (Probe::SteadyAllocations(1), Some(1024), Some(0.0), None),
        (Probe::SteadyAllocations(2), None, Some(0.0), None),
        (Probe::SteadyAllocations(2), Some(1024), Some(0.0), None),
        (Probe::ParkingAllocations, Some(1), None, Some(0.0)),
    ];
    Vec::from(limits.map(|(probe, capacity, required, goal)| {
        let name = probe.row_name(capacity);
        let figures = results.memory.figures(&name);
        Target::limit(name, probe.unit(), figures, required, goal)
    }))
}

fn robustness(results: &Results) -> Vec<Target> {
    let mut targets = Vec::from(scaling::LOADS.map(|(load, _)| {
        let name = scaling::ratio_row_name(load);
        let figures = results.scaling.figures(&name);
        Target::limit(name, Unit::Ratio, figures, Some(1.2), None)
    }));
    for (what, unit, limit) in
        [(freeze::STOPPED, Unit::Count, 0.0), (freeze::HEAP_GROWTH, Unit::Bytes, 256.0 * KIB)]
    {
        for name in freeze::CAPACITIES.map(|capacity| freeze::row_name(capacity, what)) {
            let figures = results.freeze.figures(&name);
            targets.push(Target::limit(
                format!("freeze, {name}"),
                unit,
                figures,
                Some(limit),
                None,
            ));
        }
    }
    targets
}
