//! The tables of a full run.

use crate::inversion::{self, Priority};
use crate::options::Options;
use crate::rounds::Noise;
use crate::table::Table;
use crate::{
    delivery, fairness, freeze, instructions, len, memory, print, services, sizes, throughput,
    weighted,
};

/// A table whose turns were mostly spoiled has no rows here, so no figure of it is published.
pub struct Results {
    pub instructions: Table,
    pub sizes: Table,
    pub memory: Table,
    pub len: Table,
    pub services: Table,
    pub saturated: Table,
    pub weighted: Table,
    pub delivery: Table,
    pub inversion: Table,
    pub crowded: Table,
    pub freeze: Table,
    pub fairness: Table,
    /// Of all the tables.
    pub noise: Noise,
    /// In services and saturated.
    pub share_on_far_cores: f64,
}

const MEMORY_ROWS: [&str; 3] =
    ["heap after one message", "heap per queued message", "heap after a backlog of a million"];

impl Results {
    /// Prints each table in full as soon as it is measured.
    pub fn measure(options: &Options) -> Self {
        let printed = |table: Table| {
            print::table(&table, options);
            table
        };
        // These two come first, since they run other programs and so have more ways to fail.
        let instructions = printed(instructions::measure(options));
        let sizes = printed(sizes::measure(options));
        let [services, saturated] = [services::measure, throughput::measure_main].map(|measure| {
            let timings = measure(options);
            print::timings(&timings, options);
            timings
        });
        let delivery = delivery::measure(options);
        print::delivery(&delivery, options);

        let mut noise = Noise::default();
        let mut trusted = |table: Table| {
            noise = noise.plus(table.noise);
            table.only(|_| !table.noise.is_mostly_spoiled())
        };
        Self {
            instructions,
            sizes,
            memory: printed(memory::measure(&options.with_rows(&MEMORY_ROWS))),
            len: trusted(printed(len::measure(options))),
            services: trusted(services.elapsed()),
            saturated: trusted(saturated.elapsed()),
            weighted: trusted(printed(weighted::measure(options))),
            delivery: trusted(delivery),
            inversion: trusted(printed(inversion::measure(Priority::Lowest, options))),
            crowded: trusted(printed(inversion::measure(Priority::Equal, options))),
            freeze: printed(freeze::measure(options)),
            fairness: printed(fairness::measure(&options.with_rows(&["clients"]))),
            noise,
            share_on_far_cores: (services.share_on_far_cores() + saturated.share_on_far_cores())
                / 2.0,
        }
    }
}
