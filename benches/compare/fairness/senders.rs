//! Tasks that loop on `send`, to a thread that works on each message.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use hdrhistogram::Histogram;

use crate::busy::stay_busy;
use crate::channels::{Capacity, Channel, Workload};
use crate::latency::Latencies;
use crate::machine::{RUNTIME, Task};
use crate::message::Tally;

pub struct Senders {
    pub senders: usize,
    /// For each message.
    pub work: Duration,
    pub length: Duration,
}

pub struct Run {
    /// Each sender's part of all messages.
    pub shares: Vec<f64>,
    pub waits: Latencies,
    /// For each send, how many messages were received while it lasted.
    pub passed: Histogram<u64>,
}

struct Record {
    sent: Tally,
    waits: Latencies,
    passed: Histogram<u64>,
}

impl Workload for Senders {
    type Message = u64;
    type Output = Run;
    const ALWAYS_BOUNDED: bool = true;

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> Run {
        let (sender, receiver) = C::open(capacity);
        let (deadline, receipts) = (Instant::now() + self.length, Arc::default());
        let spawn = |it| RUNTIME.spawn(send_until::<C>(deadline, it, Arc::clone(&receipts)));
        let sending: Vec<_> = vec![sender; self.senders].into_iter().map(spawn).collect();

        // A receiving task would never yield, and keep the senders that it wakes off its worker.
        let mut received = Tally::default();
        for number in std::iter::from_fn(C::blocking_receiver(receiver)) {
            received.add(number);
            receipts.store(received.count, Relaxed);
            stay_busy(self.work);
        }

        let records = RUNTIME.block_on(futures::future::try_join_all(sending));
        let records = records.expect("a sender panicked");
        received.assert_matches(records.iter().map(|it| it.sent).sum());
        Run {
            shares: records.iter().map(|it| it.sent.count as f64 / received.count as f64).collect(),
            passed: records.iter().map(|it| it.passed.clone()).sum(),
            waits: records.into_iter().map(|it| it.waits).sum(),
        }
    }
}

fn send_until<C: Channel<u64>>(
    deadline: Instant,
    sender: C::Sender,
    receipts: Arc<AtomicU64>,
) -> Task<Record> {
    Box::pin(async move {
        let (mut sent, mut waits) = (Tally::default(), Latencies::default());
        let mut passed = Histogram::new_with_max(u32::MAX.into(), 2).expect("valid bounds");
        loop {
            let (number, receipts_before) = (sent.count, receipts.load(Relaxed));
            let start = Instant::now();
            C::send(&sender, number).await;
            waits.record(start.elapsed());
            passed.saturating_record(receipts.load(Relaxed) - receipts_before);
            sent.add(number);
            if start >= deadline {
                return Record { sent, waits, passed };
            }
        }
    })
}
