//! The timings as an SVG: a panel for each workload, a line for each contestant.

use std::error::Error;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::machine;
use crate::measure::{CONTESTANTS, Timing, WFCHAN};
use crate::workload::{WORKLOADS, Workload};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Outcome = Result<(), Box<dyn Error>>;

const FONT: &str = "sans-serif";
/// Cheaper figures are drawn at this floor, since a logarithmic axis has no zero.
const LEAST_NS: f64 = 1.0;

/// Okabe and Ito's palette, which colour-blind readers can tell apart, and a grey.
const COLOURS: [RGBColor; CONTESTANTS.len()] = [
    RGBColor(0, 0, 0),
    RGBColor(86, 180, 233),
    RGBColor(213, 94, 0),
    RGBColor(230, 159, 0),
    RGBColor(220, 208, 46),
    RGBColor(0, 158, 115),
    RGBColor(0, 114, 178),
    RGBColor(204, 121, 167),
    RGBColor(165, 165, 165),
];

fn stroke(contestant: usize) -> ShapeStyle {
    COLOURS[contestant].stroke_width(if contestant == WFCHAN { 4 } else { 2 })
}

pub fn draw(timings: &[Timing], path: &Path) -> Outcome {
    let root = SVGBackend::new(path, (960, 900)).into_drawing_area();
    root.fill(&WHITE)?;
    let title = format!(
        "Time per operation (lower is better) on {}",
        machine::description()
    );
    let (legend, panels) = root
        .margin(10, 0, 0, 10)
        .titled(&title, (FONT, 22))?
        .split_vertically(60);
    for (contestant, cell) in legend.margin(8, 4, 60, 0).split_evenly((2, 5))[..CONTESTANTS.len()]
        .iter()
        .enumerate()
    {
        cell.draw(&PathElement::new([(0, 12), (28, 12)], stroke(contestant)))?;
        cell.draw(&Text::new(
            CONTESTANTS[contestant].name,
            (36, 6),
            (FONT, 17),
        ))?;
    }
    let costs = timings.iter().flat_map(|timing| &timing.costs);
    let most_ns = costs.map(|cost| cost.median).fold(100.0, f64::max);
    for (workload, panel) in WORKLOADS.into_iter().zip(panels.split_evenly((3, 3))) {
        draw_panel(&panel, workload, timings, 1.2 * most_ns)?;
    }
    Ok(root.present()?)
}

fn draw_panel(panel: &Area, workload: Workload, timings: &[Timing], most_ns: f64) -> Outcome {
    let threads = machine::thread_counts();
    let mut chart = ChartBuilder::on(panel)
        .caption(workload.title, (FONT, 19))
        .margin(8)
        .x_label_area_size(36)
        .y_label_area_size(48)
        .build_cartesian_2d(0..threads.len() - 1, (LEAST_NS..most_ns).log_scale())?;
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.12))
        .label_style((FONT, 15))
        .x_desc("threads")
        .y_desc("ns")
        .x_label_formatter(&|&column| threads[column].to_string())
        .y_label_formatter(&|ns| format!("{ns:.0}"))
        .y_labels(4)
        .draw()?;
    // In reverse, so that wfchan is on top.
    for contestant in (0..CONTESTANTS.len()).rev() {
        let rows = timings
            .iter()
            .filter(|timing| timing.case.workload == workload);
        let points = rows.filter_map(|timing| {
            let column = threads.binary_search(&timing.case.threads).ok()?;
            Some((column, timing.costs[contestant].median.max(LEAST_NS)))
        });
        chart.draw_series(LineSeries::new(points, stroke(contestant)))?;
    }
    Ok(())
}
