//! Capacity 0: senders and receivers meet in a table, under a lock.
//!
//! Messages travel as parcels, so that only this file is compiled for each type of message.

mod meeting;
#[allow(unsafe_code)]
mod parcel;
mod table;
mod waiting;

use super::queue::{Closed, Vacant};
use super::wait::{Caller, Side, Step, Turn};
use super::{Flavour, Lines, RecvWait, Refused, SendWait};
use super::{lines, queue, sync, wait};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use meeting::Meeting;
use parcel::{Parcel, Post};
use waiting::alarm_for;

pub(in super::super) struct Rendezvous<T>(Post<T>);

impl<T> Rendezvous<T> {
    pub(in super::super) fn new() -> Self {
        Self(Post::new())
    }

    fn meeting(&self) -> &Meeting {
        self.0.meeting()
    }

    /// Gives away the message, if any, that `cancel` finds in an entry.
    fn cancel(&self, give: impl FnOnce(T), cancel: impl FnOnce(&Meeting, &mut Option<Parcel>)) {
        let mut message = None;
        self.0.exchange(&mut message, cancel);
        message.map(give);
    }
}

impl<T> Flavour<T> for Rendezvous<T> {
    #[inline(never)]
    fn try_send(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Refused> {
        self.meeting().check_expected()?;
        self.0.exchange(message, |meeting, parcel| meeting.try_send(lines, parcel))
    }

    fn newcomers_turn(&self, lines: &Lines, side: Side) -> Turn {
        if side == Side::Receivers && lines.senders.claimant().is_some() && self.is_empty() {
            // An offer would go ahead of that claim, which needs a receiver that waits.
            lines.senders.give_way(false);
            return Turn::GiveWay;
        }
        lines.newcomers_turn(side, self.meeting())
    }

    fn try_send_many(&self, lines: &Lines, messages: &mut VecDeque<T>) -> Result<(), Refused> {
        while !messages.is_empty() {
            let mut message = messages.pop_front();
            let outcome = self.try_send(lines, &mut message);
            message.into_iter().for_each(|unsent| messages.push_front(unsent));
            outcome?;
            if messages.is_empty() {
                return Ok(());
            }
        }
        if self.is_closed() { Err(Refused::Closed) } else { Ok(()) }
    }

    fn force_send(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Closed> {
        if self.try_send(lines, message) == Err(Refused::Closed) { Err(Closed) } else { Ok(()) }
    }

    fn try_reserve(&self, lines: &Lines, count: usize) -> Result<(), Refused> {
        self.meeting().try_reserve(lines, count)
    }

    fn send_reserved(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Closed> {
        self.0.exchange(message, |meeting, parcel| meeting.send_reserved(lines, parcel))
    }

    fn unreserve(&self, lines: &Lines, count: usize) {
        self.meeting().unreserve(lines, count);
    }

    #[inline(never)]
    fn try_recv(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Vacant> {
        self.0.exchange(message, |meeting, parcel| meeting.try_recv(lines, parcel))
    }

    fn try_recv_many(
        &self,
        lines: &Lines,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, Vacant> {
        for count in 0..limit {
            let mut message = None;
            let received = self.meeting().check_occupied().and_then(|()| {
                // Growing may panic, so it must come before the message.
                buffer.reserve(1);
                self.try_recv(lines, &mut message)
            });
            match received {
                Ok(()) => buffer.extend(message),
                Err(vacant) if count == 0 => return Err(vacant),
                Err(_) => return Ok(count),
            }
        }
        Ok(limit)
    }

    #[inline(never)]
    fn poll_send(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        self.0.exchange(message, |meeting, parcel| {
            if !wait.is_waiting() && meeting.hand_at_once(lines, parcel) {
                return Step::Ready(());
            }
            meeting.poll_offer(lines, wait, (caller, alarm_for(caller)), parcel)
        })
    }

    fn poll_try_send(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        let attempt = |_| self.try_send(lines, message) != Err(Refused::Full);
        wait.waiter.poll(&lines.senders, caller, self.meeting(), 1, attempt)
    }

    fn poll_send_many(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        messages: &mut VecDeque<T>,
    ) -> Step<Result<(), Closed>> {
        /// Puts a message that has not left back in its batch, even if a waker panics.
        struct Front<'a, T>(&'a mut VecDeque<T>, Option<T>);

        impl<T> Drop for Front<'_, T> {
            fn drop(&mut self) {
                self.1.take().into_iter().for_each(|unsent| self.0.push_front(unsent));
            }
        }

        if !wait.is_waiting() && self.is_closed() {
            return Step::Ready(Err(Closed));
        }
        while wait.held != 0 || !messages.is_empty() {
            let message = if wait.held == 0 { messages.pop_front() } else { None };
            let mut front = Front(messages, message);
            let step = self.poll_send(lines, wait, caller, &mut front.1);
            if !(front.1.is_none() && matches!(step, Step::Ready(()))) {
                return step.map(|()| Err(Closed));
            }
        }
        Step::Ready(Ok(()))
    }

    fn poll_reserve(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        count: usize,
    ) -> Step<Result<(), Closed>> {
        self.meeting().poll_reserve(lines, wait, caller, count)
    }

    #[inline(never)]
    fn cancel_send(&self, lines: &Lines, wait: &mut SendWait, give_back: impl FnOnce(T)) {
        self.cancel(give_back, |meeting, parcel| meeting.cancel_send(lines, wait, parcel));
    }

    #[inline(never)]
    fn poll_recv(
        &self,
        lines: &Lines,
        wait: &mut RecvWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        self.0.exchange(message, |meeting, parcel| meeting.poll_recv(lines, wait, caller, parcel))
    }

    fn poll_recv_many(
        &self,
        lines: &Lines,
        wait: &mut RecvWait,
        caller: Caller<'_>,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Step<usize> {
        // Growing may panic, so it must come before the message.
        buffer.reserve(1);
        let mut first = None;
        self.poll_recv(lines, wait, caller, &mut first).map(|()| {
            let Some(first) = first else { return 0 };
            buffer.push(first);
            let more =
                if lines.receivers.is_in_order() && !self.is_closed() { 0 } else { limit - 1 };
            1 + self.try_recv_many(lines, buffer, more).unwrap_or(0)
        })
    }

    fn stop_expecting(&self, lines: &Lines, wait: &mut RecvWait) {
        self.meeting().stop_expecting(lines, wait);
    }

    #[inline(never)]
    fn cancel_recv(&self, lines: &Lines, wait: &mut RecvWait, give: impl FnOnce(T)) {
        self.cancel(give, |meeting, parcel| meeting.cancel_recv(lines, wait, parcel));
    }

    fn close(&self) -> bool {
        self.meeting().close()
    }

    fn is_closed(&self) -> bool {
        self.meeting().is_closed()
    }

    fn is_exhausted(&self) -> bool {
        self.is_closed() && self.is_empty()
    }

    /// Accepted messages that any receiver may take.
    fn len(&self) -> usize {
        self.meeting().handed()
    }

    fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn capacity(&self) -> Option<usize> {
        Some(0)
    }

    fn free_slots(&self) -> Option<usize> {
        Some(0)
    }

    fn waiting_outside_lines(&self) -> (usize, usize) {
        self.meeting().entries()
    }
}
