//! Writes the results of a full run into docs/performance.md and its charts.

mod charts;
mod setup;

use std::error::Error;
use std::fs;
use std::path::Path;

use crate::options::Options;
use crate::table::Table;
use crate::{calls, delivery, fairness, freeze, memory, scaling, throughput};

pub type Fallible<T = ()> = Result<T, Box<dyn Error>>;

pub struct Results {
    throughput: Table,
    throughput_cpu: Table,
    side: Table,
    calls: Table,
    delivery: Table,
    fairness: Table,
    memory: Table,
    scaling: Table,
    freeze: Table,
}

impl Results {
    pub fn measure(options: &Options) -> Self {
        let timings = throughput::measure_main(options);
        let (throughput, throughput_cpu) = (timings.elapsed(), timings.cpu());
        Self {
            throughput,
            throughput_cpu,
            side: throughput::measure_side(options),
            calls: calls::measure(options),
            delivery: delivery::measure(options),
            fairness: fairness::measure(options),
            memory: memory::measure(options),
            scaling: scaling::measure(options),
            freeze: freeze::measure(options),
        }
    }

    /// Prints every table, then updates the page and its charts.
    pub fn publish(&self, options: &Options) -> Fallible {
        let blocks = [
            ("setup", setup::render(options)),
            ("throughput", self.throughput.render(options)),
            ("throughput-cpu", self.throughput_cpu.render(options)),
            ("side", self.side.render(options)),
            ("calls", self.calls.render(options)),
            ("delivery", self.delivery.render(options)),
            ("fairness", self.fairness.render(options)),
            ("memory", self.memory.render(options)),
            ("scaling", self.scaling.render(options)),
            ("freeze", self.freeze.render(options)),
        ];
        blocks.iter().for_each(|(_, block)| println!("{block}"));

        let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs");
        let path = docs.join("performance.md");
        let mut page = fs::read_to_string(&path)?;
        for (name, block) in blocks {
            replace_block(&mut page, name, &block.replace("->", "→"))?;
        }
        fs::write(path, page)?;
        charts::draw_all(self, options, &docs.join("charts"))
    }
}

/// Replaces what stands between `<!-- begin NAME -->` and `<!-- end NAME -->`.
fn replace_block(page: &mut String, name: &str, block: &str) -> Fallible {
    let [begin, end] = ["begin", "end"].map(|edge| format!("<!-- {edge} {name} -->"));
    let missing = |marker: &str| format!("docs/performance.md lacks {marker}");
    let start = page.find(&begin).ok_or_else(|| missing(&begin))? + begin.len();
    let length = page[start..].find(&end).ok_or_else(|| missing(&end))?;
    page.replace_range(start..start + length, &format!("\n\n{block}\n"));
    Ok(())
}
