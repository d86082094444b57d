//! The SVG charts. Each has its own white ground, so that it reads on light and dark pages alike.

use std::ops::Range;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Fallible, Results, setup};
use crate::channels::{Contender, describe};
use crate::figures::Figures;
use crate::latency::{PERCENTILES, percentile_row_name};
use crate::options::Options;
use crate::table::{Table, Unit};
use crate::{calls, freeze};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const WIDTH: u32 = 880;
const INK: RGBColor = RGBColor(0x1f, 0x23, 0x28);
const FAINT_INK: RGBColor = RGBColor(0x59, 0x63, 0x6e);
const GRID: RGBColor = RGBColor(0xe1, 0xe4, 0xe8);

/// The multi-consumer channels, in Okabe and Ito's colours for colour-blind readers.
const SERIES: [(Contender, RGBColor); 5] = [
    (Contender::Wfchan, RGBColor(0xd5, 0x5e, 0x00)),
    (Contender::Flume, RGBColor(0x00, 0x72, 0xb2)),
    (Contender::AsyncChannel, RGBColor(0x56, 0xb4, 0xe9)),
    (Contender::Kanal, RGBColor(0x00, 0x9e, 0x73)),
    (Contender::Crossfire, RGBColor(0xcc, 0x79, 0xa7)),
];

pub fn draw_all(results: &Results, options: &Options, folder: &Path) -> Fallible {
    std::fs::create_dir_all(folder)?;
    let chart = |file: &str, height: u32, draw: &dyn Fn(&Area) -> Fallible| -> Fallible {
        let path = folder.join(file);
        let area = SVGBackend::new(&path, (WIDTH, height)).into_drawing_area();
        area.fill(&WHITE)?;
        draw(&area.margin(16, 12, 20, 20))?;
        Ok(area.present()?)
    };
    chart("overview.svg", 260, &|area| overview(area, results, options))?;
    chart("throughput.svg", 680, &|area| dots(area, &results.throughput))?;
    chart("calls.svg", 380, &|area| {
        let title = format!("One try_send plus one try_recv, {} threads", calls::threads());
        percentiles(area, &title, &results.calls, calls::CAPACITIES.map(describe))
    })?;
    chart("delivery.svg", 380, &|area| {
        percentiles(
            area,
            "From send to receipt",
            &results.delivery,
            ["sleeping sender, 50,000/s", "beside hogs, 50,000/s"].map(String::from),
        )
    })
}

/// Text that starts at its position, and is centred on it vertically.
fn text(size: u32, color: &RGBColor) -> TextStyle<'static> {
    ("sans-serif", size).into_font().color(color).pos(Pos::new(HPos::Left, VPos::Center))
}

fn right_aligned(style: TextStyle<'static>) -> TextStyle<'static> {
    style.pos(Pos::new(HPos::Right, VPos::Center))
}

fn heading(area: &Area, title: &str, subtitle: &str) -> Fallible {
    area.draw_text(title, &text(19, &INK), (0, 8))?;
    Ok(area.draw_text(subtitle, &text(15, &FAINT_INK), (0, 28))?)
}

/// Draws a heading and the legend, and returns the area below them.
fn heading_with_legend<'a>(area: &Area<'a>, title: &str, subtitle: &str) -> Fallible<Area<'a>> {
    heading(area, title, subtitle)?;
    let mut x = 6;
    for (contender, color) in SERIES {
        area.draw(&Circle::new((x, 54), 5, color.filled()))?;
        area.draw_text(contender.name(), &text(16, &INK), (x + 11, 54))?;
        x += 40 + 7 * contender.name().len() as i32;
    }
    Ok(area.margin(72, 0, 0, 0))
}

/// Throughput, tail latency and freezes side by side.
fn overview(area: &Area, results: &Results, options: &Options) -> Fallible {
    const BARS_TOP: i32 = 62;
    const BAR_PITCH: i32 = 30;
    const BAR_SPAN: i32 = 165;
    let rate = Figures::from_fn(|it| 1e3 / results.throughput.mean(|row| row.of(it)));
    let tails = calls::CAPACITIES
        .map(|it| results.calls.figures(&percentile_row_name(&describe(it), 99.9)));
    let tail = Figures::from_fn(|it| tails.iter().map(|row| row.of(it)).fold(f64::NAN, f64::max));
    let stops = freeze::PARKED_CASES
        .map(|it| results.freeze.figures(&freeze::row_name(it, freeze::STOPPED)));
    let freezes = (stops.len() * options.freezes) as f64;
    let stopped = Figures::from_fn(|it| stops.iter().map(|row| row.of(it)).sum::<f64>() / freezes);
    let panels = [
        ("Throughput", "million messages/s; higher is better", rate, Unit::Plain),
        (
            "p99.9 of a send + receive",
            &format!("{} threads; lower is better", calls::threads()),
            tail,
            Unit::Nanos,
        ),
        ("Stopped by a frozen thread", "share of freezes; lower is better", stopped, Unit::Percent),
    ];

    let (names, plots) = area.split_horizontally(104);
    let lines = || SERIES.into_iter().zip((BARS_TOP..).step_by(BAR_PITCH as usize));
    for ((contender, _), y) in lines() {
        names.draw_text(contender.name(), &right_aligned(text(16, &INK)), (94, y))?;
    }
    for (plot, (title, subtitle, figures, unit)) in plots.split_evenly((1, 3)).iter().zip(panels) {
        heading(plot, title, subtitle)?;
        let full_scale = full_scale(&figures);
        for ((contender, color), y) in lines() {
            let value = figures.of(contender);
            let length = ((value / full_scale * f64::from(BAR_SPAN)) as i32).clamp(1, BAR_SPAN);
            plot.draw(&Rectangle::new([(0, y - 10), (length, y + 10)], color.filled()))?;
            if value > full_scale {
                for x in [BAR_SPAN - 24, BAR_SPAN - 16] {
                    let cut = [(x - 3, y + 12), (x + 3, y - 12)];
                    plot.draw(&PathElement::new(cut, WHITE.stroke_width(3)))?;
                }
            }
            plot.draw_text(&unit.format(value), &text(16, &INK), (length + 6, y))?;
        }
    }
    let note = format!(
        "{}. Throughput: geometric mean of {} workloads. p99.9: the worse of unbounded and bounded.",
        setup::hardware(),
        results.throughput.rows.len(),
    );
    Ok(area.draw_text(&note, &text(14, &FAINT_INK), (0, BARS_TOP + 5 * BAR_PITCH + 8))?)
}

/// The value of the longest bar. One that would dwarf all others lies beyond it, and is drawn cut.
fn full_scale(figures: &Figures) -> f64 {
    let mut values = SERIES.map(|(it, _)| figures.of(it).max(f64::MIN_POSITIVE));
    values.sort_by(f64::total_cmp);
    let [.., second, largest] = values;
    if largest > 4.0 * second { 1.5 * second } else { largest }
}

/// The powers of ten, as exponents, between which all the nanoseconds of `rows` lie.
fn decades(rows: impl Iterator<Item = Figures>) -> Range<f64> {
    let exponents = rows.flat_map(|row| SERIES.map(|(it, _)| row.of(it).max(1.0).log10()));
    let (low, high) =
        exponents.fold((f64::MAX, 0.0), |(low, high), it| (it.min(low), it.max(high)));
    low.floor()..high.floor() + 1.0
}

/// The exponent and the label of each grid line of a logarithmic axis.
fn ticks(decades: &Range<f64>) -> impl Iterator<Item = (f64, String)> {
    (decades.start as usize..=decades.end as usize).map(|exponent| {
        let unit = ["ns", "µs", "ms", "s"][exponent / 3];
        (exponent as f64, format!("{} {unit}", 10_u32.pow(exponent as u32 % 3)))
    })
}

/// A line for each row of the table, with a dot for each channel.
fn dots(area: &Area, table: &Table) -> Fallible {
    let area =
        heading_with_legend(area, "Time per message", "logarithmic; further left is better")?;
    let decades = decades(table.rows.iter().map(|row| row.figures));
    let bottom = 0.5 - table.rows.len() as f64;
    let mut builder = ChartBuilder::on(&area);
    builder.margin_left(200).margin_right(20).margin_bottom(22);
    let chart = builder.build_cartesian_2d(decades.clone(), bottom..0.5)?;
    let plot = chart.plotting_area();

    for (x, label) in ticks(&decades) {
        plot.draw(&PathElement::new([(x, bottom), (x, 0.5)], GRID))?;
        let style = text(15, &FAINT_INK).pos(Pos::new(HPos::Center, VPos::Center));
        plot.draw(&(EmptyElement::at((x, bottom)) + Text::new(label, (0, 12), style)))?;
    }
    for (index, row) in table.rows.iter().enumerate() {
        let y = -(index as f64);
        plot.draw(&PathElement::new([(decades.start, y), (decades.end, y)], GRID))?;
        let name = Text::new(row.name.replace("->", "→"), (-10, 0), right_aligned(text(15, &INK)));
        plot.draw(&(EmptyElement::at((decades.start, y)) + name))?;
        // wfchan's dot lies underneath and the others are staggered, so that a tie hides none.
        for ((contender, color), lift) in SERIES.into_iter().zip([0, -4, 4, -2, 2]) {
            let radius = if contender == Contender::Wfchan { 7 } else { 4 };
            let place = EmptyElement::at((row.figures.of(contender).log10(), y));
            plot.draw(&(place + Circle::new((0, lift), radius, color.filled())))?;
        }
    }
    Ok(())
}

/// A panel for each case, with a line through the percentiles of each channel.
fn percentiles(area: &Area, title: &str, table: &Table, cases: [String; 2]) -> Fallible {
    let area = heading_with_legend(area, title, "logarithmic; lower is better")?;
    let rows = cases
        .each_ref()
        .map(|case| PERCENTILES.map(|at| table.figures(&percentile_row_name(case, at))));
    let decades = decades(rows.into_iter().flatten());
    let right = (PERCENTILES.len() - 1) as f64;
    for ((panel, case), rows) in area.split_evenly((1, 2)).iter().zip(&cases).zip(rows) {
        panel.draw_text(case, &text(17, &INK), (56, 10))?;
        let mut builder = ChartBuilder::on(panel);
        builder.margin(26).margin_left(56);
        let chart = builder.build_cartesian_2d(0.0..right, decades.clone())?;
        let plot = chart.plotting_area();

        for (y, label) in ticks(&decades) {
            plot.draw(&PathElement::new([(0.0, y), (right, y)], GRID))?;
            let label = Text::new(label, (-10, 0), right_aligned(text(15, &FAINT_INK)));
            plot.draw(&(EmptyElement::at((0.0, y)) + label))?;
        }
        for (x, percentile) in (0..).map(f64::from).zip(PERCENTILES) {
            let style = text(15, &FAINT_INK).pos(Pos::new(HPos::Center, VPos::Center));
            let label = Text::new(format!("p{percentile}"), (0, 16), style);
            plot.draw(&(EmptyElement::at((x, decades.start)) + label))?;
        }
        for (contender, color) in SERIES.into_iter().rev() {
            let exponents = rows.map(|row| row.of(contender).max(1.0).log10());
            let points: Vec<_> = (0..).map(f64::from).zip(exponents).collect();
            let width = if contender == Contender::Wfchan { 3 } else { 2 };
            plot.draw(&PathElement::new(points.clone(), color.stroke_width(width)))?;
            for point in points {
                plot.draw(&Circle::new(point, width + 1, color.filled()))?;
            }
        }
    }
    Ok(())
}
