//! Tasks with a mailbox each, which answer a message by sending one to an actor picked at random.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Instant;

use tokio::sync::Notify;

use crate::channels::{Capacity, Channel, Workload};
use crate::flow::checked;
use crate::machine::{RUNTIME, Span, Stopwatch, Task, run_tasks};
use crate::message::Tally;

/// The actors hold each other's senders, so no mailbox would close by itself.
const STOP: u64 = u64::MAX;

/// Starting the actors, a first message to each, and stopping them are not timed.
#[derive(Clone, Copy)]
pub struct Actors {
    pub actors: u64,
    /// At most the capacity, or actors could wait for each other in a circle.
    pub in_flight: u64,
    pub messages: u64,
}

impl Actors {
    /// The numbers below these are the first messages.
    fn timed_numbers(self) -> Range<u64> {
        self.actors..self.actors + self.messages
    }

    fn addressee(self, number: u64) -> usize {
        match number < self.actors {
            true => number as usize,
            false => fastrand::Rng::with_seed(number).usize(..self.actors as usize),
        }
    }

    /// The message that an actor sends on receiving `number`, unless its chain ends there.
    fn successor(self, number: u64) -> Option<u64> {
        let (timed, next) = (self.timed_numbers(), number + self.in_flight);
        (timed.contains(&number) && timed.contains(&next)).then_some(next)
    }
}

impl Workload for Actors {
    type Message = u64;
    type Output = Span;

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> Span {
        assert!(capacity.is_none_or(|slots| self.in_flight <= slots as u64));
        let (mailboxes, receivers): (_, Vec<_>) =
            (0..self.actors).map(|_| C::open(capacity)).unzip();
        let system = Arc::new(System::<C> {
            plan: *self,
            mailboxes,
            open_chains: AtomicU64::new(0),
            chains_ended: Notify::new(),
        });
        let actors = receivers.into_iter().map(|it| Arc::clone(&system).act(it)).collect();
        let directing = RUNTIME.spawn(system.direct());
        let (tallies, _) = run_tasks(actors);
        let span = RUNTIME.block_on(directing).expect("the director panicked");
        checked((tallies, span), self.timed_numbers().end)
    }
}

struct System<C: Channel<u64>> {
    plan: Actors,
    mailboxes: Vec<C::Sender>,
    open_chains: AtomicU64,
    chains_ended: Notify,
}

impl<C: Channel<u64>> System<C> {
    fn act(self: Arc<Self>, mut mailbox: C::Receiver) -> Task<Tally> {
        Box::pin(async move {
            let mut received = Tally::default();
            while let Some(number) = C::recv(&mut mailbox).await.filter(|&it| it != STOP) {
                received.add(number);
                if let Some(next) = self.plan.successor(number) {
                    C::send(&self.mailboxes[self.plan.addressee(next)], next).await;
                } else if self.open_chains.fetch_sub(1, SeqCst) == 1 {
                    self.chains_ended.notify_one();
                }
            }
            received
        })
    }

    fn direct(self: Arc<Self>) -> Task<Span> {
        Box::pin(async move {
            let timed = self.plan.timed_numbers();
            self.run_chains(0..timed.start).await;
            let stopwatch = Stopwatch::start();
            self.run_chains(timed.start..timed.end.min(timed.start + self.plan.in_flight)).await;
            let span = stopwatch.stop_at(Instant::now());
            for mailbox in &self.mailboxes {
                C::send(mailbox, STOP).await;
            }
            span
        })
    }

    /// Sends `numbers`, and waits until all that follows from them has arrived.
    async fn run_chains(&self, numbers: Range<u64>) {
        self.open_chains.store(numbers.end - numbers.start, SeqCst);
        for number in numbers {
            C::send(&self.mailboxes[self.plan.addressee(number)], number).await;
        }
        self.chains_ended.notified().await;
    }
}
