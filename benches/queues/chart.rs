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
/// A ratio beyond these is drawn at the edge.
const LEAST_RATIO: f64 = 1.0 / 16.0;
const MOST_RATIO: f64 = 64.0;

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
    let title = format!("Time relative to wfchan (lower is faster) on {}", machine::description());
    let (legend, panels) =
        root.margin(10, 0, 0, 10).titled(&title, (FONT, 22))?.split_vertically(60);
    for (contestant, cell) in
        legend.margin(8, 4, 60, 0).split_evenly((2, 5))[..CONTESTANTS.len()].iter().enumerate()
    {
        cell.draw(&PathElement::new([(0, 12), (28, 12)], stroke(contestant)))?;
        cell.draw(&Text::new(CONTESTANTS[contestant].name, (36, 6), (FONT, 17)))?;
    }
    for (workload, panel) in WORKLOADS.into_iter().zip(panels.split_evenly((3, 3))) {
        draw_panel(&panel, workload, timings)?;
    }
    Ok(root.present()?)
}

fn draw_panel(panel: &Area, workload: Workload, timings: &[Timing]) -> Outcome {
    let threads = machine::thread_counts();
    let mut chart = ChartBuilder::on(panel)
        .caption(workload.title, (FONT, 19))
        .margin(8)
        .x_label_area_size(36)
        .y_label_area_size(48)
        .build_cartesian_2d(0..threads.len() - 1, LEAST_RATIO.log2()..MOST_RATIO.log2())?;
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.12))
        .label_style((FONT, 15))
        .x_desc("threads")
        .x_label_formatter(&|&column| threads[column].to_string())
        .y_label_formatter(&|&power| {
            if power < 0.0 {
                format!("1/{}", (-power).exp2())
            } else {
                format!("{}×", power.exp2())
            }
        })
        .y_labels(6)
        .draw()?;
    // In reverse, so that wfchan is on top.
    for contestant in (0..CONTESTANTS.len()).rev() {
        let rows = timings.iter().filter(|timing| timing.case.workload == workload);
        let points = rows.filter_map(|timing| {
            let column = threads.binary_search(&timing.case.threads).ok()?;
            let ratio = timing.ratio(contestant)?.clamp(LEAST_RATIO, MOST_RATIO);
            Some((column, ratio.log2()))
        });
        chart.draw_series(LineSeries::new(points, stroke(contestant)))?;
    }
    Ok(())
}
