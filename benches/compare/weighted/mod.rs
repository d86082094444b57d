//! The time of a message under a bound in bytes, beside the same built from tokio's `Semaphore`.

mod budgets;

use std::ops::Range;

use self::budgets::{Budget, Parcel, Weighted, WeightedDirectWakers, WithSemaphore};
use crate::channels::{Contender, Flume, TokioUnbounded};
use crate::flow::checked;
use crate::machine::{Span, Task, run_tasks};
use crate::message::{Tally, shares};
use crate::options::Options;
use crate::table::{Rivals, Table, Unit};
use crate::timing::{Scalable, Timings};

pub const RIVALS: &[Rivals] = &[Rivals::BEST];
/// Room for about a thousand messages, and for about thirty.
const LIMITS: [usize; 2] = [1 << 20, 32 << 10];

pub fn measure(options: &Options) -> Table {
    let mut cases = Vec::new();
    for limit in LIMITS {
        for (senders, receivers) in [(1, 1), (8, 1), (4, 4)] {
            let flow = Flow { senders, receivers, limit };
            let name = format!("{senders}->{receivers} limit {}", Unit::Bytes.format(limit as f64));
            let run = Box::new(move |contender, messages| flow.run_on(contender, messages));
            cases.push(Scalable { name, run }.in_turns_of(options.turn().mul_f64(0.8)));
        }
    }
    Timings::measure("weighted", RIVALS, cases, options).elapsed()
}

/// Mostly small, with a few large ones that hold most of the bytes. The mean is about 1 KiB.
fn bytes_of(number: u64) -> u32 {
    match fastrand::Rng::with_seed(number).u32(..20) {
        0 => 16 << 10,
        1..=3 => 1 << 10,
        _ => 64,
    }
}

#[derive(Clone, Copy)]
struct Flow {
    senders: usize,
    receivers: usize,
    limit: usize,
}

impl Flow {
    fn run_on(self, contender: Contender, messages: u64) -> Option<Span> {
        let run = match contender {
            Contender::Wfchan => Self::run::<Weighted>,
            Contender::DirectWakers => Self::run::<WeightedDirectWakers>,
            Contender::Flume => Self::run::<WithSemaphore<Flume>>,
            Contender::Tokio if self.receivers == 1 => Self::run::<WithSemaphore<TokioUnbounded>>,
            _ => return None,
        };
        Some(run(self, messages))
    }

    fn run<B: Budget>(self, messages: u64) -> Span {
        let (sender, receivers) = B::open(self.limit, self.receivers);
        let mut tasks: Vec<_> = receivers.into_iter().map(handle_all::<B>).collect();
        tasks.extend(shares(messages, self.senders).map(|it| send_all::<B>(sender.clone(), it)));
        drop(sender);
        checked(run_tasks(tasks), messages)
    }
}

fn send_all<B: Budget>(sender: B::Sender, share: Range<u64>) -> Task<Tally> {
    Box::pin(async move {
        for number in share {
            B::send(&sender, Parcel { number, bytes: bytes_of(number) }).await;
        }
        Tally::default()
    })
}

fn handle_all<B: Budget>(mut receiver: B::Receiver) -> Task<Tally> {
    Box::pin(async move {
        let mut tally = Tally::default();
        while let Some(number) = B::handle(&mut receiver).await {
            tally.add(number);
        }
        tally
    })
}
