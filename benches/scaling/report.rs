//! The tables of docs/scaling.md.

use crate::haswell;
use crate::machine::Model;
use crate::options::Options;
use crate::queues::Contestant::{FetchAndAdd, Wfchan};
use crate::trial::{Case, MESSAGES, Outcome, Workload};
use std::fs;

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/scaling.md");
const CORES: usize = 64;

const CAPACITIES: [(&str, Option<usize>); 3] =
    [("unbounded", None), ("capacity 1,024", Some(1024)), ("capacity 64", Some(64))];

/// Each changes one guess of the default model.
const OTHER_SETTINGS: [&str; 7] =
    ["sticky=0", "sticky=100", "transfer=25", "transfer=100", "gap=0", "gap=20", "join=1"];

/// wfchan against fetch-and-add. Each figure is the worst of the alignments.
struct Standing {
    share: f64,
    longest_call: f64,
}

/// By capacity, and then by workload.
fn standings(model: Model) -> [[Standing; 3]; 3] {
    let run = |contestant, capacity, workload| {
        Case { contestant, capacity, workload, cores: CORES, messages: MESSAGES }.run_all(model)
    };
    let yardsticks = Workload::ALL.map(|it| (it, run(FetchAndAdd, None, it).remove(0)));
    CAPACITIES.map(|(_, capacity)| {
        yardsticks.each_ref().map(|(workload, yardstick)| {
            let outcomes = run(Wfchan, capacity, *workload);
            let slowest = outcomes.iter().map(Outcome::rate).fold(f64::INFINITY, f64::min);
            let longest = outcomes.iter().map(Outcome::longest_call).fold(0.0, f64::max);
            Standing {
                share: slowest / yardstick.rate(),
                longest_call: longest / yardstick.longest_call(),
            }
        })
    })
}

fn row(settings: &str, model: Model) -> String {
    let standings = standings(model);
    let shares = standings
        .each_ref()
        .map(|by_workload| by_workload.each_ref().map(|it| format!("{:.2}", it.share)).join(" / "));
    let longest = standings.iter().flatten().map(|it| it.longest_call).fold(0.0, f64::max);
    format!("| {settings} | {} | {longest:.1} |\n", shares.join(" | "))
}

fn table() -> Result<String, String> {
    let heads = CAPACITIES.map(|(name, _)| name).join(" | ");
    let mut table = format!("| Settings | {heads} | longest call |\n|---|--:|--:|--:|--:|\n");
    let mut printed = 0;
    for setting in [None].into_iter().chain(OTHER_SETTINGS.map(Some)) {
        let name = setting.map_or("default".into(), |it| format!("`{it}`"));
        table += &row(&name, Options::parse(setting.as_slice())?.model);
        print!("{}", &table[printed..]);
        printed = table.len();
    }
    Ok(table)
}

/// Replaces what lies between `<!-- name -->` and `<!-- /name -->`.
fn replace(page: &mut String, name: &str, table: &str) -> Result<(), String> {
    let find = |mark: &str| page.find(mark).ok_or(format!("docs/scaling.md lacks `{mark}`"));
    let opening = format!("<!-- {name} -->");
    let between = find(&opening)? + opening.len()..find(&format!("<!-- /{name} -->"))?;
    page.replace_range(between, &format!("\n{table}"));
    Ok(())
}

/// Prints the tables too.
pub fn rewrite_page() -> Result<(), String> {
    let (wfchan, haswell) = (table()?, haswell::table());
    print!("\nThe model, and Haswell in brackets:\n\n{haswell}");
    let mut page = fs::read_to_string(PAGE).map_err(|error| format!("{PAGE}: {error}"))?;
    replace(&mut page, "wfchan", &wfchan)?;
    replace(&mut page, "haswell", &haswell)?;
    fs::write(PAGE, page).map_err(|error| format!("{PAGE}: {error}"))
}
