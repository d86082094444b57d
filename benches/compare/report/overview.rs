//! The README's chart. It has its own white ground, so that it reads on light and dark pages alike.

use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Fallible, setup};
use crate::channels::{Contender, describe};
use crate::figures::Figures;
use crate::latency::percentile_row_name;
use crate::options::Options;
use crate::table::{Table, Unit};
use crate::{calls, freeze, inversion};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const SIZE: (u32, u32) = (880, 548);
const ROW_HEIGHT: i32 = 232;
const BARS_TOP: i32 = 78;
const BAR_PITCH: i32 = 30;
const BAR_SPAN: i32 = 160;
const INK: RGBColor = RGBColor(0x1f, 0x23, 0x28);
const FAINT_INK: RGBColor = RGBColor(0x59, 0x63, 0x6e);

/// The multi-consumer channels, in Okabe and Ito's colours for colour-blind readers.
const SERIES: [(Contender, RGBColor); 5] = [
    (Contender::Wfchan, RGBColor(0xd5, 0x5e, 0x00)),
    (Contender::Flume, RGBColor(0x00, 0x72, 0xb2)),
    (Contender::AsyncChannel, RGBColor(0x56, 0xb4, 0xe9)),
    (Contender::Kanal, RGBColor(0x00, 0x9e, 0x73)),
    (Contender::Crossfire, RGBColor(0xcc, 0x79, 0xa7)),
];

/// The tables that the chart sums up.
pub struct Overview {
    pub services: Table,
    pub saturated: Table,
    pub calls: Table,
    pub inversion: Table,
    pub freeze: Table,
}

struct Panel {
    title: &'static str,
    measure: String,
    better: &'static str,
    figures: Figures,
    unit: Unit,
}

impl Overview {
    pub fn draw(&self, options: &Options, path: &Path) -> Fallible {
        let canvas = SVGBackend::new(path, SIZE).into_drawing_area();
        canvas.fill(&WHITE)?;
        let area = canvas.margin(16, 12, 20, 12);
        let (upper, rest) = area.split_vertically(ROW_HEIGHT);
        let (lower, notes) = rest.split_vertically(ROW_HEIGHT);
        draw_row(&upper, self.speed_panels())?;
        draw_row(&lower, self.stall_panels(options))?;
        let means = format!(
            "{}. Services and saturated: geometric means of {} and {} workloads.",
            setup::hardware(),
            self.services.rows.len(),
            self.saturated.rows.len(),
        );
        let details = "Tail and inversion: try_send + try_recv, the worse of unbounded and bounded. \
                       Frozen thread: with sends and receives that park.";
        let roles = "Inversion: an urgent thread shares the channel with one at nice 19, \
                     while others keep every core busy.";
        for (note, y) in [(means.as_str(), 4), (details, 24), (roles, 44)] {
            notes.draw_text(note, &text(14, &FAINT_INK), (0, y))?;
        }
        Ok(canvas.present()?)
    }

    fn speed_panels(&self) -> [Panel; 3] {
        let rate = |title, table: &Table| Panel {
            title,
            measure: "million messages/s".into(),
            better: "higher is better",
            figures: Figures::from_fn(|it| 1e3 / table.mean(|row| row.of(it))),
            unit: Unit::Plain,
        };
        let tails = calls::CAPACITIES
            .map(|it| self.calls.figures(&percentile_row_name(&describe(it), 99.9)));
        let tail = Panel {
            title: "Tail latency",
            measure: format!("p99.9, {} threads", calls::threads()),
            better: "lower is better",
            figures: worst_of(&tails),
            unit: Unit::Nanos,
        };
        [rate("Services", &self.services), rate("Saturated", &self.saturated), tail]
    }

    fn stall_panels(&self, options: &Options) -> [Panel; 3] {
        let inverted = |what, unit| {
            let names = inversion::CAPACITIES.map(|it| inversion::row_name(it, what));
            Panel {
                title: "Priority inversion",
                measure: what.into(),
                better: "lower is better",
                figures: worst_of(&names.map(|name| self.inversion.figures(&name))),
                unit,
            }
        };
        let stops = freeze::PARKED_CASES
            .map(|it| self.freeze.figures(&freeze::row_name(it, freeze::STOPPED)));
        let freezes = (stops.len() * options.freezes) as f64;
        let stopped = Panel {
            title: "Frozen thread",
            measure: "how often it stops another".into(),
            better: "lower is better",
            figures: Figures::from_fn(|it| {
                stops.iter().map(|row| row.of(it)).sum::<f64>() / freezes
            }),
            unit: Unit::Percent,
        };
        [
            inverted(inversion::STALLED, Unit::Percent),
            inverted(inversion::LONGEST, Unit::Nanos),
            stopped,
        ]
    }
}

fn worst_of(costs: &[Figures]) -> Figures {
    Figures::from_fn(|it| costs.iter().map(|row| row.of(it)).fold(f64::NAN, f64::max))
}

/// Panels side by side, after the channels' names.
fn draw_row(area: &Area, panels: [Panel; 3]) -> Fallible {
    let (names, plots) = area.split_horizontally(104);
    for ((contender, _), y) in lines() {
        let style = text(16, &INK).pos(Pos::new(HPos::Right, VPos::Center));
        names.draw_text(contender.name(), &style, (94, y))?;
    }
    let plots = plots.split_evenly((1, panels.len()));
    plots.iter().zip(panels).try_for_each(|(plot, panel)| panel.draw(plot))
}

impl Panel {
    fn draw(&self, plot: &Area) -> Fallible {
        plot.draw_text(self.title, &text(19, &INK), (0, 8))?;
        plot.draw_text(&self.measure, &text(15, &FAINT_INK), (0, 28))?;
        plot.draw_text(self.better, &text(15, &FAINT_INK), (0, 45))?;
        let full_scale = full_scale(&self.figures);
        for ((contender, color), y) in lines() {
            let value = self.figures.of(contender);
            let length = ((value / full_scale * f64::from(BAR_SPAN)) as i32).clamp(1, BAR_SPAN);
            plot.draw(&Rectangle::new([(0, y - 10), (length, y + 10)], color.filled()))?;
            if value > full_scale {
                for x in [BAR_SPAN - 24, BAR_SPAN - 16] {
                    let cut = [(x - 3, y + 12), (x + 3, y - 12)];
                    plot.draw(&PathElement::new(cut, WHITE.stroke_width(3)))?;
                }
            }
            plot.draw_text(&self.unit.format(value), &text(16, &INK), (length + 6, y))?;
        }
        Ok(())
    }
}

/// Each series, with the height of its bars.
fn lines() -> impl Iterator<Item = ((Contender, RGBColor), i32)> {
    SERIES.into_iter().zip((BARS_TOP..).step_by(BAR_PITCH as usize))
}

/// Text that starts at its position, and is centred on it vertically.
fn text(size: u32, color: &RGBColor) -> TextStyle<'static> {
    ("sans-serif", size).into_font().color(color).pos(Pos::new(HPos::Left, VPos::Center))
}

/// The value of the longest bar. One that would dwarf all others lies beyond it, and is drawn cut.
fn full_scale(figures: &Figures) -> f64 {
    let mut values = SERIES.map(|(it, _)| figures.of(it).max(f64::MIN_POSITIVE));
    values.sort_by(f64::total_cmp);
    let [.., second, largest] = values;
    if second > f64::MIN_POSITIVE && largest > 4.0 * second { 1.5 * second } else { largest }
}
