//! Clients that each await a reply from one overloaded worker, on tokio's paused clock.

use std::ops::Range;
use std::time::Duration;

use tokio::sync::oneshot;
use tokio::time::{Instant, sleep};

use crate::channels::{Capacity, Channel, Workload};
use crate::machine::{Task, run_tasks_on};
use crate::message::{Tally, shares};

pub struct Clients {
    pub clients: usize,
    pub requests_each: u64,
    /// How long the worker takes over a request.
    pub job: Duration,
}

struct Request {
    number: u64,
    reply_to: oneshot::Sender<u64>,
}

/// The replies that a task got, and the longest that it waited for one.
type Record = (Tally, Duration);

impl Workload for Clients {
    type Message = u64;
    /// The longest time from the start of a send to its reply.
    type Output = Duration;
    const ALWAYS_BOUNDED: bool = true;

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> Duration {
        let requests = self.clients as u64 * self.requests_each;
        let (sender, receiver) = <C::Carrying<Request>>::open(capacity);
        let mut tasks = vec![serve::<C::Carrying<Request>>(receiver, self.job)];
        for share in shares(requests, self.clients) {
            tasks.push(ask::<C::Carrying<Request>>(sender.clone(), share));
        }
        drop(sender);

        let mut builder = tokio::runtime::Builder::new_current_thread();
        let runtime = builder.enable_time().start_paused(true).build().expect("a runtime");
        let (records, _) = run_tasks_on(&runtime, tasks);
        records.iter().map(|record| record.0).sum::<Tally>().assert_complete(requests);
        records.iter().map(|record| record.1).max().expect("a client")
    }
}

fn serve<C: Channel<Request>>(mut requests: C::Receiver, job: Duration) -> Task<Record> {
    Box::pin(async move {
        while let Some(request) = C::recv(&mut requests).await {
            sleep(job).await;
            request.reply_to.send(request.number).expect("a waiting client");
        }
        Record::default()
    })
}

fn ask<C: Channel<Request>>(worker: C::Sender, share: Range<u64>) -> Task<Record> {
    Box::pin(async move {
        let (mut replies, mut longest) = Record::default();
        for number in share {
            let ((reply_to, reply), start) = (oneshot::channel(), Instant::now());
            C::send(&worker, Request { number, reply_to }).await;
            replies.add(reply.await.expect("a reply"));
            longest = longest.max(start.elapsed());
        }
        (replies, longest)
    })
}
