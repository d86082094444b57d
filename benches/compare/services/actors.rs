//! Tasks with a mailbox each, which answer a message by sending one to another of their group.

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
    /// No message passes from one group to another.
    pub groups: u64,
    /// In each group. At least two.
    pub members: u64,
    /// In each group. At most the capacity, or actors could wait for each other in a circle.
    pub in_flight: u64,
    pub messages: u64,
}

#[derive(Clone, Copy)]
struct Address {
    group: u64,
    member: u64,
}

impl Actors {
    fn actors(self) -> u64 {
        self.groups * self.members
    }

    fn chains(self) -> u64 {
        self.groups * self.in_flight
    }

    /// The numbers below these are the first messages.
    fn timed_numbers(self) -> Range<u64> {
        self.actors()..self.actors() + self.messages
    }

    /// Who gets the start of a chain. Consecutive numbers go round the groups.
    fn first_addressee(self, number: u64) -> Address {
        Address { group: number % self.groups, member: number / self.groups % self.members }
    }

    /// Another member of the sender's group, picked at random.
    fn addressee(self, number: u64, sender: Address) -> Address {
        let other = fastrand::Rng::with_seed(number).u64(..self.members - 1);
        Address { member: other + u64::from(other >= sender.member), ..sender }
    }

    /// The message that an actor sends on receiving `number`, unless its chain ends there.
    fn successor(self, number: u64) -> Option<u64> {
        let (timed, next) = (self.timed_numbers(), number + self.chains());
        (timed.contains(&number) && timed.contains(&next)).then_some(next)
    }
}

impl Workload for Actors {
    type Message = u64;
    type Output = Span;
    const WITH_DIRECT_WAKERS: bool = true;

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> Span {
        assert!(capacity.is_none_or(|slots| self.in_flight <= slots as u64));
        let (mailboxes, receivers): (_, Vec<_>) =
            (0..self.actors()).map(|_| C::open(capacity)).unzip();
        let system = Arc::new(System::<C> {
            plan: *self,
            mailboxes,
            open_chains: AtomicU64::new(0),
            chains_ended: Notify::new(),
        });
        let addresses = (0..self.groups)
            .flat_map(|group| (0..self.members).map(move |member| Address { group, member }));
        let act = |(address, mailbox)| Arc::clone(&system).act(address, mailbox);
        let actors = addresses.zip(receivers).map(act).collect();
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
    fn mailbox(&self, Address { group, member }: Address) -> &C::Sender {
        &self.mailboxes[(group * self.plan.members + member) as usize]
    }

    fn act(self: Arc<Self>, address: Address, mut mailbox: C::Receiver) -> Task<Tally> {
        Box::pin(async move {
            let mut received = Tally::default();
            while let Some(number) = C::recv(&mut mailbox).await.filter(|&it| it != STOP) {
                received.add(number);
                if let Some(next) = self.plan.successor(number) {
                    C::send(self.mailbox(self.plan.addressee(next, address)), next).await;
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
            self.run_chains(timed.start..timed.end.min(timed.start + self.plan.chains())).await;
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
            C::send(self.mailbox(self.plan.first_addressee(number)), number).await;
        }
        self.chains_ended.notified().await;
    }
}
