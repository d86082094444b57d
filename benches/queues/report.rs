//! The figures as Markdown, and their place in the page.

use crate::machine;
use crate::measure::{CONTESTANTS, FETCH_AND_ADD, Paths, ROUNDS, Timing, WFCHAN, quantile};
use crate::workload::PAIRS_WITH_WORK;

fn line(cells: impl IntoIterator<Item = String>) -> String {
    format!("| {} |\n", Vec::from_iter(cells).join(" | "))
}

/// A table's heading, with the first column on the left and the rest on the right.
fn heading<'a>(titles: impl IntoIterator<Item = &'a str>) -> String {
    let titles: Vec<_> = titles.into_iter().map(String::from).collect();
    let rule = "--:|".repeat(titles.len() - 1);
    format!("{}|---|{rule}\n", line(titles))
}

fn peers() -> impl Iterator<Item = usize> {
    (0..CONTESTANTS.len()).filter(|&contestant| contestant != WFCHAN)
}

fn timing_heading() -> String {
    let peers = peers().map(|peer| CONTESTANTS[peer].name);
    heading(["workload", "threads", "hand-over, ns", "wfchan, ns"].into_iter().chain(peers))
}

fn timing_line(timing: &Timing) -> String {
    let ours = [
        timing.case.workload.title.to_string(),
        timing.case.threads.to_string(),
        format!("{:.0}", timing.hand_over()),
        format!("{:.1}", timing.wfchan_cost()),
    ];
    let ratios = peers().map(|peer| match timing.ratio(peer) {
        Some(ratio) if (100.0 * ratio).round() < 100.0 => format!("**{ratio:.2}**"),
        Some(ratio) => format!("{ratio:.2}"),
        None => "n/a".to_string(),
    });
    line(ours.into_iter().chain(ratios))
}

/// The timing table's last lines, and the conditions of the run.
fn timing_summary(timings: &[Timing]) -> String {
    let summary_line = |title: &str, summarise: fn(Vec<f64>) -> String| {
        let ratios = |peer| timings.iter().filter_map(|timing| timing.ratio(peer)).collect();
        let labels = [title, "", "", ""].map(String::from);
        line(labels.into_iter().chain(peers().map(ratios).map(summarise)))
    };
    let mut text = summary_line("geometric mean", |ratios| {
        let logarithms: f64 = ratios.iter().map(|ratio| ratio.ln()).sum();
        format!("{:.2}", (logarithms / ratios.len() as f64).exp())
    });
    text += &summary_line("wfchan is faster in", |ratios| {
        let wins = ratios.iter().filter(|&&ratio| ratio > 1.0).count();
        format!("{wins} of {}", ratios.len())
    });

    let mut spreads: Vec<_> =
        timings.iter().flat_map(|timing| peers().filter_map(|peer| timing.spread(peer))).collect();
    text += &format!(
        "\nMeasured on {}. Medians of {ROUNDS} rounds. Between rounds, a ratio's interquartile\n\
         range is typically {:.0}% of its value, and over {:.0}% for the noisiest tenth of the ratios.\n",
        machine::description(),
        100.0 * quantile(&mut spreads, 0.5),
        100.0 * quantile(&mut spreads, 0.9),
    );
    let headline = timings
        .iter()
        .find(|timing| timing.case.workload == PAIRS_WITH_WORK && timing.case.threads == 2);
    if let Some(ratio) = headline.and_then(|timing| timing.ratio(FETCH_AND_ADD)) {
        text += &format!(
            "With the work subtracted, pairs on two threads cost {:.1} times the fetch-and-add loop.\n",
            ratio.recip()
        );
    }
    text
}

pub fn timing_table(timings: &[Timing]) -> String {
    timing_heading()
        + &String::from_iter(timings.iter().map(timing_line))
        + &timing_summary(timings)
}

pub fn paths_table(paths: &[Paths]) -> String {
    let percent = |share: f64| format!("{:.4}%", 100.0 * share);
    let lines = paths.iter().map(|paths| {
        line([
            paths.case.workload.title.to_string(),
            paths.case.threads.to_string(),
            paths.patience.to_string(),
            percent(paths.slow_enqueues),
            percent(paths.slow_dequeues),
            percent(paths.empty_dequeues),
        ])
    });
    let titles =
        ["workload", "threads", "patience", "slow enqueues", "slow dequeues", "empty dequeues"];
    heading(titles) + &String::from_iter(lines)
}

/// Replaces what stands between `<!-- name -->` and `<!-- /name -->` in `page`.
pub fn splice(page: &str, name: &str, text: &str) -> Result<String, String> {
    let (open, close) = (format!("<!-- {name} -->"), format!("<!-- /{name} -->"));
    let missing = |marker| format!("the page has no {marker}");
    let (before, rest) = page.split_once(&open).ok_or_else(|| missing(&open))?;
    let (_, after) = rest.split_once(&close).ok_or_else(|| missing(&close))?;
    Ok(format!("{before}{open}\n\n{text}\n{close}{after}"))
}
