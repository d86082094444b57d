//! Writes the results of a full run as docs/performance.md and the overview chart.

mod overview;
mod setup;

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};

use self::overview::Overview;
use crate::options::Options;
use crate::timing::FAR_NANOS;
use crate::{
    calls, delivery, fairness, freeze, instructions, inversion, memory, scaling, services, sizes,
    throughput,
};

pub type Fallible<T = ()> = Result<T, Box<dyn Error>>;

/// The page's prose, with `{{name}}` wherever something measured goes.
const TEMPLATE: &str = include_str!("template.md");

/// Measures everything, prints the page, and then writes it and its chart.
pub fn publish(options: &Options) -> Fallible {
    let docs = find_upwards("docs").ok_or("no docs folder at or above the benchmark's package")?;
    // These two come first, since they run other programs and so have more ways to fail.
    let instructions = instructions::render(options).unwrap_or_default();
    let sizes = sizes::measure(options);
    let services = services::measure(options);
    let saturated = throughput::measure_main(options);
    let overview = Overview {
        services: services.elapsed(),
        saturated: saturated.elapsed(),
        calls: calls::measure(options),
        inversion: inversion::measure(options),
        freeze: freeze::measure(options),
    };
    let page = fill_template(&[
        ("setup", setup::render(options)),
        ("far-nanos", FAR_NANOS.to_string()),
        ("services", overview.services.render(options)),
        ("services-summary", services.summary()),
        ("services-cpu", services.cpu().render(options)),
        ("saturated", overview.saturated.render(options)),
        ("saturated-summary", saturated.summary()),
        ("saturated-cpu", saturated.cpu().render(options)),
        ("side", throughput::measure_side(options).render(options)),
        ("batches", throughput::measure_batches(options).render(options)),
        ("instructions", instructions),
        ("sizes", sizes.render(options)),
        ("calls", overview.calls.render(options)),
        ("delivery", delivery::measure(options).render(options)),
        ("fairness", fairness::measure(options).render(options)),
        ("memory", memory::measure(options).render(options)),
        ("scaling", scaling::measure(options).render(options)),
        ("inversion", overview.inversion.render(options)),
        ("freeze", overview.freeze.render(options)),
    ]);
    println!("{page}");
    fs::write(docs.join("performance.md"), page)?;
    fs::create_dir_all(docs.join("charts"))?;
    overview.draw(options, &docs.join("charts/overview.svg"))
}

fn fill_template(blocks: &[(&str, String)]) -> String {
    blocks.iter().fold(TEMPLATE.to_owned(), |page, (name, block)| {
        page.replace(&format!("{{{{{name}}}}}"), &block.trim_end().replace("->", "→"))
    })
}

/// The nearest file or folder called `name`, in the benchmark's package or above it.
fn find_upwards(name: &str) -> Option<PathBuf> {
    let folders = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors();
    folders.map(|folder| folder.join(name)).find(|path| path.exists())
}
