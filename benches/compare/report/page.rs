//! The text of docs/performance.md, with only those rows that bear on the choice of a channel.

use super::headlines::Headlines;
use super::results::Results;
use super::setup;
use crate::channels::Contender::{
    self, AsyncChannel, Crossfire, DirectWakers, Flume, Kanal, Tokio, Wfchan,
};
use crate::options::Options;
use crate::table::{Rivals, Table, means};
use crate::{freeze, services, weighted};

/// The page's prose, with `{{name}}` wherever something measured goes.
const TEMPLATE: &str = include_str!("template.md");

const WITHOUT_DIRECT_WAKERS: [Contender; 6] =
    [Wfchan, Flume, AsyncChannel, Kanal, Crossfire, Tokio];
const LIKELY_CHOICES: [Contender; 5] = [Wfchan, DirectWakers, Flume, AsyncChannel, Tokio];

/// Some where wfchan leads and some where it trails, by the start of their names.
const SPEED_ROWS: [&str; 9] = [
    "32 channels 4->1",
    "48 channels 8->1",
    "200 actors, 256 in flight",
    "requests 64->4 on multi_thread",
    services::IDLE_WORKERS,
    "8->1 unbounded",
    "8->1 cap 1024",
    "4->4 cap 32",
    "ping-pong",
];

pub fn render(results: &Results, headlines: &Headlines, options: &Options) -> String {
    let figures = headlines.0.iter().map(|it| (it.name.as_str(), it.unit.format(it.value)));
    figures.chain(blocks(results, options)).fold(TEMPLATE.to_owned(), |page, (name, block)| {
        page.replace(&format!("{{{{{name}}}}}"), &block.trim_end().replace("->", "→"))
    })
}

fn blocks(results: &Results, options: &Options) -> Vec<(&'static str, String)> {
    let Results { services, saturated, .. } = results;
    let show = |title: &str, columns: &[Contender], rivals, parts: &[Table]| {
        let rows = parts.iter().flat_map(|part| part.rows.clone()).collect();
        let table = Table { rivals, ..Table::new(title, rows) };
        let text = if table.rows.is_empty() { String::new() } else { table.render(columns) };
        text + &notes_on_spoiled(parts)
    };
    let counts = |title, parts: &[Table]| show(title, &WITHOUT_DIRECT_WAKERS, &[], parts);
    let containing = |table: &Table, part| table.only(|row| row.name.contains(part));
    let stalls = |table: &Table| counts("the urgent thread", &[table.only(|_| true)]);

    let speed = [services, saturated]
        .map(|table| table.only(|row| SPEED_ROWS.iter().any(|it| row.name.starts_with(it))));
    let delivery = results.delivery.only(|row| row.in_mean && !row.name.contains("CPU"));
    let bounded_by_bytes = results.weighted.only(|_| true);
    let stops = containing(&results.freeze, freeze::STOPPED);
    let costs = [
        containing(&results.sizes, "code"),
        containing(&results.memory, "unbounded"),
        containing(&results.instructions, "instructions"),
    ];
    vec![
        ("setup", setup::render(results.noise, options)),
        ("means", means(&[("services", services), ("saturated", saturated)])),
        ("speed", show("ns per message", &Contender::ALL, &[Rivals::TWO], &speed)),
        (
            "weighted",
            show("ns per message", &LIKELY_CHOICES, weighted::RIVALS, &[bounded_by_bytes]),
        ),
        ("delivery", show("send to receipt", &LIKELY_CHOICES, &[Rivals::TWO], &[delivery])),
        ("inversion", stalls(&results.inversion)),
        ("crowded", stalls(&results.crowded)),
        ("freeze", counts(&results.freeze.title, &[stops])),
        ("fairness", counts("fairness", &[containing(&results.fairness, "cap 16")])),
        ("costs", show("cost", &Contender::ALL, &[], &costs)),
    ]
}

fn notes_on_spoiled(tables: &[Table]) -> String {
    let spoiled = tables.iter().filter(|table| table.noise.is_mostly_spoiled());
    let note = |table: &Table| {
        format!("\nNo figures for \"{}\": the host stole time from most turns.\n", table.title)
    };
    spoiled.map(note).collect()
}
