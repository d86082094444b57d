//! Compares wfchan with other channels. docs/performance.md gives the method and the results.

mod affinity;
mod busy;
mod calls;
mod channels;
mod compiled;
mod delivery;
mod fairness;
mod figures;
mod flow;
mod freeze;
mod heap;
mod instructions;
mod inversion;
mod latency;
mod len;
mod machine;
mod memory;
mod message;
mod options;
mod print;
mod report;
mod rounds;
mod scaling;
mod services;
mod sizes;
mod steal;
mod table;
mod throughput;
mod timing;
mod weighted;

use std::process::{self, ExitCode};
use std::{env, panic};

use inversion::Priority;
use options::{Options, USAGE};
use report::Fallible;
use table::Table;

fn main() -> ExitCode {
    let arguments: Vec<_> = env::args().skip(1).collect();
    if let [flag, channel, exchange] = &arguments[..] {
        if const { compiled::includes("instructions") } && flag == instructions::CHILD_FLAG {
            instructions::run_as_child(channel, exchange);
            return ExitCode::SUCCESS;
        }
    }
    let given = |flag| arguments.iter().any(|argument| argument == flag);
    // `cargo test --all-targets` runs this program too, but without `--bench`.
    if given("--help") || !(given("--bench") || given("--quick")) {
        println!("{USAGE}");
        return ExitCode::SUCCESS;
    }
    match run(&arguments) {
        Ok(()) => ExitCode::SUCCESS,
        Err(problem) => {
            eprintln!("error: {problem}");
            ExitCode::FAILURE
        }
    }
}

fn run(arguments: &[String]) -> Fallible {
    let options = Options::parse(arguments).map_err(|problem| format!("{problem}\n\n{USAGE}"))?;
    exit_on_panic();
    // crossfire's documentation asks for this call at start-up.
    crossfire::detect_backoff_cfg();
    if options.quick {
        print_sections(&options)
    } else if const { compiled::ONLY.is_none() } {
        report::publish(&options)
    } else {
        Err("the full run needs a build without COMPARE_ONLY".into())
    }
}

fn print_sections(options: &Options) -> Fallible {
    let table = |table: Table| print::table(&table, options);
    let mut printed = false;
    // No code is generated for a branch that a constant rules out.
    macro_rules! section {
        ($name:literal, $measure:expr) => {
            if const { compiled::includes($name) } {
                printed |= options.wants_section($name) && $measure;
            } else if options.wants_section($name) {
                eprintln!("skipping {}, which COMPARE_ONLY left out of this build", $name);
            }
        };
    }
    section!("services", print::timings(&services::measure(options), options));
    section!("throughput", print::timings(&throughput::measure_main(options), options));
    section!("side", table(throughput::measure_side(options)));
    section!("batches", table(throughput::measure_batches(options)));
    section!("weighted", table(weighted::measure(options)));
    section!("instructions", table(instructions::measure(options)));
    section!("sizes", table(sizes::measure(options)));
    section!("len", table(len::measure(options)));
    section!("calls", table(calls::measure(options)));
    section!("delivery", print::delivery(&delivery::measure(options), options));
    section!("fairness", table(fairness::measure(options)));
    section!("memory", table(memory::measure(options)));
    section!("scaling", table(scaling::measure(options)));
    section!("inversion", table(inversion::measure(Priority::Lowest, options)));
    section!("crowded", table(inversion::measure(Priority::Equal, options)));
    section!("freeze", table(freeze::measure(options)));
    printed.then_some(()).ok_or("no row matches".into())
}

/// A panic in one task or thread would leave the others waiting for its messages.
fn exit_on_panic() {
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        report(panic);
        process::exit(101);
    }));
}

/// Says what is being measured, so that a hang or a failed check can be placed.
fn announce(row: &str) {
    eprintln!("measuring {row}");
}
