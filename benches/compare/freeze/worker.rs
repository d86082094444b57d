//! A thread that repeats some [`Calls`], and stops counting laps only if one does not return.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, JoinHandle};

use super::Calls;
use crate::channels::Channel;
use crate::machine::Job;
use crate::message::Tally;

pub struct Worker {
    /// Returns what it sent and received.
    pub thread: JoinHandle<(Tally, Tally)>,
    progress: Arc<Progress>,
}

#[derive(Default)]
#[repr(align(128))]
struct Progress {
    laps: AtomicU64,
    received: AtomicU64,
    finish: AtomicBool,
}

impl Worker {
    pub fn spawn<C: Channel<u64>>(
        calls: Calls,
        sender: C::Sender,
        mut receiver: C::Receiver,
    ) -> Self {
        let progress = Arc::<Progress>::default();
        let mut log = Log { progress: Arc::clone(&progress), ..Log::default() };
        let work: Job<'static, _> = Box::new(move || {
            let poller = Poller::new();
            while !log.progress.finish.load(SeqCst) {
                let number = log.laps;
                match calls {
                    Calls::NeverParking => {
                        log.try_send::<C>(&sender);
                        log.received.extend(C::try_recv(&mut receiver));
                    }
                    Calls::ParkingReceives => {
                        let message = poller.complete(C::recv(&mut receiver), || {
                            log.try_send::<C>(&sender);
                            log.end_lap();
                        });
                        log.received.add(message.expect("a message"));
                    }
                    Calls::ParkingSends => {
                        poller.complete(C::send(&sender, number), || {
                            log.received.extend(C::try_recv(&mut receiver));
                            log.end_lap();
                        });
                        log.sent.add(number);
                    }
                }
                log.end_lap();
            }
            (log.sent, log.received)
        });
        Self { thread: thread::spawn(work), progress }
    }

    pub fn laps(&self) -> u64 {
        self.progress.laps.load(SeqCst)
    }

    pub fn received(&self) -> u64 {
        self.progress.received.load(SeqCst)
    }

    pub fn finish(self) -> (Tally, Tally) {
        self.progress.finish.store(true, SeqCst);
        self.thread.join().expect("a worker panicked")
    }
}

/// What a worker has done so far.
#[derive(Default)]
struct Log {
    sent: Tally,
    received: Tally,
    laps: u64,
    progress: Arc<Progress>,
}

impl Log {
    fn try_send<C: Channel<u64>>(&mut self, sender: &C::Sender) {
        if C::try_send(sender, self.laps) {
            self.sent.add(self.laps);
        }
    }

    fn end_lap(&mut self) {
        self.laps += 1;
        // Relaxed, pairing with nothing: these are only counts, and a locked instruction here
        // would draw the freezes away from the channel's code.
        self.progress.received.store(self.received.count, Relaxed);
        self.progress.laps.store(self.laps, Relaxed);
    }
}

/// Polls futures by hand, and never sleeps.
struct Poller {
    woken: Arc<Woken>,
    waker: Waker,
}

/// Relaxed throughout: it only shortens a wait that ends anyway.
#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

impl Poller {
    /// How often to look for a wake-up. The frozen thread may rightly keep one, so a worker that
    /// waited for good would seem stopped though no call had blocked it.
    const PATIENCE: u32 = 1000;

    fn new() -> Self {
        let woken = Arc::<Woken>::default();
        Self { waker: Arc::clone(&woken).into(), woken }
    }

    /// Never cancels `future`, since some crates would then lose its message.
    fn complete<T>(&self, future: impl Future<Output = T>, mut when_pending: impl FnMut()) -> T {
        let mut future = pin!(future);
        loop {
            self.woken.0.store(false, Relaxed);
            if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&self.waker))
            {
                return output;
            }
            when_pending();
            (0..Self::PATIENCE).find(|_| self.woken.0.load(Relaxed));
        }
    }
}
