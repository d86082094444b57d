//! Turns of about the same length for every channel, however fast it is.

use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};

use crate::channels::Contender;
use crate::machine::Span;
use crate::timing::{Case, Cost};

/// A row that can pass any number of messages.
pub struct Scalable {
    pub name: String,
    /// Times the passing of so many messages, if the crate has such a channel.
    pub run: Box<dyn Fn(Contender, u64) -> Option<Span>>,
}

/// What a turn consists of, with the length of a sample.
#[derive(Clone, Copy)]
pub enum Sampling {
    Once(Duration),
    WithCriterion(Duration),
}

impl Scalable {
    pub fn sampled(self, sampling: Sampling) -> Case {
        let (Sampling::Once(length) | Sampling::WithCriterion(length)) = sampling;
        let mut sizes = [None; Contender::ALL.len()];
        let name = self.name.clone();
        let turn = move |contender: Contender| {
            let size = &mut sizes[contender as usize];
            match (*size.get_or_insert_with(|| calibrate(&self, contender, length)), sampling) {
                (None, _) => Vec::new(),
                (Some(size), Sampling::Once(_)) => Vec::from_iter(
                    (self.run)(contender, size).map(|it| Cost::per_message(it, size)),
                ),
                (Some(size), Sampling::WithCriterion(_)) => {
                    sample_with_criterion(&self, contender, size, length)
                }
            }
        };
        Case { name, turn: Box::new(turn) }
    }
}

/// Warms up, and finds how many messages take about `length`.
fn calibrate(case: &Scalable, contender: Contender, length: Duration) -> Option<u64> {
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
    case: &Scalable,
    contender: Contender,
    size: u64,
    length: Duration,
) -> Vec<Cost> {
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
            let span = (case.run)(contender, batches * batch).expect("it ran before");
            samples.push(Cost::per_message(span, batches * batch));
            span.elapsed
        });
    });
    group.finish();
    // The runs before these were the warm-up.
    samples.split_off(samples.len() - SAMPLES)
}
