//! Seeded crowds of mixed waiters, some of them neglected. Whenever all is quiet, no live one sleeps
//! while it could go on, beyond the one wake-up that a neglected one may hold. Other calls run inside their
//! wakers, as they would on other threads.

use crate::flavours::*;
use crate::hooks::{Use, hooked, poll_with};
use crate::waits::{Call, Wait};
use crate::watchdog::watched;
use fastrand::Rng;
use futures::FutureExt;
use std::cell::{Cell, OnceCell, RefCell};
use std::ops::Range;
use std::rc::{Rc, Weak};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::task::Waker;
use wfchan::{OwnedPermit, Receiver, Sender};

const MOST_WAITERS: usize = 60;
/// On one side. With more on both, the guarantees allow both sides to sleep.
const MOST_NEGLECTED: usize = 9;

// How a waker, which must be `Send`, finds its crowd.
thread_local!(static CROWD: OnceCell<Weak<Crowd>> = const { OnceCell::new() });

struct Waiter {
    /// Borrowed while it is being polled.
    call: RefCell<Call>,
    waker: Waker,
    is_woken: Arc<AtomicBool>,
    wait: Wait,
    /// The items that it needs at once.
    wanted: usize,
    is_neglected: Cell<bool>,
}

impl Waiter {
    fn new(call: Call, wait: Wait, wanted: usize) -> Self {
        let is_woken = Arc::new(AtomicBool::new(false));
        let flag = is_woken.clone();
        let waker = hooked(move |used| {
            flag.fetch_or(used == Use::Wake, SeqCst);
            let crowd = CROWD.with(|crowd| crowd.get()?.upgrade());
            crowd.filter(|_| used != Use::Drop).inspect(|crowd| crowd.interrupt());
        });
        Self { call: call.into(), waker, is_woken, wait, wanted, is_neglected: false.into() }
    }

    fn is_woken(&self) -> bool {
        self.is_woken.load(SeqCst)
    }

    fn is_due(&self) -> bool {
        self.is_woken() && !self.is_neglected.get()
    }
}

#[derive(Clone, Copy)]
struct Limits {
    waiters: usize,
    neglected: usize,
    /// How many wakers may run other calls between two lulls.
    interruptions: usize,
}

/// Any call of the channel can run a waker and so come back in here. Nothing stays borrowed across one.
struct Crowd {
    tx: Sender<u32>,
    rx: Receiver<u32>,
    waiters: RefCell<Vec<Rc<Waiter>>>,
    permits: RefCell<Vec<OwnedPermit<u32>>>,
    rng: RefCell<Rng>,
    limits: Limits,
    /// Of each eight new waiters.
    senders_share: Cell<usize>,
    /// How many more wakers may run other calls before the next lull.
    interruptions: Cell<usize>,
}

impl Crowd {
    fn draw(&self, range: Range<usize>) -> usize {
        self.rng.borrow_mut().usize(range)
    }

    fn remove(&self, waiter: Rc<Waiter>) {
        self.waiters.borrow_mut().retain(|it| !Rc::ptr_eq(it, &waiter));
    }

    fn poll(&self, waiter: Rc<Waiter>) {
        waiter.is_woken.store(false, SeqCst);
        if poll_with(&waiter.waker, &mut *waiter.call.borrow_mut()).is_ready() {
            self.remove(waiter);
        }
    }

    /// One that fits, and is not being polled.
    fn any(&self, fits: impl Fn(&Waiter) -> bool) -> Option<Rc<Waiter>> {
        let waiters = self.waiters.borrow();
        let fitting = waiters.iter().filter(|it| fits(it) && it.call.try_borrow().is_ok());
        self.rng.borrow_mut().choice(Vec::from_iter(fitting)).cloned()
    }

    fn add(&self, waits: &[Wait]) {
        let (capacity, tx) = (self.tx.capacity(), self.tx.clone());
        let wait = waits[self.draw(0..waits.len())];
        if self.waiters.borrow().len() == self.limits.waiters || !wait.works_at(capacity) {
            return;
        }
        let wanted =
            if wait == Wait::ReserveMany { 1 + self.draw(0..capacity.unwrap()) } else { 1 };
        let call = match wanted {
            1 => wait.start(&tx, &self.rx),
            _ => async move { tx.reserve_many(wanted).await.is_ok() }.boxed(),
        };
        let waiter = Rc::new(Waiter::new(call, wait, wanted));
        self.waiters.borrow_mut().push(waiter.clone());
        self.poll(waiter);
    }

    fn neglected(&self, receives: bool, fits: impl Fn(&Waiter) -> bool) -> usize {
        let is_of_side = |it: &Waiter| it.is_neglected.get() && it.wait.receives() == receives;
        self.waiters.borrow().iter().filter(|it| is_of_side(it) && fits(it)).count()
    }

    fn take_permit(&self) -> Option<OwnedPermit<u32>> {
        self.permits.borrow_mut().pop()
    }

    fn act(&self) {
        match self.draw(0..16) {
            0..6 if self.draw(0..8) < self.senders_share.get() => self.add(&Wait::SENDS),
            0..6 => self.add(&Wait::RECEIVES),
            6 => _ = self.tx.try_send(0),
            7 => _ = self.rx.try_recv_many(&mut Vec::new(), self.draw(1..4)),
            8 => {
                let permit = self.tx.clone().try_reserve_owned();
                self.permits.borrow_mut().extend(permit);
            }
            9 if self.draw(0..2) == 0 => drop(self.take_permit()),
            9 => _ = self.take_permit().map(|permit| permit.send(0)),
            10 => _ = self.any(|_| true).map(|it| self.remove(it)),
            11 => _ = self.any(|_| true).map(|it| self.poll(it)),
            12 | 13 => {
                let Some(waiter) = self.any(|it| !it.is_neglected.get()) else { return };
                let count = self.neglected(waiter.wait.receives(), |_| true);
                waiter.is_neglected.set(count < self.limits.neglected);
            }
            _ => _ = self.any(Waiter::is_due).map(|it| self.poll(it)),
        }
    }

    /// Runs inside a waker's `wake` or `clone`.
    fn interrupt(&self) {
        if self.interruptions.get() == 0 || self.draw(0..2) == 0 {
            return;
        }
        self.interruptions.set(self.interruptions.get() - 1);
        for _ in 0..self.draw(1..6) {
            match self.draw(0..5) {
                0 | 1 => _ = self.any(Waiter::is_due).map(|it| self.poll(it)),
                2 => self.add(&Wait::SENDS),
                3 => _ = self.rx.try_recv_many(&mut Vec::new(), self.draw(1..4)),
                _ => self.act(),
            }
        }
    }

    fn settle(&self) {
        for _ in 0..100_000 {
            match self.any(Waiter::is_due) {
                Some(waiter) => self.poll(waiter),
                None => return,
            }
        }
        panic!("the crowd never goes to sleep");
    }

    fn listing(&self) -> Vec<String> {
        let describe = |it: &Rc<Waiter>| {
            let neglected = if it.is_neglected.get() { ", neglected" } else { "" };
            let woken = if it.is_woken() { ", woken" } else { "" };
            format!("{:?} of {}{neglected}{woken}", it.wait, it.wanted)
        };
        self.waiters.borrow().iter().map(describe).collect()
    }

    fn check(&self) {
        // Even asking may wake somebody.
        self.interruptions.set(0);
        let (queued, free) = (self.rx.len(), self.tx.free_slots().unwrap());
        let waiters = self.waiters.borrow();
        let held = |receives| self.neglected(receives, Waiter::is_woken);
        let live = || waiters.iter().map(Rc::as_ref).filter(|it| !it.is_neglected.get());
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
            && self.permits.borrow().is_empty()
        {
            let sender = live().find(|it| !it.wait.receives());
            assert_eq!(sender.map(|it| it.wait), None, "both sides sleep");
        }
    }
}

fn run(seed: u64, capacities: &[usize], limits: Limits) {
    let mut rng = Rng::with_seed(seed);
    let (tx, rx) = open(rng.choice(capacities).copied());
    let crowd = Rc::new(Crowd {
        tx,
        rx,
        waiters: RefCell::default(),
        permits: RefCell::default(),
        rng: rng.into(),
        limits,
        senders_share: Cell::default(),
        interruptions: Cell::default(),
    });
    CROWD.with(|it| it.set(Rc::downgrade(&crowd)).unwrap());
    for _ in 0..3 {
        crowd.senders_share.set(crowd.draw(0..9));
        for _ in 0..40 {
            crowd.interruptions.set(limits.interruptions);
            (0..crowd.draw(1..8)).for_each(|_| crowd.act());
            crowd.settle();
            crowd.check();
        }
    }
}

fn run_seeds(count: u64, capacities: &'static [usize], limits: Limits) {
    for seed in 0..count {
        watched(format!("seed {seed}"), move || run(seed, capacities, limits));
    }
}

#[test]
fn no_live_waiter_sleeps_while_it_could_go_on() {
    let limits = Limits { waiters: MOST_WAITERS, neglected: MOST_NEGLECTED, interruptions: 0 };
    run_seeds(1500, &[0, 1, 1, 2, 3, 8], limits);
}

#[test]
fn no_live_waiter_sleeps_while_it_could_go_on_whatever_runs_inside_wakers() {
    let limits = Limits { waiters: MOST_WAITERS, neglected: MOST_NEGLECTED, interruptions: 3 };
    run_seeds(400, &[0, 1, 1, 2, 3, 8], limits);
}

/// With few waiters and none neglected, no other wake-up makes up for one that is lost.
#[test]
fn no_waiter_of_a_few_sleeps_while_it_could_go_on_whatever_runs_inside_wakers() {
    for waiters in [3, 5] {
        run_seeds(400, &[0, 1, 2, 2, 3, 3, 4], Limits { waiters, neglected: 0, interruptions: 3 });
    }
}
