//! The state behind all handles, and the try, the wait and the cancel of a send and of a receive.

use super::budget::{Budget, Charge};
use super::channel::Refused;
use super::channel::counts::Counts;
use super::held::Held;
use super::queue::{Closed, Precision, RawQueue, Vacant};
use super::sync::{Arc, fence};
use super::tuning::Gap;
use super::unwind::drop_each;
use super::wait::{Caller, End, Lines, Receiving, Role, Sending, Side, Step, Supply, Waiter};
use alloc::boxed::Box;
use core::num::NonZeroU64;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::sync::atomic::Ordering::SeqCst;

type Weigh<T> = Box<dyn Fn(&T) -> usize + Send + Sync>;

pub(super) type RecvWait = Waiter<<Receiving as End>::Alarm>;

#[repr(C)]
pub(super) struct Shared<T> {
    pub(super) senders: Counts,
    pub(super) receivers: Counts,
    /// With it, the queue is aligned as it asks.
    _gap: Gap<1>,
    pub(super) budget: Arc<Budget>,
    weigh: Weigh<T>,
    /// Each message with what it was charged.
    pub(super) queue: RawQueue<(T, u64)>,
}

// `weigh` runs before anything has changed.
impl<T> UnwindSafe for Shared<T> {}
impl<T> RefUnwindSafe for Shared<T> {}

impl<T> Supply for Shared<T> {
    fn available(&self, side: Side) -> usize {
        Weighing(self, 1).available(side)
    }

    fn known(&self, side: Side) -> usize {
        if side == Side::Receivers { self.queue.known_cells() } else { 0 }
    }

    fn has_work_in_progress(&self) -> bool {
        self.budget.has_work_in_progress()
    }
}

/// The channel as a send of this weight sees it.
struct Weighing<'a, T>(&'a Shared<T>, u64);

impl<T> Supply for Weighing<'_, T> {
    fn available(&self, side: Side) -> usize {
        match side {
            Side::Receivers => self.0.queue.cells(),
            Side::Senders if self.0.queue.check_open().is_err() => usize::MAX,
            Side::Senders => self.0.budget.items_for(self.1),
        }
    }
}

impl<T> Shared<T> {
    /// It counts one sender and one receiver.
    pub(super) fn new(limit: usize, weigh: Weigh<T>) -> Self {
        Self {
            budget: Arc::new(Budget::new(limit)),
            weigh,
            _gap: Gap::NEW,
            senders: Counts::one(),
            receivers: Counts::one(),
            queue: RawQueue::new(usize::MAX),
        }
    }

    #[inline(always)]
    pub(super) fn lines(&self) -> &Lines {
        &self.budget.lines
    }

    fn weigh(&self, message: &Option<T>) -> NonZeroU64 {
        let weight = (self.weigh)(message.as_ref().expect("send polled after completion"));
        NonZeroU64::new(weight as u64).unwrap_or(NonZeroU64::MIN)
    }

    /// Takes the message on success, and leaves it otherwise.
    #[inline]
    fn send(&self, message: &mut Option<T>, weight: u64) -> Result<(), Refused> {
        self.queue.check_open()?;
        let charge = self.budget.admit(weight);
        if charge == 0 {
            return Err(self.queue.check_open().map_or(Refused::Closed, |()| Refused::Full));
        }
        let mut charged = message.take().map(|message| (message, charge));
        self.queue.enqueue(&mut charged).inspect_err(|Closed| {
            *message = charged.take().map(|(message, _)| message);
            self.budget.release(charge);
        })?;
        self.lines().announce::<Sending>(1, self);
        Ok(())
    }

    pub(super) fn try_send(&self, message: &mut Option<T>) -> Result<(), Refused> {
        self.try_send_weighed(message, self.weigh(message).get())
    }

    fn try_send_weighed(&self, message: &mut Option<T>, weight: u64) -> Result<(), Refused> {
        self.lines().try_now::<Sending, _, _>(self, Refused::Full, || self.send(message, weight))
    }

    /// Puts the message in a place that is empty.
    #[inline]
    pub(super) fn recv(&self, held: &mut Option<Held<T>>) -> Result<(), Vacant> {
        let mut charged = None;
        self.queue.dequeue(&mut charged)?;
        *held = charged.map(|(message, weight)| Held {
            message,
            charge: Charge { budget: self.budget.clone(), weight },
        });
        Ok(())
    }

    pub(super) fn try_recv(&self, held: &mut Option<Held<T>>) -> Result<(), Vacant> {
        self.lines().try_now::<Receiving, _, _>(self, Vacant::Empty, || self.recv(held))
    }

    /// Ready without a message if the channel is closed and empty.
    #[inline]
    pub(super) fn poll_recv(
        &self,
        wait: &mut RecvWait,
        caller: Caller<'_>,
        held: &mut Option<Held<T>>,
    ) -> Step {
        self.lines()
            .poll::<Receiving>(wait, caller, self, 1, |_| self.recv(held) != Err(Vacant::Empty))
    }

    #[inline]
    pub(super) fn stop_receiving(&self, wait: &mut RecvWait) {
        if wait.is_waiting() {
            self.lines().cancel::<Receiving>(wait, self);
        }
    }

    /// A caller may take this for "empty", so it is ordered and reminds as a try does.
    pub(super) fn len(&self, precision: Precision) -> usize {
        fence(SeqCst);
        let len = self.queue.census(precision).len;
        if len == 0 {
            self.lines().found_nothing::<Receiving>(self);
        }
        len
    }

    /// The same for "full".
    pub(super) fn weight(&self) -> usize {
        fence(SeqCst);
        let weight = self.budget.in_use().try_into().unwrap_or(usize::MAX);
        self.lines().found_nothing::<Sending>(self);
        weight
    }

    pub(super) fn close(&self) -> bool {
        let was_open = self.queue.close();
        // Wake even if it was closed already, since that closer may have stopped before waking.
        self.lines().wake_all();
        was_open
    }

    /// Closes the channel and drops its messages, so that nothing they own outlives the receivers.
    pub(super) fn abandon(&self) {
        self.close();
        drop_each(&mut || self.recv(&mut None).is_ok());
    }
}

/// A send that may wait. It cancels itself when dropped.
pub(super) struct Outgoing<'a, T> {
    shared: &'a Shared<T>,
    /// `None` once it is sent.
    pub(super) message: Option<T>,
    /// `None` until its first step.
    weight: Option<NonZeroU64>,
    /// Its part of the budget's waiting weight, or 0.
    counted: u32,
    waiter: Waiter<<Sending as End>::Alarm>,
}

impl<'a, T> Outgoing<'a, T> {
    #[inline]
    pub(super) fn new(shared: &'a Shared<T>, message: T) -> Self {
        Self {
            shared,
            message: Some(message),
            weight: None,
            counted: 0,
            waiter: Waiter::new(Role::InTurn),
        }
    }

    #[inline]
    fn weight(&mut self) -> u64 {
        self.weight.get_or_insert_with(|| self.shared.weigh(&self.message)).get()
    }

    /// Ready when the send is over. If the message is still here then, the channel is closed.
    #[inline]
    pub(super) fn step(&mut self, caller: Caller<'_>) -> Step {
        assert!(self.message.is_some(), "send polled after completion");
        let weight = self.weight();
        let Self { shared, message, counted, waiter, .. } = self;
        let (budget, supply) = (&shared.budget, Weighing(shared, weight));
        let attempt = |_| shared.send(message, weight) != Err(Refused::Full);
        let step = budget.lines.poll::<Sending>(waiter, caller, &supply, 1, attempt);
        if !matches!(step, Step::Ready(())) {
            if *counted == 0 {
                *counted = budget.begin_wait(weight);
            }
            budget.pressure.wake(|| true);
        } else {
            self.uncount();
            self.shared.budget.pass_room_on();
        }
        step
    }

    /// Ends the wait, with a try that gives way to nobody. Returns whether the send is over.
    pub(super) fn give_up(&mut self) -> bool {
        self.cancel();
        let weight = self.weight();
        self.shared.try_send_weighed(&mut self.message, weight) != Err(Refused::Full)
    }

    fn uncount(&mut self) {
        if self.counted != 0 {
            self.shared.budget.end_wait(core::mem::take(&mut self.counted));
        }
    }

    #[inline]
    fn cancel(&mut self) {
        if self.waiter.is_waiting() {
            self.uncount();
            self.shared.lines().cancel::<Sending>(&mut self.waiter, self.shared);
        }
    }
}

impl<T> Drop for Outgoing<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.cancel();
    }
}
