//! Clients that ask a pool of workers, with a new channel for each reply.

use std::ops::Range;
use std::sync::LazyLock;

use tokio::runtime::Runtime;

use crate::channels::{Capacity, Channel, Workload};
use crate::flow::checked;
use crate::machine::{Span, Task, run_tasks_on};
use crate::message::{Tally, shares};

/// A request and its reply count as one message.
pub struct Requests {
    pub clients: usize,
    pub workers: usize,
    pub runtime: &'static LazyLock<Runtime>,
    pub messages: u64,
}

struct Request<C: Channel<u64>> {
    number: u64,
    reply_to: C::Sender,
}

impl Workload for Requests {
    type Message = u64;
    type Output = Span;
    const ALWAYS_BOUNDED: bool = true;
    const WITH_DIRECT_WAKERS: bool = true;

    fn receivers(&self) -> usize {
        self.workers
    }

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> Span {
        let (pool, workers) = <C::Carrying<Request<C>>>::open_shared(capacity, self.workers);
        let mut tasks = Vec::new();
        for requests in workers {
            tasks.push(serve::<C, C::Carrying<Request<C>>>(requests));
        }
        for share in shares(self.messages, self.clients) {
            tasks.push(ask::<C, C::Carrying<Request<C>>>(pool.clone(), share));
        }
        drop(pool);
        checked(run_tasks_on(self.runtime, tasks), self.messages)
    }
}

fn serve<C: Channel<u64>, Pool: Channel<Request<C>>>(mut requests: Pool::Receiver) -> Task<Tally> {
    Box::pin(async move {
        while let Some(request) = Pool::recv(&mut requests).await {
            C::send(&request.reply_to, request.number).await;
        }
        Tally::default()
    })
}

fn ask<C: Channel<u64>, Pool: Channel<Request<C>>>(
    pool: Pool::Sender,
    share: Range<u64>,
) -> Task<Tally> {
    Box::pin(async move {
        let mut replies = Tally::default();
        for number in share {
            let (reply_to, mut reply) = C::open(Some(1));
            Pool::send(&pool, Request { number, reply_to }).await;
            replies.add(C::recv(&mut reply).await.expect("a reply"));
        }
        replies
    })
}
