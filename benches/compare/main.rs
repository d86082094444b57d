//! Compares wfchan with other channels. docs/performance.md gives the method and the results.

mod calls;
mod channels;
mod delivery;
mod fairness;
mod figures;
mod freeze;
mod heap;
mod latency;
mod machine;
mod memory;
mod message;
mod options;
mod report;
mod scaling;
mod table;
mod throughput;

use std::process::{self, ExitCode};
use std::{env, panic};

use options::{Options, USAGE};
use report::{Fallible, Results};
use table::Table;

fn main() -> ExitCode {
    let arguments: Vec<_> = env::args().skip(1).collect();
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
    match options.quick {
        true => print_sections(&options),
        false => Results::measure(&options).publish(&options),
    }
}

fn print_sections(options: &Options) -> Fallible {
    let mut printed = false;
    let mut print = |section: &str, measure: &dyn Fn(&Options) -> Table| {
        let table = options.wants_section(section).then(|| measure(options));
        if let Some(table) = table.filter(|table| !table.rows.is_empty()) {
            println!("{}", table.render(options));
            printed = true;
        }
    };
    print("throughput", &|options| throughput::measure_main(options).0);
    print("cpu", &|options| throughput::measure_main(options).1);
    print("side", &throughput::measure_side);
    print("calls", &calls::measure);
    print("delivery", &delivery::measure);
    print("fairness", &fairness::measure);
    print("memory", &memory::measure);
    print("scaling", &scaling::measure);
    print("freeze", &freeze::measure);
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
