//! Seeded sequences of every call. Whenever all is quiet, the weight is exact and nobody sleeps in vain.

use crate::rig::*;
use crate::task::Task;
use crate::watchdog::watched;
use fastrand::Rng;
use futures::FutureExt;
use futures::future::BoxFuture;
use std::collections::VecDeque;
use wfchan::weighted::{Held, Receiver, Sender};

enum Done {
    Sent(usize),
    Received(Held<usize>),
    Drained,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Send,
    Receive,
    Drained,
}

struct Crowd {
    tx: Sender<usize>,
    rx: Receiver<usize>,
    waiters: Vec<(Kind, BoxFuture<'static, Done>, Task)>,
    queued: VecDeque<usize>,
    held: Vec<Held<usize>>,
    rng: Rng,
}

impl Crowd {
    fn weight(&self) -> usize {
        self.queued.iter().chain(self.held.iter().map(|held| &**held)).sum()
    }

    fn record(&mut self, done: Done) {
        match done {
            Done::Sent(weight) => {
                assert!(self.weight() < self.tx.limit(), "admitted at the limit");
                self.queued.push_back(weight);
            }
            Done::Received(held) => {
                assert_eq!(self.queued.pop_front(), Some(*held));
                self.held.push(held);
            }
            Done::Drained => assert_eq!(self.weight(), 0),
        }
    }

    fn poll(&mut self, number: usize) {
        let (_, call, task) = &mut self.waiters[number];
        if let std::task::Poll::Ready(done) = task.poll(call) {
            drop(self.waiters.remove(number));
            self.record(done);
        }
    }

    fn add(&mut self, kind: Kind, call: impl Future<Output = Done> + Send + 'static) {
        self.waiters.push((kind, call.boxed(), Task::new()));
        self.poll(self.waiters.len() - 1);
    }

    fn any(&mut self, fits: impl Fn(&Task) -> bool) -> Option<usize> {
        self.rng
            .choice(Vec::from_iter((0..self.waiters.len()).filter(|&n| fits(&self.waiters[n].2))))
    }

    fn act(&mut self) {
        let (tx, rx) = (self.tx.clone(), self.rx.clone());
        let weight = self.rng.choice([1, 1, 1, 2, 5, 40]).unwrap();
        match self.rng.u8(..16) {
            0..4 => {
                let send = self.rng.choice(Wait::SENDS).unwrap().deliver(tx, weight);
                self.add(Kind::Send, send.map(move |_| Done::Sent(weight)));
            }
            4..7 => {
                let receive = self.rng.choice(Wait::RECEIVES).unwrap().next_message(rx);
                self.add(Kind::Receive, receive.map(|held| Done::Received(held.unwrap())));
            }
            7 => self.add(Kind::Drained, async move { tx.drained().map(|()| Done::Drained).await }),
            8 if tx.try_send(weight).is_ok() => self.record(Done::Sent(weight)),
            8 => assert!(self.weight() >= tx.limit(), "refused below the limit"),
            9 => match rx.try_recv() {
                Ok(held) => self.record(Done::Received(held)),
                Err(_) => assert!(self.queued.is_empty()),
            },
            10 | 11 => {
                self.rng.shuffle(&mut self.held);
                self.held.truncate(self.rng.usize(..=self.held.len()));
            }
            12 => tx.set_limit(self.rng.choice([0, 1, 3, 10, 10, 50]).unwrap()),
            13 => drop(self.any(|_| true).map(|number| self.waiters.remove(number))),
            14 => _ = self.any(|_| true).map(|number| self.poll(number)),
            _ => _ = self.any(Task::is_woken).map(|number| self.poll(number)),
        }
    }

    fn settle(&mut self) {
        for _ in 0..100_000 {
            let Some(number) = self.any(Task::is_woken) else { return };
            self.poll(number);
        }
        panic!("the crowd never goes to sleep");
    }

    fn check(&self) {
        let (weight, limit, queued) = (self.weight(), self.tx.limit(), self.queued.len());
        assert_eq!((self.tx.weight(), self.rx.len()), (weight, queued));
        for (kind, ..) in &self.waiters {
            let may_sleep = match kind {
                Kind::Send => weight >= limit,
                Kind::Receive => queued == 0,
                Kind::Drained => weight > 0,
            };
            assert!(
                may_sleep,
                "{kind:?} sleeps with {queued} queued, and {weight} of {limit} in use"
            );
        }
        let count = |kind| self.waiters.iter().filter(|it| it.0 == kind).count();
        assert_eq!(self.tx.waiting_senders(), count(Kind::Send));
        assert_eq!(self.tx.waiting_receivers(), count(Kind::Receive));
    }
}

#[test]
fn the_weight_is_exact_and_no_waiter_sleeps_while_it_could_go_on() {
    for seed in 0..500 {
        watched(format!("seed {seed}"), move || {
            let ((tx, rx), rng) = (open(10), Rng::with_seed(seed));
            let (waiters, queued, held) = Default::default();
            let mut crowd = Crowd { tx, rx, waiters, queued, held, rng };
            for _ in 0..100 {
                (0..crowd.rng.u8(1..8)).for_each(|_| crowd.act());
                crowd.settle();
                crowd.check();
            }
        });
    }
}
