//! `wfchan::queue` as shipped, and the same source compiled with no patience or with counters.

// Compiling one source several times is the purpose of this file.
#![allow(clippy::duplicate_mod)]

use crate::fifo;

pub(crate) use source::tuning::PATIENCE;

pub type Shipped<T> = wfchan::queue::Queue<T>;
pub type Impatient<T> = impatient::queue::Queue<T>;
pub type Counted<T> = counted::queue::Queue<T>;
pub type CountedImpatient<T> = counted_impatient::queue::Queue<T>;

#[rustfmt::skip]
#[allow(unused)]
#[path = "../../src"]
mod source {
    pub mod sync;
    pub mod tuning;
    pub mod unwind;
}

#[allow(unused)]
mod no_patience {
    pub(crate) use super::source::tuning::*;
    pub(crate) const PATIENCE: usize = 0;
}

/// The shipped `sync`, with a `note` that counts entries to the slow paths.
pub mod counting {
    use std::sync::atomic::Ordering::SeqCst;

    pub(crate) use super::source::sync::*;

    static SLOW_ENQUEUES: AtomicU64 = AtomicU64::new(0);
    static SLOW_DEQUEUES: AtomicU64 = AtomicU64::new(0);

    pub(crate) fn note(step: &'static str) {
        match step {
            "slow enqueue" => SLOW_ENQUEUES.fetch_add(1, SeqCst),
            "slow dequeue" => SLOW_DEQUEUES.fetch_add(1, SeqCst),
            _ => return,
        };
    }

    /// The slow enqueues and dequeues of all counted queues since the last call.
    pub fn take_slow_counts() -> (u64, u64) {
        (SLOW_ENQUEUES.swap(0, SeqCst), SLOW_DEQUEUES.swap(0, SeqCst))
    }
}

macro_rules! implement_fifo {
    ($root:ident) => {
        impl<T: Send> fifo::Queue<T> for $root::queue::Queue<T> {
            fn new(_handles: usize) -> Self {
                Self::new()
            }

            fn handle(&self) -> impl fifo::Handle<T> {
                self.handle()
            }
        }

        impl<T> fifo::Handle<T> for $root::queue::Handle<T> {
            fn enqueue(&mut self, value: T) {
                Self::enqueue(self, value);
            }

            fn dequeue(&mut self) -> Option<T> {
                Self::dequeue(self)
            }
        }
    };
}

macro_rules! variant {
    ($name:ident, $sync:path, $tuning:path) => {
        #[allow(unused)]
        #[path = "../../src"]
        mod $name {
            pub mod queue;
            mod storage;
            use super::source::unwind;
            use {$sync as sync, $tuning as tuning};
        }
        implement_fifo!($name);
    };
}

implement_fifo!(wfchan);
variant!(impatient, super::source::sync, super::no_patience);
variant!(counted, super::counting, super::source::tuning);
variant!(counted_impatient, super::counting, super::no_patience);
