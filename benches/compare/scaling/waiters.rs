//! The cost of waking one of many parked tasks, which passes its message and parks again.

use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use futures::executor::LocalPool;
use futures::task::LocalSpawnExt;

use crate::channels::{Capacity, Channel, Workload};
use crate::flow::drain;
use crate::message::Tally;

#[derive(Clone, Copy)]
pub enum Side {
    Receivers,
    Senders,
}

pub struct Waiters {
    pub side: Side,
    pub count: usize,
    pub length: Duration,
}

/// What the tasks share with the thread that wakes them.
#[derive(Default)]
struct Books {
    next_number: Cell<u64>,
    received: Cell<Tally>,
    stopping: Cell<bool>,
    stopped: Cell<usize>,
}

impl Books {
    fn take_number(&self) -> u64 {
        self.next_number.replace(self.next_number.get() + 1)
    }

    fn add_received(&self, more: Tally) {
        self.received.set([self.received.get(), more].into_iter().sum());
    }

    fn receive(&self, message: Option<u64>) {
        self.add_received(Tally::from_iter([message.expect("a message")]));
    }

    /// Whether a task is to wait again. Counts it as stopped if not.
    fn keep_waiting(&self) -> bool {
        self.stopped.set(self.stopped.get() + usize::from(self.stopping.get()));
        !self.stopping.get()
    }
}

impl Workload for Waiters {
    type Message = u64;
    type Output = f64;

    fn receivers(&self) -> usize {
        match self.side {
            Side::Receivers => self.count,
            Side::Senders => 1,
        }
    }

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> f64 {
        let (mut pool, books) = (LocalPool::new(), Rc::<Books>::default());
        let (sender, mut receiver) = C::open(capacity);
        for _ in 0..self.count {
            let (spawner, books) = (pool.spawner(), Rc::clone(&books));
            let spawned = match self.side {
                Side::Receivers => {
                    let mut receiver = C::clone_receiver(&receiver);
                    spawner.spawn_local(async move {
                        while books.keep_waiting() {
                            books.receive(C::recv(&mut receiver).await);
                        }
                    })
                }
                Side::Senders => {
                    let sender = sender.clone();
                    spawner.spawn_local(async move {
                        while books.keep_waiting() {
                            C::send(&sender, books.take_number()).await;
                        }
                    })
                }
            };
            spawned.expect("a running pool");
        }
        pool.run_until_stalled();

        let send = || assert!(C::try_send(&sender, books.take_number()));
        let nanos = self.time_wake_ups(&mut pool, &mut || match self.side {
            Side::Receivers => send(),
            Side::Senders => books.receive(C::try_recv(&mut receiver)),
        });

        // Serves all the waiters at once. To cancel them one by one takes some crates square time.
        books.stopping.set(true);
        if let Side::Receivers = self.side {
            (0..self.count).for_each(|_| send());
            pool.run_until_stalled();
        }
        loop {
            let left = drain::<u64, C>(&mut receiver);
            books.add_received(left);
            pool.run_until_stalled();
            if left.count == 0 {
                break;
            }
        }
        assert_eq!(books.stopped.get(), self.count, "a waiter was never woken");
        books.received.get().assert_complete(books.next_number.get());
        nanos
    }
}

impl Waiters {
    fn time_wake_ups(&self, pool: &mut LocalPool, wake_one: &mut dyn FnMut()) -> f64 {
        const BETWEEN_CLOCK_READINGS: u32 = 32;
        let (start, mut wake_ups) = (Instant::now(), 0);
        while wake_ups == 0 || start.elapsed() < self.length {
            for _ in 0..BETWEEN_CLOCK_READINGS {
                wake_one();
                pool.run_until_stalled();
            }
            wake_ups += BETWEEN_CLOCK_READINGS;
        }
        start.elapsed().as_nanos() as f64 / f64::from(wake_ups)
    }
}
