//! Runs the shipped source on a model of many cores and their cache lines. See docs/scaling.md.

extern crate alloc;

mod details;
mod haswell;
mod machine;
mod options;
mod queues;
mod report;
mod trial;
mod wfchan;

use options::Options;
use std::process::ExitCode;

fn main() -> ExitCode {
    // Cargo adds `--bench`, except under `cargo test --all-targets`, which should not run this.
    let (flags, arguments): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|it| it == "--bench");
    let outcome = match arguments.as_slice() {
        _ if flags.is_empty() => Ok(()),
        [] => report::rewrite_page(),
        arguments => Options::parse(arguments).map(|options| details::print(&options)),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
