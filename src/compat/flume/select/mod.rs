//! Blocking on several channels at once.

mod arm;

use super::{Receiver, RecvError, SendError, Sender};
use crate::sync::Parker;
use crate::wait::Step;
use arm::{Arm, Kind, RecvArm, SendArm};
use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

/// A selector that sends and receives on one rendezvous sees itself as a waiting receiver, and so
/// cannot be told of a real one. After this many sightings in a row that came to nothing, it naps.
const FALSE_SIGHTINGS: usize = 4;
const NAP: Duration = Duration::from_millis(1);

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
        self.wait_until(None).expect("there is no deadline")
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
        self.wait_until(Instant::now().checked_add(dur))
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
        self.wait_until(Some(deadline))
    }

    /// Arms complete only while none is watching. So a mapper finds the channels at rest, and of two
    /// selectors that each send to the other, only one can find the other still waiting.
    fn wait_until(mut self, deadline: Option<Instant>) -> Result<T, SelectError> {
        if let Some(result) = self.complete_any() {
            return Ok(result);
        }
        let parker = Parker::new();
        let waker = parker.waker();
        let mut sightings = 0;

        while deadline.is_none_or(|deadline| Instant::now() < deadline) {
            // Stable, so each kind stays shuffled.
            self.arms.sort_by_key(|arm| arm.kind());
            let mut has_yielded = false;
            let ready = self.arms.iter_mut().position(|arm| {
                let step = arm.watch(&waker);
                has_yielded |= matches!(step, Step::Yielded);
                matches!(step, Step::Ready(()))
            });
            let received = ready.filter(|&index| self.arms[index].kind() != Kind::Send);
            sightings = if ready.is_some() { sightings + 1 } else { 0 };
            if ready.is_none() && !has_yielded {
                parker.park(deadline);
            } else if ready.is_none() || (received.is_none() && sightings > FALSE_SIGHTINGS) {
                parker.park(deadline.into_iter().chain([Instant::now() + NAP]).min());
            }
            self.arms.iter_mut().for_each(|arm| arm.withdraw());
            // Forget the wake-ups that the arms have caused each other.
            parker.reset();

            // What has been received, or may have been handed over, must not be passed over.
            let result = match received {
                Some(index) => self.arms[index].complete(),
                None => self.complete_handed().or_else(|| self.complete_any()),
            };
            if let Some(result) = result {
                return Ok(result);
            }
        }
        Err(SelectError::Timeout)
    }

    fn shuffle(&mut self) {
        let random = RandomState::new();
        for last in 1..self.arms.len() {
            self.arms.swap(last, random.hash_one(last) as usize % (last + 1));
        }
    }

    fn complete_handed(&mut self) -> Option<T> {
        let mut meetings = self.arms.iter_mut().filter(|arm| arm.kind() == Kind::RendezvousRecv);
        meetings.find_map(|arm| arm.complete())
    }

    fn complete_any(&mut self) -> Option<T> {
        if self.is_shuffled {
            self.shuffle();
        }
        self.arms.iter_mut().find_map(|arm| arm.complete())
    }
}

impl<T> Default for Selector<'_, T> {
    fn default() -> Self {
        Self::new()
    }
}
