//! Ways to run several tasks on one thread.

use crate::task::Task;
use futures::StreamExt;
use futures::executor::{LocalPool, block_on};
use futures::future::{BoxFuture, LocalBoxFuture, maybe_done};
use futures::stream::FuturesUnordered;
use futures::task::LocalSpawnExt;
use std::future::poll_fn;
use std::pin::Pin;
use std::task::Poll;

pub type Job = BoxFuture<'static, ()>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Executor {
    Tokio,
    LocalPool,
    /// One task that polls every job in the same order, whichever was woken, as `join!` does.
    Join,
    Unordered,
}

impl Executor {
    pub const ALL: [Self; 4] = [Self::Tokio, Self::LocalPool, Self::Join, Self::Unordered];

    /// Starts the jobs in order, and runs them all to their end.
    pub fn run(self, jobs: impl IntoIterator<Item = Job>) {
        let jobs = jobs.into_iter();
        match self {
            Self::Tokio => {
                let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
                let tasks = Vec::from_iter(jobs.map(|job| runtime.spawn(job)));
                runtime.block_on(futures::future::try_join_all(tasks)).unwrap();
            }
            Self::LocalPool => {
                let mut pool = LocalPool::new();
                jobs.for_each(|job| pool.spawner().spawn_local(job).unwrap());
                pool.run();
            }
            Self::Join => {
                let mut jobs = Vec::from_iter(jobs.map(maybe_done));
                block_on(poll_fn(|cx| {
                    let polls = jobs.iter_mut().map(|job| Pin::new(job).poll(cx));
                    if polls.filter(Poll::is_pending).count() == 0 {
                        Poll::Ready(())
                    } else {
                        Poll::Pending
                    }
                }));
            }
            Self::Unordered => block_on(FuturesUnordered::from_iter(jobs).collect()),
        }
    }
}

/// Lets the other tasks run once, on any executor.
pub async fn yield_now() {
    let mut has_yielded = false;
    poll_fn(|cx| {
        if std::mem::replace(&mut has_yielded, true) {
            return Poll::Ready(());
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    })
    .await
}

/// Futures that are polled by hand, and only when they have been woken.
pub struct ByHand<'a, T>(Vec<(LocalBoxFuture<'a, T>, Task, Option<T>)>);

impl<'a, T> ByHand<'a, T> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    /// Polls `future` once, and returns its number.
    pub fn spawn(&mut self, future: impl Future<Output = T> + 'a) -> usize {
        self.0.push((Box::pin(future), Task::new(), None));
        self.poll(self.0.len() - 1);
        self.0.len() - 1
    }

    fn poll(&mut self, number: usize) {
        let (future, task, output) = &mut self.0[number];
        if let Poll::Ready(value) = task.poll(future) {
            *output = Some(value);
        }
    }

    /// Polls in turn until nobody is woken, which must come about.
    #[track_caller]
    pub fn settle(&mut self) {
        for _ in 0..10_000 {
            let is_due = |&n: &usize| self.0[n].1.is_woken() && self.0[n].2.is_none();
            let due = Vec::from_iter((0..self.0.len()).filter(is_due));
            if due.is_empty() {
                return;
            }
            due.into_iter().for_each(|number| self.poll(number));
        }
        panic!("the tasks never go to sleep");
    }

    pub fn output(&self, number: usize) -> Option<&T> {
        self.0[number].2.as_ref()
    }
}

/// The output of `future`, if it completes with nobody else's help.
#[track_caller]
pub fn alone<T>(future: impl Future<Output = T>) -> Option<T> {
    let mut tasks = ByHand::new();
    tasks.spawn(future);
    tasks.settle();
    tasks.0.pop().unwrap().2
}
