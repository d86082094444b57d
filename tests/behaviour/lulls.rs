//! Seeded crowds of mixed waiters, some of them neglected. Whenever all is quiet, no live one sleeps
//! while it could go on, beyond the one wake-up that a neglected one may hold.

use crate::flavours::*;
use crate::task::Task;
use crate::waits::{Call, Wait};
use crate::watchdog::watched;
use fastrand::Rng;
use futures::FutureExt;
use wfchan::{OwnedPermit, Receiver, Sender};

const MOST_WAITERS: usize = 60;
/// On one side. With more on both, the guarantees allow both sides to sleep.
const MOST_NEGLECTED: usize = 9;

struct Waiter {
    call: Call,
    task: Task,
    wait: Wait,
    /// The items that it needs at once.
    wanted: usize,
    is_neglected: bool,
}

struct Crowd {
    tx: Sender<u32>,
    rx: Receiver<u32>,
    waiters: Vec<Waiter>,
    permits: Vec<OwnedPermit<u32>>,
    rng: Rng,
}

impl Crowd {
    fn poll(&mut self, number: usize) {
        let Waiter { call, task, .. } = &mut self.waiters[number];
        if task.poll(call).is_ready() {
            self.waiters.remove(number);
        }
    }

    fn any(&mut self, fits: impl Fn(&Waiter) -> bool) -> Option<usize> {
        self.rng.choice(Vec::from_iter((0..self.waiters.len()).filter(|&n| fits(&self.waiters[n]))))
    }

    fn add(&mut self, waits: &[Wait]) {
        let (capacity, tx) = (self.tx.capacity(), self.tx.clone());
        let wait = *self.rng.choice(waits).unwrap();
        if self.waiters.len() == MOST_WAITERS || !wait.works_at(capacity) {
            return;
        }
        let wanted =
            if wait == Wait::ReserveMany { self.rng.usize(1..=capacity.unwrap()) } else { 1 };
        let call = match wanted {
            1 => wait.start(&tx, &self.rx),
            _ => async move { tx.reserve_many(wanted).await.is_ok() }.boxed(),
        };
        self.waiters.push(Waiter { call, task: Task::new(), wait, wanted, is_neglected: false });
        self.poll(self.waiters.len() - 1);
    }

    fn neglected(&self, receives: bool) -> impl Iterator<Item = &Waiter> {
        self.waiters.iter().filter(move |it| it.is_neglected && it.wait.receives() == receives)
    }

    fn act(&mut self, senders_share: u8) {
        match self.rng.u8(..16) {
            0..6 if self.rng.u8(..8) < senders_share => self.add(&Wait::SENDS),
            0..6 => self.add(&Wait::RECEIVES),
            6 => _ = self.tx.try_send(0),
            7 => _ = self.rx.try_recv_many(&mut Vec::new(), self.rng.usize(1..4)),
            8 => self.permits.extend(self.tx.clone().try_reserve_owned()),
            9 if self.rng.bool() => drop(self.permits.pop()),
            9 => _ = self.permits.pop().map(|permit| permit.send(0)),
            10 => drop(self.any(|_| true).map(|number| self.waiters.remove(number))),
            11 => _ = self.any(|_| true).map(|number| self.poll(number)),
            12 | 13 => {
                let Some(number) = self.any(|it| !it.is_neglected) else { return };
                let count = self.neglected(self.waiters[number].wait.receives()).count();
                self.waiters[number].is_neglected = count < MOST_NEGLECTED;
            }
            _ => _ = self.any(|it| !it.is_neglected && it.task.is_woken()).map(|it| self.poll(it)),
        }
    }

    fn settle(&mut self) {
        for _ in 0..100_000 {
            match self.any(|it| !it.is_neglected && it.task.is_woken()) {
                Some(number) => self.poll(number),
                None => return,
            }
        }
        panic!("the crowd never goes to sleep");
    }

    fn listing(&self) -> Vec<String> {
        let describe = |it: &Waiter| {
            let neglected = if it.is_neglected { ", neglected" } else { "" };
            let woken = if it.task.is_woken() { ", woken" } else { "" };
            format!("{:?} of {}{neglected}{woken}", it.wait, it.wanted)
        };
        self.waiters.iter().map(describe).collect()
    }

    fn check(&self) {
        let (queued, free) = (self.rx.len(), self.tx.free_slots().unwrap());
        let held = |receives| self.neglected(receives).filter(|it| it.task.is_woken()).count();
        let live = || self.waiters.iter().filter(|it| !it.is_neglected);
        let receiver_waits = live().any(|it| it.wait.receives());
        for Waiter { wait, wanted, .. } in live() {
            let may_sleep = match wait.receives() {
                true => queued == 0 || (!wait.is_stream() && queued <= held(true)),
                false if free < *wanted => true,
                false => *wanted == 1 && free <= held(false) && !(receiver_waits && queued == 0),
            };
            assert!(
                may_sleep,
                "{wait:?} sleeps with {queued} queued and {free} free: {:#?}",
                self.listing()
            );
        }
        // At capacity 0 a receiver that waits is room, unless a message or a permit stands for it.
        if self.tx.capacity() == Some(0)
            && receiver_waits
            && held(true) == 0
            && self.permits.is_empty()
        {
            let sender = live().find(|it| !it.wait.receives());
            assert_eq!(sender.map(|it| it.wait), None, "both sides sleep");
        }
    }
}

#[test]
fn no_live_waiter_sleeps_while_it_could_go_on() {
    for seed in 0..1500 {
        watched(format!("seed {seed}"), move || {
            let mut rng = Rng::with_seed(seed);
            let (tx, rx) = open(rng.choice([0, 1, 1, 2, 3, 8]));
            let mut crowd = Crowd { tx, rx, waiters: Vec::new(), permits: Vec::new(), rng };
            for _ in 0..3 {
                let senders_share = crowd.rng.u8(..=8);
                for _ in 0..40 {
                    (0..crowd.rng.u8(1..8)).for_each(|_| crowd.act(senders_share));
                    crowd.settle();
                    crowd.check();
                }
            }
        });
    }
}
