//! `wfchan::queue` beside the queues that it grew from, on their papers' workloads.
//!
//! `cargo bench --bench queues` runs everything and rewrites the figures in docs/baselines.md.
//! Arguments pick workloads, thread counts or both, and then it only prints:
//! `cargo bench --bench queues -- pairs pairs-work 2`.

extern crate alloc;

mod chart;
mod fifo;
mod gidenstam;
mod giersch_nolte;
mod hammerschmidt;
mod kogan_petrank;
mod machine;
mod measure;
mod michael_scott;
mod report;
mod wfchan_queue;
mod workload;
mod yardsticks;

use std::error::Error;
use std::fs;
use std::path::Path;
use std::process::ExitCode;

use workload::{Case, HALF_WITH_WORK, PAIRS_WITH_WORK, WORKLOADS};

fn main() -> ExitCode {
    let (flags, filters): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|argument| argument == "--bench");
    // `cargo test` runs benchmarks too, but without this flag.
    if flags.is_empty() {
        return ExitCode::SUCCESS;
    }
    if let Err(error) = bench(&filters) {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn bench(filters: &[String]) -> Result<(), Box<dyn Error>> {
    let cases = select(filters);
    if cases.is_empty() {
        // Not an error: `cargo bench <filter>` gives the same filter to every benchmark.
        let keys = WORKLOADS.map(|workload| workload.key).join(", ");
        let threads = machine::thread_counts();
        eprintln!("No case matches {filters:?}. Workloads: {keys}. Threads: {threads:?}.");
        return Ok(());
    }

    let timings = measure::time(&cases);
    println!("Each peer's time over wfchan's: above 1, wfchan is faster.\n");
    println!("{}", report::timing_table(&timings));

    let paths: Vec<_> = cases
        .into_iter()
        .filter(|case| {
            case.threads > 1 && [PAIRS_WITH_WORK, HALF_WITH_WORK].contains(&case.workload)
        })
        .flat_map(measure::count_paths)
        .collect();
    if !paths.is_empty() {
        print!("{}", report::paths_table(&paths));
    }

    if filters.is_empty() {
        let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs");
        let page = fs::read_to_string(docs.join("baselines.md"))?;
        let page = report::splice(&page, "timings", &report::timing_table(&timings))?;
        let page = report::splice(&page, "paths", &report::paths_table(&paths))?;
        fs::write(docs.join("baselines.md"), page)?;
        chart::draw(&timings, &docs.join("baselines.svg"))?;
    }
    Ok(())
}

/// Numbers pick thread counts and words pick workloads. With none of a kind, all are picked.
fn select(filters: &[String]) -> Vec<Case> {
    let (threads, keys): (Vec<_>, Vec<_>) =
        filters.iter().partition(|filter| filter.parse::<usize>().is_ok());
    let picks = |filters: &[&String], name: &str| {
        filters.is_empty() || filters.iter().any(|filter| *filter == name)
    };
    Case::all()
        .filter(|case| {
            picks(&keys, case.workload.key) && picks(&threads, &case.threads.to_string())
        })
        .collect()
}
