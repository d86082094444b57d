//! What a channel takes from the heap, and how often it calls the allocator.

mod allocator_calls;
mod crowd;
mod footprint;

use self::allocator_calls::{AllocatorCalls, fill_and_drain_preallocated};
use self::crowd::{ManyChannels, ManySenders};
use self::footprint::Footprint;
use crate::channels::{Capacity, Contender, Workload, describe};
use crate::figures::Samples;
use crate::message::Bytes256;
use crate::options::Options;
use crate::table::{Row, Table, Unit};

const MILLION: u64 = 1_000_000;

/// A row, and how to get a channel's figure for it.
struct Probe {
    name: String,
    unit: Unit,
    run: Box<dyn Fn(Contender) -> Option<f64>>,
}

pub fn measure(options: &Options) -> Table {
    let mut table = Table::new("memory", Vec::new());
    for probe in probes().into_iter().filter(|probe| options.wants_row(&probe.name)) {
        crate::announce(&probe.name);
        let samples = Samples::untimed(&options.contenders, 1, probe.run);
        table.rows.push(Row::plain(probe.name, probe.unit, samples.max(|&figure| figure)));
    }
    table
}

fn probes() -> Vec<Probe> {
    use AllocatorCalls::{FillAndDrain, FillAndDrainLarge, Parking, Steady};
    use Footprint::{AfterBacklog, AfterFlow, AfterFlowBetweenThreads, AfterOne, PerQueued};
    vec![
        heap("after one message", AfterOne.of::<u64>(), None),
        heap("after one message", AfterOne.of::<u64>(), Some(16)),
        heap("after a million", AfterFlow.of::<u64>(), Some(16)),
        heap("after a million between 2 threads", AfterFlowBetweenThreads.of::<u64>(), Some(16)),
        heap("after a backlog of a million", AfterBacklog(MILLION).of::<u64>(), None),
        heap("per queued message", PerQueued.of::<u64>(), None),
        heap("after a million of 256 bytes", AfterFlow.of::<Bytes256>(), Some(1)),
        heap(
            "after a backlog of 100,000 of 256 bytes",
            AfterBacklog(100_000).of::<Bytes256>(),
            None,
        ),
        heap("after 64 live threads sent 16 of 256 bytes", ManySenders(64), Some(16)),
        heap("after 512 live threads sent 16 of 256 bytes", ManySenders(512), Some(16)),
        heap("of 10,000 channels used by 64 live threads", ManyChannels, Some(16)),
        calls("a million on 1 thread", Steady(1), None),
        calls("a million on 1 thread", Steady(1), Some(1024)),
        calls("a million on 2 threads", Steady(2), None),
        calls("a million on 2 threads", Steady(2), Some(1024)),
        calls("100,000 that park", Parking, Some(1)),
        calls("a fill and drain", FillAndDrain, Some(16384)),
        preallocated(16384),
        calls("a fill and drain of 4096 bytes", FillAndDrainLarge, Some(64)),
    ]
}

fn heap(what: &str, workload: impl Workload<Output = f64> + 'static, capacity: Capacity) -> Probe {
    Probe {
        name: format!("heap {what}, {}", describe(capacity)),
        unit: Unit::Bytes,
        run: Box::new(move |it| it.run(&workload, capacity)),
    }
}

fn calls(what: &str, workload: AllocatorCalls, capacity: Capacity) -> Probe {
    Probe {
        name: format!("allocator calls for {what}, {}", describe(capacity)),
        unit: Unit::Count,
        run: Box::new(move |it| it.run(&workload, capacity)),
    }
}

fn preallocated(slots: usize) -> Probe {
    Probe {
        name: format!("allocator calls for a fill and drain, cap {slots}, preallocated"),
        unit: Unit::Count,
        run: Box::new(move |it| {
            (it == Contender::Wfchan).then(|| fill_and_drain_preallocated(slots))
        }),
    }
}
