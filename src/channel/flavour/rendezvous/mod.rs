//! Capacity 0: senders and receivers meet in a table, under a lock.
//!
//! Messages travel as parcels, so that only this file is compiled for each type of message.

mod entries;
mod meeting;
#[allow(unsafe_code)]
mod parcel;
mod table;
mod waiting;

use super::calls::{Flavour, RecvWait, Refused, SendWait};
use super::queue::{Closed, Precision, Vacant};
use super::wait::{Caller, Lines, Receiving, Sending, Side, Step, Supply};
use super::{calls, queue, sync, tuning, unwind, wait};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::sync::atomic::Ordering::SeqCst;
use meeting::Meeting;
use parcel::{Hand, Post};

pub(in super::super) struct Rendezvous<T>(Post<T, Meeting>);

impl<T> Rendezvous<T> {
    pub(in super::super) fn new() -> Self {
        Self(Post::new(Meeting::new()))
    }

    fn meeting(&self) -> &Meeting {
        self.0.depot()
    }

    /// Gives away the message, if any, that `cancel` finds in an entry.
    fn cancel(&self, give: impl FnOnce(T), cancel: impl FnOnce(&Meeting, &mut Hand<'_>)) {
        let mut message = None;
        cancel(self.meeting(), &mut self.0.hand(&mut message));
        message.map(give);
    }
}

impl<T> Supply for Rendezvous<T> {
    fn available(&self, side: Side) -> usize {
        self.meeting().available(side)
    }
}

impl<T> Flavour<T> for Rendezvous<T> {
    #[inline(never)]
    fn send(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Refused> {
        self.meeting().try_send(lines, &mut self.0.hand(message))
    }

    fn may_recv_in_turn(&self, lines: &Lines) -> bool {
        // An offer would go ahead of that claim, which needs a receiver that waits.
        let gives_way = lines.senders.claimant().is_some()
            && self.meeting().handed() == 0
            && lines.senders.give_way_once(false);
        !gives_way && lines.is_turn_of_newcomer::<Receiving>(self)
    }

    fn send_many(&self, lines: &Lines, messages: &mut VecDeque<T>) -> Result<(), Refused> {
        while !messages.is_empty() {
            let mut message = messages.pop_front();
            let outcome = self.send(lines, &mut message);
            message.into_iter().for_each(|unsent| messages.push_front(unsent));
            outcome?;
            if messages.is_empty() {
                return Ok(());
            }
        }
        if self.is_closed() { Err(Refused::Closed) } else { Ok(()) }
    }

    fn force_send(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Closed> {
        // It may report that no receiver waits, and must then come after the caller's earlier stores.
        sync::fence(SeqCst);
        if self.send(lines, message) == Err(Refused::Closed) { Err(Closed) } else { Ok(()) }
    }

    fn reserve(&self, lines: &Lines, count: usize) -> Result<(), Refused> {
        self.meeting().try_reserve(lines, count)
    }

    fn send_reserved(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Closed> {
        self.meeting().send_reserved(lines, &mut self.0.hand(message))
    }

    fn unreserve(&self, lines: &Lines, count: usize) {
        self.meeting().unreserve(lines, count);
    }

    #[inline(never)]
    fn recv(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Vacant> {
        self.meeting().try_recv(lines, &mut self.0.hand(message))
    }

    fn recv_many(&self, lines: &Lines, buffer: &mut Vec<T>, limit: usize) -> Result<usize, Vacant> {
        for count in 0..limit {
            let mut message = None;
            let received = self.meeting().check_occupied().and_then(|()| {
                // Growing may panic, so it must come before the message.
                buffer.reserve(1);
                self.recv(lines, &mut message)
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
        self.meeting().poll_send(lines, wait, caller, &mut self.0.hand(message))
    }

    fn poll_try_send(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        let mut attempt = || self.send(lines, message) != Err(Refused::Full);
        self.meeting().poll_in_line::<Sending>(lines, &mut wait.waiter, caller, 1, &mut attempt)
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
        self.cancel(give_back, |meeting, hand| meeting.cancel_send(lines, wait, hand));
    }

    #[inline(never)]
    fn poll_recv(
        &self,
        lines: &Lines,
        wait: &mut RecvWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        self.meeting().poll_recv(lines, wait, caller, &mut self.0.hand(message))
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
            1 + self.recv_many(lines, buffer, more).unwrap_or(0)
        })
    }

    fn stop_expecting(&self, lines: &Lines, wait: &mut RecvWait) {
        self.meeting().stop_expecting(lines, wait);
    }

    #[inline(never)]
    fn cancel_recv(&self, lines: &Lines, wait: &mut RecvWait, give: impl FnOnce(T)) {
        self.cancel(give, |meeting, hand| meeting.cancel_recv(lines, wait, hand));
    }

    fn close(&self) -> bool {
        self.meeting().close()
    }

    fn is_closed(&self) -> bool {
        self.meeting().is_closed()
    }

    fn is_exhausted(&self) -> bool {
        self.is_closed() && self.meeting().handed() == 0
    }

    /// Accepted messages that any receiver may take.
    fn len(&self, _: Side, _: Precision) -> usize {
        self.meeting().handed()
    }

    fn total_sent(&self) -> u64 {
        self.meeting().totals().0
    }

    fn total_received(&self) -> u64 {
        self.meeting().totals().1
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
