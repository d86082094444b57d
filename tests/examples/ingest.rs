//! The ingest pipeline.

use crate::program::{build, run};
use std::process::Command;

const BUDGET: usize = 1 << 20;
const LARGEST_PAYLOAD: usize = 2 << 20;

fn numbers(line: &str) -> [usize; 4] {
    let numbers: Vec<_> = line.split(' ').flat_map(str::parse).collect();
    numbers.try_into().unwrap_or_else(|_| panic!("{line}"))
}

#[test]
fn it_keeps_to_its_budget_and_stores_in_batches_all_that_it_accepts() {
    let finished = run(&mut Command::new(build("ingest")));
    let [accepted, stored, payloads, batches] = numbers(finished.result());
    assert!(accepted > 50 * BUDGET && stored == accepted, "{finished:?}");
    assert!(payloads >= 10_000 && (1..payloads).contains(&batches), "{finished:?}");

    let metrics = finished.stdout.lines().filter(|line| line.contains("in use")).map(numbers);
    let (weights, sent): (Vec<_>, Vec<_>) =
        metrics.map(|[weight, .., sent]| (weight, sent)).unzip();
    let most = weights.into_iter().max().unwrap_or(0);
    assert!((1..BUDGET + LARGEST_PAYLOAD).contains(&most), "{finished:?}");
    assert!(sent.is_sorted() && sent.last() <= Some(&payloads), "{finished:?}");
}
