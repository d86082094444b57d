//! Prints chosen cases in detail, with the words that their cores waited for.

use crate::machine::Site;
use crate::options::Options;
use crate::trial::{Case, Outcome};
use std::collections::BTreeMap;
use std::path::Path;

const WORKSPACE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

/// The name before the method that is called at a site: as a rule, a field.
fn field(site: Site) -> String {
    let source =
        std::fs::read_to_string(Path::new(WORKSPACE).join(site.file())).unwrap_or_default();
    let line: usize =
        source.split_inclusive('\n').take(site.line() as usize - 1).map(str::len).sum();
    let before = source.get(..line + site.column() as usize - 1).unwrap_or("");
    let is_name = |word: &&str| word.starts_with(char::is_alphabetic);
    let name = before.rsplit(|it: char| !it.is_alphanumeric() && it != '_').find(is_name);
    let file = site.file().rsplit('/').next().unwrap_or("").trim_end_matches(".rs");
    match (name.unwrap_or("?"), file) {
        (_, "heap") => "new block".into(),
        (_, "sync") => "message".into(),
        ("self", _) => file.into(),
        (name @ ("state" | "node"), _) => format!("{file}.{name}"),
        (name, _) => name.into(),
    }
}

fn mean_rate(outcomes: &[Outcome]) -> f64 {
    outcomes.iter().map(Outcome::rate).sum::<f64>() / outcomes.len() as f64
}

/// The range of rates, p99 and longest call in µs, failed CASes for each message, and the stalls.
fn details(outcomes: &[Outcome], is_full: bool) -> String {
    let mut calls: Vec<u64> = outcomes.iter().flat_map(|it| &it.calls).copied().collect();
    calls.sort_unstable();
    let micros = |percent: usize| calls[(calls.len() - 1) * percent / 100] as f64 / 1e3;
    let messages = outcomes.iter().map(|it| it.messages).sum::<u64>().max(1) as f64;
    let failed = outcomes.iter().map(|it| it.counts.failed_cas).sum::<u64>() as f64 / messages;
    let (least, most) = outcomes
        .iter()
        .map(Outcome::rate)
        .fold((f64::MAX, 0f64), |(a, b), it| (a.min(it), b.max(it)));

    let (mut stalls, mut notes) = (BTreeMap::<_, u64>::new(), BTreeMap::<_, u64>::new());
    for counts in outcomes.iter().map(|it| &it.counts) {
        for (&(site, offset), nanos) in &counts.stalls {
            let at = offset.map_or(String::new(), |it| format!("@{it}"));
            *stalls.entry(field(site) + &at).or_default() += nanos;
        }
        counts.notes.iter().for_each(|(step, count)| *notes.entry(step).or_default() += count);
    }
    let total = stalls.values().sum::<u64>().max(1);
    let mut stalls: Vec<_> =
        stalls.into_iter().map(|(name, it)| (it * 100 / total, name)).collect();
    stalls.sort_by(|a, b| b.cmp(a));
    let top = stalls.iter().take(if is_full { 8 } else { 4 }).filter(|it| it.0 > 0);
    let mut words: Vec<_> = top.map(|(share, name)| format!("{name} {share}%")).collect();
    if is_full {
        words.extend(
            notes.iter().map(|(step, &it)| format!("[{step} {:.4}]", it as f64 / messages)),
        );
    }
    let (p99, longest, words) = (micros(99), micros(100), words.join(", "));
    format!("{least:5.2}-{most:<5.2} {p99:7.1} {longest:7.1} {failed:6.1}  {words}")
}

pub fn print(options: &Options) {
    let Options { model, ref cores, messages, is_full, .. } = *options;
    println!("Million messages a second, by cores. The later columns are for the last of those.");
    let heads: String = cores.iter().map(|cores| format!("{cores:6}")).collect();
    println!(
        "{:22}{heads}     range     p99 µs  max µs CAS/msg stalls (@offset in the channel)",
        ""
    );
    for &workload in &options.workloads {
        for &capacity in &options.capacities {
            for &contestant in
                options.contestants.iter().filter(|it| it.can_run(capacity, workload))
            {
                let run = |&cores| {
                    Case { contestant, capacity, workload, cores, messages }.run_all(model)
                };
                let row: Vec<_> = cores.iter().map(run).collect();
                let rates: String = row.iter().map(|it| format!("{:6.2}", mean_rate(it))).collect();
                let bound = capacity.map_or("none".into(), |it| it.to_string());
                let last = details(&row[row.len() - 1], false);
                println!("{:8}{bound:6}{:8}{rates}  {last}", workload.name(), contestant.name());
                for (cores, outcomes) in cores.iter().zip(&row).filter(|_| is_full) {
                    println!(
                        "{cores:16} cores{:6.2}  {}",
                        mean_rate(outcomes),
                        details(outcomes, true)
                    );
                }
            }
        }
    }
}
