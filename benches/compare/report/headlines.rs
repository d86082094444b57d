//! The single figures that sum up a run, and how they compare with those of the run before.

use std::fs;
use std::path::Path;

use super::Fallible;
use super::results::Results;
use crate::channels::Contender::{self, AsyncChannel, DirectWakers, Flume, Tokio, Wfchan};
use crate::channels::describe;
use crate::figures::Figures;
use crate::options::Options;
use crate::table::{Rivals, Unit, markdown};
use crate::{delivery, freeze, inversion, len, services};

const TWO: &[Contender] = &Contender::REPLACED;

/// The page's prose can have any of these, as `{{name}}`.
pub struct Headline {
    pub name: String,
    pub unit: Unit,
    pub value: f64,
}

#[derive(Default)]
pub struct Headlines(pub Vec<Headline>);

impl Headlines {
    pub fn of(results: &Results, options: &Options) -> Self {
        let mut all = Self::default();
        all.add_speed(results);
        all.add_delivery(results);
        all.add_costs(results);
        for (name, shares) in [
            ("stalled beside nice 19", inversion::share_stalled(&results.inversion)),
            ("stalled at equal priority", inversion::share_stalled(&results.crowded)),
            ("stopped by a freeze", freeze::share_stopped(&results.freeze, options)),
        ] {
            all.add_each(name, Unit::Percent, shares);
        }
        all.add("turns on far cores", Unit::Percent, results.share_on_far_cores);
        all
    }

    fn add_speed(&mut self, results: &Results) {
        for (name, table) in [("services", &results.services), ("saturated", &results.saturated)] {
            for rivals in [Rivals::TWO, Rivals::TOKIO, Rivals::KANAL, Rivals::CROSSFIRE] {
                let lead = table.mean_lead(Wfchan, rivals.channels);
                self.add(format!("{name} {}", rivals.heading), Unit::Ratio, lead);
            }
            let direct = table.mean_lead(DirectWakers, TWO);
            self.add(format!("{name} vs two, direct-wakers"), Unit::Ratio, direct);
            let worst = table.worst_lead(Wfchan, TWO);
            self.add(format!("{name} vs two, worst row"), Unit::Ratio, worst);
        }
        let mean = results.weighted.mean_lead(Wfchan, &Contender::PEERS);
        self.add("weighted vs best", Unit::Ratio, mean);
        let worst = results.weighted.worst_lead(Wfchan, &Contender::PEERS);
        self.add("weighted vs best, worst row", Unit::Ratio, worst);
        let idle = results.services.only(|row| row.name.starts_with(services::IDLE_WORKERS));
        let lead = idle.rows.first().map_or(f64::NAN, |row| row.figures.lead_over(TWO));
        self.add("ten idle workers vs two", Unit::Ratio, lead);
    }

    fn add_delivery(&mut self, results: &Results) {
        for percentile in delivery::PERCENTILES {
            let lead =
                delivery::at_percentile(&results.delivery, percentile).mean_lead(Wfchan, TWO);
            self.add(format!("delivery p{percentile} vs two"), Unit::Ratio, lead);
            self.add(format!("delivery p{percentile}, time over two's"), Unit::Ratio, 1.0 / lead);
        }
    }

    fn add_costs(&mut self, results: &Results) {
        let over_flume = |figures: Figures| figures.of(Wfchan) / figures.of(Flume);
        for row in &results.instructions.only(|row| row.name.ends_with("instructions")).rows {
            self.add(format!("{} over flume's", row.name), Unit::Ratio, over_flume(row.figures));
        }
        let heap = results.memory.figures("heap after one message, cap 16");
        self.add_each("heap after one message", Unit::Bytes, heap);
        let code = results.sizes.figures("code for each further message type");
        self.add_each("code for a type", Unit::Bytes, code);
        self.add("code for a type over flume's", Unit::Ratio, over_flume(code));
        for name in len::CAPACITIES.into_iter().flat_map(|it| len::row_names(&describe(it))) {
            let nanos = results.len.figures(&name).of(Wfchan);
            self.add(name, Unit::Nanos, nanos);
        }
    }

    fn add_each(&mut self, name: &str, unit: Unit, figures: Figures) {
        for contender in [Wfchan, Flume, AsyncChannel, Tokio] {
            self.add(format!("{name}, {}", contender.name()), unit, figures.of(contender));
        }
    }

    fn add(&mut self, name: impl Into<String>, unit: Unit, value: f64) {
        self.0.push(Headline { name: name.into(), unit, value });
    }

    /// A table of these figures beside those in `record`, which these then replace.
    pub fn compare_and_record(&self, record: &Path) -> Fallible<String> {
        let last_run = fs::read_to_string(record).unwrap_or_default();
        let mut lines = vec![["figure", "this run", "last run", "change"].map(String::from).into()];
        let mut this_run = String::new();
        for Headline { name, unit, value } in self.0.iter().filter(|it| !it.value.is_nan()) {
            let last = last_run.lines().find_map(|it| it.strip_prefix(name)?.strip_prefix('\t'));
            let last = last.and_then(|text| text.parse().ok()).unwrap_or(f64::NAN);
            let change = if *value == last { 0.0 } else { value / last - 1.0 };
            let change = Unit::Percent.format(if change.is_finite() { change } else { f64::NAN });
            lines.push(vec![name.clone(), unit.format(*value), unit.format(last), change]);
            this_run += &format!("{name}\t{value}\n");
        }
        fs::write(record, this_run)?;
        Ok(markdown(&lines))
    }
}
