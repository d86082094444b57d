//! What single calls cost on one thread, where nobody waits, beside flume.
//!
//! `cargo bench --bench calls` prints the times, and how they have changed since the last run.

use std::hint::black_box;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use criterion::{Criterion, Throughput, criterion_group, criterion_main};

const CAPACITY: usize = 1024;
const BATCH: usize = 64;
const DEPTH: usize = 500;

type Wfchan = (wfchan::Sender<u64>, wfchan::Receiver<u64>);
type Flume = (flume::Sender<u64>, flume::Receiver<u64>);

/// Runs `measure` with a name and a channel of each crate, once unbounded and once bounded.
fn on_each_capacity(mut measure: impl FnMut(&str, Wfchan, Flume)) {
    measure("unbounded", wfchan::unbounded(), flume::unbounded());
    measure("bounded", wfchan::bounded(CAPACITY), flume::bounded(CAPACITY));
}

/// Polls once, so that no executor is timed.
fn at_once<F: Future>(future: F) -> F::Output {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => output,
        Poll::Pending => panic!("a call had to wait"),
    }
}

fn send_and_recv(criterion: &mut Criterion) {
    on_each_capacity(|capacity, (tx, rx), (flume_tx, flume_rx)| {
        let mut group = criterion.benchmark_group(format!("send + recv, {capacity}"));
        group.bench_function("wfchan", |bencher| {
            bencher.iter(|| {
                at_once(tx.send(black_box(1))).unwrap();
                at_once(rx.recv()).unwrap()
            });
        });
        group.bench_function("flume", |bencher| {
            bencher.iter(|| {
                at_once(flume_tx.send_async(black_box(1))).unwrap();
                at_once(flume_rx.recv_async()).unwrap()
            });
        });
    });
}

fn try_calls(criterion: &mut Criterion) {
    on_each_capacity(|capacity, (tx, rx), (flume_tx, flume_rx)| {
        let mut group = criterion.benchmark_group(format!("try_send + try_recv, {capacity}"));
        group.bench_function("wfchan", |bencher| {
            bencher.iter(|| (tx.try_send(black_box(1)).unwrap(), rx.try_recv().unwrap()));
        });
        group.bench_function("flume", |bencher| {
            bencher
                .iter(|| (flume_tx.try_send(black_box(1)).unwrap(), flume_rx.try_recv().unwrap()));
        });
        group.finish();

        let mut group = criterion.benchmark_group(format!("try_recv when empty, {capacity}"));
        group.bench_function("wfchan", |bencher| bencher.iter(|| rx.try_recv().unwrap_err()));
        group.bench_function("flume", |bencher| bencher.iter(|| flume_rx.try_recv().unwrap_err()));
    });
}

/// flume has no batch of sends, so it sends one by one and then drains.
fn batches(criterion: &mut Criterion) {
    on_each_capacity(|capacity, (tx, rx), (flume_tx, flume_rx)| {
        let mut batch = vec![1; BATCH];
        let mut group = criterion.benchmark_group(format!("a batch of {BATCH}, {capacity}"));
        group.throughput(Throughput::Elements(BATCH as u64));
        group.bench_function("wfchan", |bencher| {
            bencher.iter(|| {
                tx.try_send_many(black_box(&mut batch)).unwrap();
                assert_eq!(rx.try_recv_many(&mut batch, BATCH), Ok(BATCH));
            });
        });
        group.bench_function("flume", |bencher| {
            bencher.iter(|| {
                black_box(&mut batch).drain(..).for_each(|it| flume_tx.try_send(it).unwrap());
                batch.extend(flume_rx.drain());
                assert_eq!(batch.len(), BATCH);
            });
        });
    });
}

fn len(criterion: &mut Criterion) {
    on_each_capacity(|capacity, (tx, rx), (flume_tx, flume_rx)| {
        for _ in 0..DEPTH {
            tx.try_send(1).unwrap();
            flume_tx.try_send(1).unwrap();
        }
        let mut group = criterion.benchmark_group(format!("len at a depth of {DEPTH}, {capacity}"));
        group.bench_function("wfchan", |bencher| bencher.iter(|| assert_eq!(rx.len(), DEPTH)));
        group.bench_function("flume", |bencher| bencher.iter(|| assert_eq!(flume_rx.len(), DEPTH)));
    });
}

criterion_group!(calls, send_and_recv, try_calls, batches, len);
criterion_main!(calls);
