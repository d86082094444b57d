//! The README's chart. It has its own white ground, so that it reads on light and dark pages alike.

use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::results::Results;
use super::{Fallible, setup};
use crate::channels::Contender;
use crate::figures::Figures;
use crate::options::Options;
use crate::table::{Table, Unit};
use crate::{delivery, freeze, inversion};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const SIZE: (u32, u32) = (920, 608);
const ROW_HEIGHT: i32 = 262;
const BARS_TOP: i32 = 78;
const BAR_PITCH: i32 = 30;
const BAR_SPAN: i32 = 120;
const INK: RGBColor = RGBColor(0x1f, 0x23, 0x28);
const FAINT_INK: RGBColor = RGBColor(0x59, 0x63, 0x6e);

/// In Okabe and Ito's colours for colour-blind readers.
const SERIES: [(Contender, RGBColor); 6] = [
    (Contender::Wfchan, RGBColor(0xd5, 0x5e, 0x00)),
    (Contender::Flume, RGBColor(0x00, 0x72, 0xb2)),
    (Contender::AsyncChannel, RGBColor(0x56, 0xb4, 0xe9)),
    (Contender::Kanal, RGBColor(0x00, 0x9e, 0x73)),
    (Contender::Crossfire, RGBColor(0xcc, 0x79, 0xa7)),
    (Contender::Tokio, RGBColor(0xe6, 0x9f, 0x00)),
];

struct Panel {
    title: &'static str,
    measure: &'static str,
    better: &'static str,
    figures: Figures,
    unit: Unit,
}

pub fn draw(results: &Results, options: &Options, path: &Path) -> Fallible {
    let canvas = SVGBackend::new(path, SIZE).into_drawing_area();
    canvas.fill(&WHITE)?;
    let area = canvas.margin(16, 12, 20, 12);
    let (upper, rest) = area.split_vertically(ROW_HEIGHT);
    let (lower, notes) = rest.split_vertically(ROW_HEIGHT);
    draw_row(&upper, speed_panels(results))?;
    draw_row(&lower, delay_panels(results, options))?;
    let means = format!(
        "{}. Services and saturated: geometric means of {} and {} workloads.",
        setup::hardware(),
        results.services.rows_in_mean().count(),
        results.saturated.rows_in_mean().count(),
    );
    let receivers = "tokio's mpsc has one receiver, so it cannot run every workload.";
    let stalls = "Stalled: in calls of over 1 ms while every core is busy, beside a thread of the \
                  lowest or of equal priority.";
    for (note, y) in [(means.as_str(), 4), (receivers, 24), (stalls, 44)] {
        notes.draw_text(note, &text(14, &FAINT_INK), (0, y))?;
    }
    Ok(canvas.present()?)
}

fn speed_panels(results: &Results) -> [Panel; 4] {
    let rate = |title, table: &Table| Panel {
        title,
        measure: "million messages/s",
        better: "higher is better",
        figures: Figures::from_fn(|it| 1e3 / table.mean_cost(it)),
        unit: Unit::Plain,
    };
    [
        rate("Services", &results.services),
        rate("Services, 1 receiver", &with_one_receiver(&results.services)),
        rate("Saturated", &results.saturated),
        rate("Saturated, 1 receiver", &with_one_receiver(&results.saturated)),
    ]
}

fn delay_panels(results: &Results, options: &Options) -> [Panel; 4] {
    let cost = |title, measure, figures, unit| Panel {
        title,
        measure,
        better: "lower is better",
        figures,
        unit,
    };
    let tails = with_one_receiver(&delivery::at_percentile(&results.delivery, 99.0));
    let tail = Figures::from_fn(|it| tails.mean_cost(it));
    let stalled =
        |title, table| cost(title, "time stalled", inversion::share_stalled(table), Unit::Percent);
    let stopped = freeze::share_stopped(&results.freeze, options);
    [
        cost("Send to receipt", "p99, 1 receiver", tail, Unit::Nanos),
        stalled("Priority inversion", &results.inversion),
        stalled("Equal priorities", &results.crowded),
        cost("Frozen thread", "stops another", stopped, Unit::Percent),
    ]
}

fn with_one_receiver(table: &Table) -> Table {
    table.only(|row| !row.figures.of(Contender::Tokio).is_nan())
}

/// Panels side by side, after the channels' names.
fn draw_row(area: &Area, panels: [Panel; 4]) -> Fallible {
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
        plot.draw_text(self.measure, &text(15, &FAINT_INK), (0, 28))?;
        plot.draw_text(self.better, &text(15, &FAINT_INK), (0, 45))?;
        let full_scale = full_scale(&self.figures);
        for ((contender, color), y) in lines() {
            let value = self.figures.of(contender);
            if value.is_nan() {
                plot.draw_text(&self.unit.format(value), &text(16, &FAINT_INK), (0, y))?;
                continue;
            }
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
