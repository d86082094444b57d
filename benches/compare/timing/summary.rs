//! wfchan's mean and worst ratios in a timed table, for near and far cores apart.

use super::Timings;
use super::distance::Distance;
use crate::table::{Rivals, Unit, markdown};

const MEANS: [Rivals; 4] = [Rivals::TWO, Rivals::ASYNC_CHANNEL, Rivals::KANAL, Rivals::CROSSFIRE];
const WORST_ROWS: [Rivals; 2] = [Rivals::TWO, Rivals::ASYNC_CHANNEL];

impl Timings {
    pub fn summary(&self) -> String {
        let mut header = vec![format!("{}, mean", self.title), "rows".into(), "hand-over".into()];
        header.extend(MEANS.map(|it| it.heading.to_owned()));
        header.extend(WORST_ROWS.map(|it| format!("worst row {}", it.heading)));
        let mut lines = vec![header, self.summary_line("all rounds", self.rows.len())];
        let mut notes = String::new();
        for distance in Distance::BOTH {
            let (name, part) = (distance.name(), self.at(distance));
            match part.rows.is_empty() {
                true => notes += &format!("\nNo row had a {name} round in this run.\n"),
                false => lines.push(part.summary_line(&format!("{name} rounds"), self.rows.len())),
            }
        }
        markdown(&lines) + &notes
    }

    fn summary_line(&self, name: &str, all_rows: usize) -> Vec<String> {
        let table = self.elapsed();
        let mut line = vec![
            name.to_owned(),
            format!("{} of {all_rows}", self.rows.len()),
            Unit::Nanos.format(self.median_hand_over().round()),
        ];
        let means = MEANS.map(|it| table.mean(|row| row.lead_over(it.channels)));
        let worst = WORST_ROWS.map(|it| {
            let leads = table.rows.iter().map(|row| row.figures.lead_over(it.channels));
            leads.fold(f64::NAN, f64::min)
        });
        line.extend(means.into_iter().chain(worst).map(|lead| Unit::Ratio.format(lead)));
        line
    }
}
