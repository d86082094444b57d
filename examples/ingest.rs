//! An ingest pipeline under a memory budget, with batching workers, metrics and a graceful shutdown.
//!
//! ```text
//! cargo run --release --example ingest
//!
//! source ─┐                          ┌─ worker ─┐
//! source ─┼── payloads, by weight ───┼─ worker ─┼── store
//! source ─┘                          └─ worker ─┘
//! ```
//!
//! The sources are faster than the store, and a few payloads are larger than the whole budget. It shuts
//! down in mid-flow, and checks that every byte that it accepted was stored.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;
use tokio::task::JoinSet;
use tokio::time::sleep;
use wfchan::weighted::{self, Held, Receiver, Sender, WeakSender};

/// For the payloads that are queued, and those that workers have in hand.
const BUDGET: usize = 1 << 20;
const LARGEST_PAYLOAD: usize = 2 * BUDGET;

const SOURCES: u64 = 8;
const WORKERS: usize = 4;
/// A batch is stored when it has this many bytes, or is this old.
const BATCH_BYTES: usize = 128 << 10;
const BATCH_TIME: Duration = Duration::from_millis(20);
/// Stands for a write to a database.
const STORE_TIME: Duration = Duration::from_millis(2);

const REPORT_EVERY: Duration = Duration::from_millis(100);
const PAYLOADS_BEFORE_SHUTDOWN: u64 = 10_000;

type Payload = Vec<u8>;

#[derive(Default)]
struct Store {
    bytes: AtomicUsize,
    batches: AtomicUsize,
}

impl Store {
    async fn write(&self, batch: &[Held<Payload>]) {
        sleep(STORE_TIME).await;
        self.bytes.fetch_add(batch.iter().map(|payload| payload.len()).sum(), Relaxed);
        self.batches.fetch_add(1, Relaxed);
    }
}

/// Sends until the channel closes. Returns how many bytes were accepted.
async fn produce(payloads: Sender<Payload>, seed: u64) -> usize {
    let (mut random, mut accepted) = (fastrand::Rng::with_seed(seed), 0);
    loop {
        let size = match random.u32(..1000) {
            0 => LARGEST_PAYLOAD,
            1..50 => random.usize(..256 << 10),
            _ => random.usize(..4 << 10),
        };
        // This waits while the budget is used up. Any payload gets in once it is not.
        if payloads.send(vec![0; size]).await.is_err() {
            return accepted;
        }
        accepted += size;
    }
}

/// Works until the channel is closed and empty.
async fn work(payloads: Receiver<Payload>, store: Arc<Store>) {
    let mut batch = Vec::new();
    // The clock starts with a batch's first payload, so an idle worker sets no timer.
    while let Ok(first) = payloads.recv().await {
        let rest = BATCH_BYTES.saturating_sub(first.len());
        batch.push(first);
        payloads.recv_many_until(&mut batch, rest, sleep(BATCH_TIME)).await;
        store.write(&batch).await;
        // Only now do these bytes go back to the budget.
        batch.clear();
    }
}

/// Prints the metrics until the channel closes. A weak handle does not keep it open.
async fn report(gauges: WeakSender<Payload>) {
    while !gauges.is_closed() {
        let (weight, queued, waiting) = (gauges.weight(), gauges.len(), gauges.waiting_senders());
        let sent = gauges.total_sent();
        println!("{weight:7} bytes in use {queued:4} queued {waiting} waiting {sent:5} sent");
        sleep(REPORT_EVERY).await;
    }
}

#[tokio::main]
async fn main() {
    let (tx, rx) = weighted::channel(BUDGET, Payload::len);
    let store = Arc::new(Store::default());
    let reporter = tokio::spawn(report(tx.downgrade()));
    for _ in 0..WORKERS {
        tokio::spawn(work(rx.clone(), store.clone()));
    }
    drop(rx);
    let sources: JoinSet<_> = (0..SOURCES).map(|seed| produce(tx.clone(), seed)).collect();

    // A real service would wait for a signal here.
    while tx.total_sent() < PAYLOADS_BEFORE_SHUTDOWN {
        sleep(REPORT_EVERY).await;
    }

    // These two lines are the whole shutdown: new payloads are refused, and the rest are stored.
    tx.close();
    tx.drained().await;

    let (stored, batches) = (store.bytes.load(Relaxed), store.batches.load(Relaxed));
    let accepted: usize = sources.join_all().await.into_iter().sum();
    assert_eq!(stored, accepted, "an accepted payload was not stored");
    reporter.await.expect("reporting does not panic");
    let payloads = tx.total_received();
    println!("{accepted} bytes accepted {stored} stored {payloads} payloads {batches} batches");
}
