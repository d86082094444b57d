//! Writes the results of a full run as docs/performance.md and the overview chart.

mod headlines;
mod overview;
mod page;
mod results;
mod setup;

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};

use self::headlines::Headlines;
use self::results::Results;
use crate::options::Options;

pub type Fallible<T = ()> = Result<T, Box<dyn Error>>;

/// Measures and prints all that the page draws on, and then writes the page and its chart.
pub fn publish(options: &Options) -> Fallible {
    let docs = options.out.clone().or_else(|| find_upwards("docs"));
    let docs = docs.ok_or("no docs folder at or above the benchmark's package")?;
    fs::create_dir_all(docs.join("charts"))?;
    let results = Results::measure(options);
    let headlines = Headlines::of(&results, options);
    let page = page::render(&results, &headlines, options);
    fs::write(docs.join("performance.md"), &page)?;
    overview::draw(&results, options, &docs.join("charts/overview.svg"))?;

    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR"));
    fs::create_dir_all(scratch)?;
    println!("{}", headlines.compare_and_record(&scratch.join("compare-last-run.tsv"))?);
    match page.lines().find(|line| line.contains("{{")) {
        Some(line) => Err(format!("the template names a figure that there is not: {line}").into()),
        None => Ok(()),
    }
}

/// The nearest file or folder called `name`, in the benchmark's package or above it.
fn find_upwards(name: &str) -> Option<PathBuf> {
    let folders = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors();
    folders.map(|folder| folder.join(name)).find(|path| path.exists())
}
