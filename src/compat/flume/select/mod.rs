//! Blocking on several channels at once.

mod arm;

use super::{Receiver, RecvError, SendError, Sender};
use crate::wait::{Blocker, Caller, Limit, NAP, Step};
use arm::{Arm, RecvArm, SendArm};
use std::cell::Cell;
use std::fmt;
use std::time::{Duration, Instant};

/// A selector that sends and receives on one rendezvous would see itself as a waiting receiver, and so
/// cannot be told of a real one. It looks for one this often.
const LOOK_AGAIN: Duration = Duration::from_millis(1);

/// Why a selection with a time limit failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SelectError {
    /// No operation could complete in time.
    Timeout,
}

impl fmt::Display for SelectError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("timeout occurred")
    }
}

impl std::error::Error for SelectError {}

/// Blocks until one of several sends and receives can complete, and completes only that one.
///
/// It tries them in random order. An operation on a disconnected channel is ready, and fails.
/// The messages of the other sends are dropped unsent.
///
/// ```
/// use wfchan::compat::flume::{self, Selector};
///
/// let (_quit_tx, quit) = flume::bounded::<()>(1);
/// let (job_tx, jobs) = flume::bounded(1);
/// std::thread::spawn(move || job_tx.send(7));
///
/// let job = Selector::new().recv(&quit, |_| None).recv(&jobs, Result::ok).wait();
/// assert_eq!(job, Some(7));
/// ```
///
/// # Capacity 0
///
/// - A selector that receives on two or more such channels can be handed a message on one while it
///   completes another. That message stays in its channel, as after a cancelled receive.
/// - A send is not on offer while the selector waits. It goes to a receiver that waits too, and
///   `try_recv` does not find it.
/// - A selector never meets itself. One that sends and receives on the same such channel looks for
///   a receiver every millisecond. No other selector polls.
pub struct Selector<'a, T: 'a> {
    arms: Vec<Box<dyn Arm<T> + 'a>>,
    is_shuffled: bool,
}

impl<'a, T> Selector<'a, T> {
    /// Makes a selector with no operations.
    ///
    /// ```
    /// # use wfchan::compat::flume::Selector;
    /// assert!(Selector::<()>::new().wait_timeout(std::time::Duration::ZERO).is_err());
    /// ```
    pub fn new() -> Self {
        Self { arms: Vec::new(), is_shuffled: true }
    }

    /// Like [`new`](Self::new), but tries the operations in the order in which they are added, as
    /// flume does without its feature `eventual-fairness`. One that is always ready starves the rest.
    ///
    /// ```
    /// # use wfchan::compat::flume::{self, Selector};
    /// let [(urgent_tx, urgent), (routine_tx, routine)] = [(); 2].map(|()| flume::unbounded());
    /// routine_tx.send("routine").unwrap();
    /// urgent_tx.send("urgent").unwrap();
    /// let first = Selector::in_order().recv(&urgent, Result::ok).recv(&routine, Result::ok).wait();
    /// assert_eq!(first, Some("urgent"));
    /// ```
    pub fn in_order() -> Self {
        Self { is_shuffled: false, ..Self::new() }
    }

    /// Adds a send. If it is chosen, `mapper` turns its result into the selector's.
    ///
    /// ```
    /// # use wfchan::compat::flume::{self, Selector};
    /// let (full, _full_rx) = flume::bounded(0);
    /// let (free, free_rx) = flume::bounded(1);
    /// let chosen = Selector::new().send(&full, 1, |_| "full").send(&free, 2, |_| "free").wait();
    /// assert_eq!((chosen, free_rx.try_recv()), ("free", Ok(2)));
    /// ```
    pub fn send<U, F: FnMut(Result<(), SendError<U>>) -> T + 'a>(
        mut self,
        sender: &'a Sender<U>,
        msg: U,
        mapper: F,
    ) -> Self {
        self.arms.push(Box::new(SendArm::new(sender, msg, mapper)));
        self
    }

    /// Adds a receive. If it is chosen, `mapper` turns its result into the selector's.
    ///
    /// ```
    /// # use wfchan::compat::flume::{self, Selector};
    /// let (_, rx) = flume::unbounded::<u8>();
    /// assert!(Selector::new().recv(&rx, |outcome| outcome.is_err()).wait());
    /// ```
    pub fn recv<U, F: FnMut(Result<U, RecvError>) -> T + 'a>(
        mut self,
        receiver: &'a Receiver<U>,
        mapper: F,
    ) -> Self {
        self.arms.push(Box::new(RecvArm::new(receiver, mapper)));
        self
    }

    /// Blocks until one operation completes, and returns what its mapper does.
    ///
    /// ```
    /// # use wfchan::compat::flume::{self, Selector};
    /// let (tx, rx) = flume::bounded(0);
    /// std::thread::spawn(move || tx.send(1));
    /// assert_eq!(Selector::new().recv(&rx, Result::ok).wait(), Some(1));
    /// ```
    ///
    /// # Panics
    ///
    /// If the selector has no operations.
    pub fn wait(self) -> T {
        assert!(!self.arms.is_empty(), "a selector with no operations would wait for ever");
        self.wait_within(Limit::Never).expect("there is no deadline")
    }

    /// Like [`wait`](Self::wait), but gives up after `dur`. [`Duration::MAX`] never gives up.
    ///
    /// ```
    /// # use wfchan::compat::flume::{self, Selector, select::SelectError};
    /// let (_tx, rx) = flume::unbounded::<u8>();
    /// let outcome = Selector::new().recv(&rx, drop).wait_timeout(std::time::Duration::from_millis(1));
    /// assert_eq!(outcome, Err(SelectError::Timeout));
    /// ```
    pub fn wait_timeout(self, dur: Duration) -> Result<T, SelectError> {
        self.wait_within(Limit::After(dur))
    }

    /// Like [`wait`](Self::wait), but gives up at `deadline`. If that has passed, it tries each
    /// operation once.
    ///
    /// ```
    /// # use wfchan::compat::flume::{self, Selector};
    /// let (tx, rx) = flume::unbounded();
    /// tx.send(1).unwrap();
    /// let outcome = Selector::new().recv(&rx, Result::ok).wait_deadline(std::time::Instant::now());
    /// assert_eq!(outcome, Ok(Some(1)));
    /// ```
    pub fn wait_deadline(self, deadline: Instant) -> Result<T, SelectError> {
        self.wait_within(Limit::At(deadline))
    }

    /// The mapper runs when no arm waits any more, and so finds the channels at rest.
    fn wait_within(mut self, limit: Limit) -> Result<T, SelectError> {
        if self.is_shuffled {
            (1..self.arms.len()).for_each(|last| self.arms.swap(last, random_below(last + 1)));
        }
        let done = self.try_each(false).or_else(|| {
            let done = self.block(limit);
            self.arms.iter_mut().for_each(|arm| arm.withdraw());
            // What may have been handed over must not be passed over.
            done.or_else(|| {
                self.arms.iter_mut().position(|arm| arm.is_handed() && arm.try_now(true))
            })
            .or_else(|| self.try_each(true))
        });
        done.map(|index| self.arms[index].map()).ok_or(SelectError::Timeout)
    }

    fn try_each(&mut self, is_last: bool) -> Option<usize> {
        self.arms.iter_mut().position(|arm| arm.try_now(is_last))
    }

    /// Returns the arm whose operation is done, or `None` at the deadline.
    fn block(&mut self, mut limit: Limit) -> Option<usize> {
        // It may leave an arm unused, so no message is put in its hands.
        let blocker = Blocker::new(false);
        let mut has_time = !limit.is_reached();
        while has_time {
            match self.poll_each(Caller::Thread(&blocker)) {
                Ok(index) => return Some(index),
                Err(nap) => has_time = blocker.park(&mut limit, nap),
            }
        }
        None
    }

    /// Returns the arm whose operation is done, or else the longest that the thread may sleep.
    ///
    /// No message can be handed to it while it does another operation. So of two selectors that each send
    /// to the other, only one can find the other still waiting.
    fn poll_each(&mut self, caller: Caller<'_>) -> Result<usize, Option<Duration>> {
        let meets = |arm: &dyn Arm<T>| arm.receives() && arm.rendezvous().is_some();
        self.arms.iter_mut().for_each(|arm| arm.step_back());
        let mut nap = None;
        for pass in [Pass::Handed, Pass::Others, Pass::Meetings] {
            for index in 0..self.arms.len() {
                let arm = &*self.arms[index];
                let is_due = match pass {
                    Pass::Handed => arm.is_handed(),
                    Pass::Others => !meets(arm),
                    Pass::Meetings => meets(arm),
                };
                if !is_due {
                    continue;
                }
                let mut arms = self.arms.iter();
                let sees_itself = !arm.receives()
                    && arms.any(|other| meets(&**other) && other.rendezvous() == arm.rendezvous());
                let arm = &mut self.arms[index];
                if sees_itself {
                    if arm.try_now(false) {
                        return Ok(index);
                    }
                    nap = nap.or(Some(LOOK_AGAIN));
                    continue;
                }
                match arm.poll(caller) {
                    Step::Ready(()) => return Ok(index),
                    Step::Yielded => nap = Some(NAP),
                    Step::Parked => {}
                }
                if pass == Pass::Handed {
                    arm.step_back();
                }
            }
        }
        Err(nap)
    }
}

/// The arms that are polled in each part of a round.
#[derive(Clone, Copy, PartialEq)]
enum Pass {
    /// Receives at capacity 0 whose message has come.
    Handed,
    Others,
    /// All receives at capacity 0.
    Meetings,
}

/// From a fixed sequence for each thread, since a sandbox may forbid asking the system for a seed.
fn random_below(bound: usize) -> usize {
    thread_local!(static STATE: Cell<u64> = const { Cell::new(1) });
    let state = STATE.get().wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
    STATE.set(state);
    (((state >> 32) * bound as u64) >> 32) as usize
}

impl<T> Default for Selector<'_, T> {
    fn default() -> Self {
        Self::new()
    }
}
