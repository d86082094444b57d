//! Runs the examples as a user would: as programs.
#![cfg(not(miri))]

mod ingest;
mod pipeline;
mod program;

use program::{build, run};
use std::process::Command;

#[test]
fn the_service_sheds_load_and_answers_all_that_it_accepts() {
    let finished = run(&mut Command::new(build("service")));
    let numbers: Vec<usize> = finished.result().split(' ').flat_map(str::parse).collect();
    let [accepted, answered, shed, _drained] = numbers[..] else { panic!("{finished:?}") };
    assert!(accepted >= 1000 && answered == accepted && shed > 0, "{finished:?}");
    assert!(finished.stdout.contains("p99 "), "{finished:?}");
}

#[test]
fn threads_and_tasks_share_channels() {
    let finished = run(&mut Command::new(build("threads")));
    assert_eq!(finished.result(), "the squares of 1 to 1000 add up to 333833500");
}
