//! The rows of the throughput tables.

use std::marker::PhantomData;

use super::workloads::{BATCH, FillAndDrain, Pattern, TaskTraffic, Traffic};
use crate::channels::{Capacity, describe};
use crate::machine::cores;
use crate::message::{Bytes128, Bytes4096};
use crate::timing::Scalable;

fn case(pattern: Pattern, capacity: Capacity) -> Scalable {
    let shape = match pattern {
        Pattern::Tasks(senders, receivers) => format!("{senders}->{receivers}"),
        Pattern::CloningTasks(senders, receivers) => {
            format!("clone per send {senders}->{receivers}")
        }
        Pattern::BatchingTasks(senders, receivers) => {
            format!("batches of {BATCH} {senders}->{receivers}")
        }
        Pattern::Threads(senders, receivers) => format!("blocking {senders}->{receivers}"),
        Pattern::PingPong => "ping-pong".into(),
        Pattern::Pairs(1) => "pairs 1 thread".into(),
        Pattern::Pairs(threads) => format!("pairs {threads} threads"),
        Pattern::Creation => "create".into(),
    };
    Scalable {
        name: format!("{shape} {}", describe(capacity)),
        run: Box::new(move |it, messages| it.run(&Traffic { pattern, messages }, capacity)),
    }
}

fn large_messages(senders: usize, receivers: usize, capacity: Capacity) -> Scalable {
    let message = PhantomData::<Bytes128>;
    Scalable {
        name: format!("128 bytes {senders}->{receivers} {}", describe(capacity)),
        run: Box::new(move |it, messages| {
            it.run(&TaskTraffic { senders, receivers, messages, message }, capacity)
        }),
    }
}

fn fill_and_drain(capacity: Capacity) -> Scalable {
    let message = PhantomData::<Bytes4096>;
    Scalable {
        name: format!("fill and drain 4096 bytes {}", describe(capacity)),
        run: Box::new(move |it, messages| it.run(&FillAndDrain { messages, message }, capacity)),
    }
}

/// Each shape with single calls, and then with batches.
pub fn batch_cases() -> Vec<Scalable> {
    let patterns = [(1, 1), (8, 1), (4, 4)].into_iter().flat_map(|(senders, receivers)| {
        [Pattern::Tasks(senders, receivers), Pattern::BatchingTasks(senders, receivers)]
    });
    patterns.map(|pattern| case(pattern, Some(1024))).collect()
}

/// The rows of the geometric mean. They are the same on every machine.
pub fn main_cases() -> Vec<Scalable> {
    let mut cases = Vec::new();
    for capacity in [None, Some(1024), Some(32)] {
        for (senders, receivers) in [(1, 1), (8, 1), (1, 8), (4, 4), (200, 3)] {
            cases.push(case(Pattern::Tasks(senders, receivers), capacity));
        }
    }
    cases.extend([
        case(Pattern::Tasks(1, 1), Some(1)),
        case(Pattern::Tasks(4, 4), Some(1)),
        large_messages(4, 4, Some(1024)),
        case(Pattern::PingPong, Some(1)),
        case(Pattern::CloningTasks(8, 1), Some(1024)),
        case(Pattern::Pairs(1), None),
        case(Pattern::Pairs(1), Some(1024)),
        case(Pattern::Pairs(2), None),
        case(Pattern::Pairs(2), Some(1024)),
    ]);
    cases
}

/// The rows outside the mean, with some that fill a machine which the main rows would not.
pub fn side_cases() -> Vec<Scalable> {
    let mut cases = vec![
        case(Pattern::Tasks(1, 1), Some(0)),
        case(Pattern::Tasks(4, 4), Some(0)),
        case(Pattern::Threads(1, 1), None),
        case(Pattern::Threads(1, 1), Some(1024)),
        case(Pattern::Threads(4, 4), Some(32)),
        fill_and_drain(Some(64)),
        case(Pattern::Creation, None),
        case(Pattern::Creation, Some(1)),
        case(Pattern::Creation, Some(1024)),
    ];
    let cores = cores();
    for capacity in [None, Some(1024)] {
        if cores > 2 {
            cases.push(case(Pattern::Pairs(cores), capacity));
        }
        if cores > 8 {
            cases.push(case(Pattern::Tasks(cores / 2, cores / 2), capacity));
        }
    }
    cases
}
