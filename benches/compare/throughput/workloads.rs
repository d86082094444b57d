//! Ways of passing a number of messages. Each checks that all arrived, and returns the time taken.

use std::hint::black_box;
use std::marker::PhantomData;
use std::ops::Range;

use crate::channels::{Capacity, Channel, Workload};
use crate::flow::{Outcome, checked, drain, fill, pass, receive_all, send_all};
use crate::machine::{Job, Span, Task, run_tasks, run_threads};
use crate::message::{Message, Tally, shares};

pub const BATCH: usize = 64;

/// Who passes the messages, and by which calls.
#[derive(Clone, Copy)]
pub enum Pattern {
    /// So many sending and receiving tasks.
    Tasks(usize, usize),
    /// Like `Tasks`, with each message sent through a new clone of the sender.
    CloningTasks(usize, usize),
    /// Like `Tasks`, sending and receiving [`BATCH`] messages at a time.
    BatchingTasks(usize, usize),
    /// So many sending and receiving threads, using the blocking calls.
    Threads(usize, usize),
    /// Two tasks pass one message there and back, over two channels.
    PingPong,
    /// So many threads each repeat `try_send`, then `try_recv`.
    Pairs(usize),
    /// A channel is created for each message, passes it and is dropped.
    Creation,
}

/// A [`Pattern`] with `u64` messages.
pub struct Traffic {
    pub pattern: Pattern,
    pub messages: u64,
}

impl Workload for Traffic {
    type Message = u64;
    type Output = Span;
    const WITH_DIRECT_WAKERS: bool = true;

    fn receivers(&self) -> usize {
        match self.pattern {
            Pattern::Tasks(_, receivers)
            | Pattern::CloningTasks(_, receivers)
            | Pattern::BatchingTasks(_, receivers)
            | Pattern::Threads(_, receivers)
            | Pattern::Pairs(receivers) => receivers,
            Pattern::PingPong | Pattern::Creation => 1,
        }
    }

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> Span {
        let messages = self.messages;
        let flow =
            |senders, receivers| Flow::<u64, C>::open(capacity, senders, receivers, messages);
        let outcome = match self.pattern {
            Pattern::Tasks(s, r) => flow(s, r).on_tasks(send_all::<_, C>, receive_all::<_, C>),
            Pattern::CloningTasks(s, r) => {
                flow(s, r).on_tasks(send_cloning::<C>, receive_all::<_, C>)
            }
            Pattern::BatchingTasks(s, r) => {
                flow(s, r).on_tasks(send_batches::<C>, receive_batches::<C>)
            }
            Pattern::Threads(s, r) => flow(s, r).on_threads(),
            Pattern::Pairs(threads) => flow(threads, threads).in_pairs(),
            Pattern::PingPong => ping_pong::<C>(capacity, messages),
            Pattern::Creation => create::<C>(capacity, messages),
        };
        checked(outcome, messages)
    }
}

/// [`Pattern::Tasks`] with another type of message, which only that pattern is compiled for.
pub struct TaskTraffic<T> {
    pub senders: usize,
    pub receivers: usize,
    pub messages: u64,
    pub message: PhantomData<T>,
}

impl<T: Message> Workload for TaskTraffic<T> {
    type Message = T;
    type Output = Span;
    const WITH_DIRECT_WAKERS: bool = true;

    fn receivers(&self) -> usize {
        self.receivers
    }

    fn run<C: Channel<T>>(&self, capacity: Capacity) -> Span {
        let flow = Flow::<T, C>::open(capacity, self.senders, self.receivers, self.messages);
        checked(flow.on_tasks(send_all::<T, C>, receive_all::<T, C>), self.messages)
    }
}

/// One thread fills the channel and drains it, again and again.
pub struct FillAndDrain<T> {
    pub messages: u64,
    pub message: PhantomData<T>,
}

impl<T: Message> Workload for FillAndDrain<T> {
    type Message = T;
    type Output = Span;
    const ALWAYS_BOUNDED: bool = true;
    const WITH_DIRECT_WAKERS: bool = true;

    fn run<C: Channel<T>>(&self, capacity: Capacity) -> Span {
        let (slots, messages) = (capacity.expect("a bounded channel"), self.messages);
        let (sender, mut receiver) = C::open(capacity);
        let lap = move |first: u64| {
            fill::<T, C>(&sender, first..messages.min(first + slots as u64));
            drain::<T, C>(&mut receiver)
        };
        let laps = move || (0..messages).step_by(slots).map(lap).sum();
        checked(run_threads(vec![Box::new(laps)]), messages)
    }
}

/// All the handles of one channel, each sender with the numbers that it is to send.
struct Flow<T: Message, C: Channel<T>> {
    senders: Vec<(C::Sender, Range<u64>)>,
    receivers: Vec<C::Receiver>,
}

impl<T: Message, C: Channel<T>> Flow<T, C> {
    fn open(capacity: Capacity, senders: usize, receivers: usize, messages: u64) -> Self {
        let (sender, receivers) = C::open_shared(capacity, receivers);
        let senders = shares(messages, senders).map(|share| (sender.clone(), share)).collect();
        Self { senders, receivers }
    }

    fn on_tasks(
        self,
        send: fn(C::Sender, Range<u64>) -> Task<Tally>,
        receive: fn(C::Receiver) -> Task<Tally>,
    ) -> Outcome {
        let mut tasks: Vec<_> = self.receivers.into_iter().map(receive).collect();
        for (sender, share) in self.senders {
            tasks.push(send(sender, share));
        }
        run_tasks(tasks)
    }

    fn on_threads(self) -> Outcome {
        let mut jobs: Vec<Job<Tally>> = Vec::new();
        for receiver in self.receivers {
            jobs.push(Box::new(|| std::iter::from_fn(C::blocking_receiver(receiver)).collect()));
        }
        for (sender, share) in self.senders {
            jobs.push(Box::new(|| {
                share.map(T::new).for_each(C::blocking_sender(sender));
                Tally::default()
            }));
        }
        run_threads(jobs)
    }

    fn in_pairs(self) -> Outcome {
        let mut jobs: Vec<Job<Tally>> = Vec::new();
        for ((sender, share), mut receiver) in self.senders.into_iter().zip(self.receivers) {
            let pair = move |number| pass::<T, C>(&sender, &mut receiver, T::new(number));
            jobs.push(Box::new(|| share.map(pair).collect()));
        }
        run_threads(jobs)
    }
}

fn send_cloning<C: Channel<u64>>(sender: C::Sender, share: Range<u64>) -> Task<Tally> {
    Box::pin(async move {
        for number in share {
            C::send(&sender.clone(), number).await;
        }
        Tally::default()
    })
}

fn send_batches<C: Channel<u64>>(sender: C::Sender, mut share: Range<u64>) -> Task<Tally> {
    Box::pin(async move {
        let mut batch = Vec::with_capacity(BATCH);
        while !share.is_empty() {
            batch.extend(share.by_ref().take(BATCH));
            C::send_many(&sender, &mut batch).await;
        }
        Tally::default()
    })
}

fn receive_batches<C: Channel<u64>>(mut receiver: C::Receiver) -> Task<Tally> {
    Box::pin(async move {
        let mut tally = Tally::default();
        let mut batch = Vec::with_capacity(BATCH);
        loop {
            C::recv_many(&mut receiver, &mut batch, BATCH).await;
            if batch.is_empty() {
                return tally;
            }
            batch.drain(..).for_each(|message| tally.add(message));
        }
    })
}

fn ping_pong<C: Channel<u64>>(capacity: Capacity, messages: u64) -> Outcome {
    let (ping, mut pinged) = C::open(capacity);
    let (pong, mut ponged) = C::open(capacity);
    let echo = async move {
        while let Some(message) = C::recv(&mut pinged).await {
            C::send(&pong, message).await;
        }
        Tally::default()
    };
    let call = async move {
        let mut tally = Tally::default();
        for number in 0..messages {
            C::send(&ping, number).await;
            tally.add(C::recv(&mut ponged).await.expect("an echo"));
        }
        tally
    };
    run_tasks(vec![Box::pin(echo), Box::pin(call)])
}

fn create<C: Channel<u64>>(capacity: Capacity, messages: u64) -> Outcome {
    let through_new_channel = |number| {
        let (sender, mut receiver) = black_box(C::open(capacity));
        pass::<u64, C>(&sender, &mut receiver, number)
    };
    run_threads(vec![Box::new(|| (0..messages).map(through_new_channel).collect())])
}
