//! Time and CPU time for each message.

mod cases;
mod workloads;

use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};

use self::cases::{Case, main_cases, side_cases};
pub use self::workloads::pass;
use crate::channels::Contender;
use crate::figures::Samples;
use crate::machine::Span;
use crate::options::Options;
use crate::table::{Row, Table, Unit};

/// One timed run.
struct Sample {
    messages: u64,
    span: Span,
}

impl Sample {
    fn take(case: &Case, contender: Contender, messages: u64) -> Option<Self> {
        let span = (case.run)(contender, messages)?;
        Some(Self { messages, span })
    }

    fn nanos_per_message(&self) -> f64 {
        self.span.elapsed.as_nanos() as f64 / self.messages as f64
    }
}

/// Returns the tables of elapsed time and of CPU time.
pub fn measure_main(options: &Options) -> (Table, Table) {
    let (mut elapsed, mut cpu) = measure(options, main_cases());
    elapsed.with_mean = true;
    cpu.with_mean = true;
    (elapsed, cpu)
}

pub fn measure_side(options: &Options) -> Table {
    measure(options, side_cases()).0
}

fn measure(options: &Options, cases: Vec<Case>) -> (Table, Table) {
    let mut elapsed = Table::new("ns per message", Vec::new());
    let mut cpu = Table::new("CPU ns per message", Vec::new());
    for case in cases.iter().filter(|case| options.wants_row(&case.name)) {
        crate::announce(&case.name);
        let samples = sample_in_turns(options, case);
        let cpu_figures = samples.median(|sample| sample.span.cpu_nanos / sample.messages as f64);
        cpu.rows.push(Row::cost(&case.name, Unit::Plain, cpu_figures));
        let figures = samples.median(Sample::nanos_per_message);
        elapsed.rows.push(Row::cost(&case.name, Unit::Plain, figures));
    }
    (elapsed, cpu)
}

fn sample_in_turns(options: &Options, case: &Case) -> Samples<Sample> {
    let length = options.sample_time(16, 16);
    let mut sizes = [None; Contender::ALL.len()];
    Samples::in_turns(&options.contenders, options.rounds, |contender| {
        let size =
            sizes[contender as usize].get_or_insert_with(|| calibrate(case, contender, length));
        match *size {
            None => Vec::new(),
            // One sample, where criterion would insist on ten.
            Some(size) if options.quick => Vec::from_iter(Sample::take(case, contender, size)),
            Some(size) => sample_with_criterion(case, contender, size, length),
        }
    })
}

/// Warms up, and finds how many messages take about `length`.
fn calibrate(case: &Case, contender: Contender, length: Duration) -> Option<u64> {
    let mut messages = 1000;
    loop {
        // The faster of two, so that one stall does not shrink every sample.
        let time = || (case.run)(contender, messages).map(|span| span.elapsed);
        let elapsed = time()?.min(time()?);
        if elapsed > length / 8 {
            return Some((messages as f64 * length.div_duration_f64(elapsed)).ceil() as u64);
        }
        messages *= 4;
    }
}

/// One turn of one channel, for which `size` messages take about `length`.
fn sample_with_criterion(
    case: &Case,
    contender: Contender,
    size: u64,
    length: Duration,
) -> Vec<Sample> {
    const SAMPLES: usize = 10;
    // criterion warms up from one iteration, and counts the start of threads in its estimate. Were
    // an iteration one message, it would settle on samples that measure little but that start.
    let batch = size.div_ceil(4);
    let mut criterion = Criterion::default()
        .without_plots()
        // No such baseline is ever saved, so that a turn is not reported as a change from the last.
        .retain_baseline("none".into(), false)
        .nresamples(2000)
        .sample_size(SAMPLES)
        .warm_up_time(length / 2)
        .measurement_time(length * SAMPLES as u32);
    let mut group = criterion.benchmark_group(&case.name);
    group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(batch));
    let mut samples = Vec::new();
    group.bench_function(contender.name(), |bencher| {
        bencher.iter_custom(|batches| {
            let sample = Sample::take(case, contender, batches * batch).expect("it ran before");
            let elapsed = sample.span.elapsed;
            samples.push(sample);
            elapsed
        });
    });
    group.finish();
    // The runs before these were the warm-up.
    samples.split_off(samples.len() - SAMPLES)
}
