//! The mean and worst ratios of each build of wfchan in a timed table, for near and far cores apart.

use super::Timings;
use super::distance::Distance;
use crate::channels::Contender;
use crate::table::{Rivals, Unit, markdown};

const BUILDS: [Contender; 2] = [Contender::Wfchan, Contender::DirectWakers];
const MEANS: [Rivals; 4] = [Rivals::TWO, Rivals::ASYNC_CHANNEL, Rivals::KANAL, Rivals::CROSSFIRE];
const WORST_ROWS: [Rivals; 2] = [Rivals::TWO, Rivals::ASYNC_CHANNEL];

impl Timings {
    pub fn summary(&self) -> String {
        let mut header =
            vec![format!("{}, mean", self.title), "rows".into(), "core to core".into()];
        header.extend(MEANS.map(|it| it.heading.to_owned()));
        header.extend(WORST_ROWS.map(|it| format!("worst row {}", it.heading)));
        let parts = Distance::BOTH.map(|distance| (distance.name(), self.at(distance)));
        let (met, unmet): (Vec<_>, Vec<_>) = parts.iter().partition(|it| !it.1.rows.is_empty());
        let (mut lines, table) = (vec![header], self.elapsed());
        for build in BUILDS.into_iter().filter(|&build| table.has_column(build)) {
            lines.push(self.summary_line(build, "all rounds", self.rows.len()));
            for (name, part) in &met {
                lines.push(part.summary_line(build, &format!("{name} cores"), self.rows.len()));
            }
        }
        let mut notes = String::new();
        for (name, _) in unmet {
            notes += &format!("\nNo row was measured on {name} cores in this run.\n");
        }
        markdown(&lines) + &notes
    }

    fn summary_line(&self, build: Contender, name: &str, all_rows: usize) -> Vec<String> {
        let table = self.elapsed();
        let mut line = vec![
            format!("{}, {name}", build.name()),
            format!("{} of {all_rows}", self.rows.len()),
            Unit::Nanos.format(self.median_hand_over().round()),
        ];
        let means = MEANS.map(|it| table.mean(|row| row.lead_of(build, it.channels)));
        let worst = WORST_ROWS.map(|it| {
            let leads = table.rows.iter().map(|row| row.figures.lead_of(build, it.channels));
            leads.fold(f64::NAN, f64::min)
        });
        line.extend(means.into_iter().chain(worst).map(|lead| Unit::Ratio.format(lead)));
        line
    }
}
