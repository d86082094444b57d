//! The model beside the Haswell machine of Yang and Mellor-Crummey's "A Wait-free Queue as Fast as
//! Fetch-and-Add".

use crate::machine::Model;
use crate::queues::Contestant::{FetchAndAdd, MichaelScott, Paper};
use crate::trial::{Case, MESSAGES, Workload};

/// From results/ae.txt of the authors' repository, chaoran/fast-wait-free-queue: threads, and
/// milliseconds for 10^7 pairs with fetch-and-add, their queue and Michael-Scott.
const MEASURED: [(usize, [f64; 3]); 6] = [
    (2, [539.0, 735.8, 1987.0]),
    (4, [430.0, 712.3, 2617.8]),
    (8, [250.2, 487.3, 2280.8]),
    (16, [218.9, 379.8, 3525.5]),
    (36, [222.0, 354.8, 5297.8]),
    (72, [663.7, 751.6, 12311.6]),
];

pub fn table() -> String {
    let mut table = String::from(
        "| Threads | Fetch-and-add, million pairs a second | The paper's queue, as a share of that \
         | Michael-Scott, times slower |\n|--:|--:|--:|--:|\n",
    );
    let figures = |[faa, paper, ms]: [f64; 3]| (faa, paper / faa, faa / ms);
    for (cores, millis) in MEASURED {
        let (workload, messages) = (Workload::Pairs, MESSAGES);
        let case = |contestant| Case { contestant, capacity: None, workload, cores, messages };
        let rate = |contestant| case(contestant).run(Model::default(), 0).rate();
        let (faa, paper, ms) = figures([FetchAndAdd, Paper, MichaelScott].map(rate));
        let (real_faa, real_paper, real_ms) = figures(millis.map(|it| 1e4 / it));
        table += &format!(
            "| {cores} | {faa:.1} ({real_faa:.1}) | {paper:.2} ({real_paper:.2}) \
             | {ms:.1} ({real_ms:.1}) |\n"
        );
    }
    table
}
