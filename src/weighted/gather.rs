//! Gathering a batch by weight or by time.

use super::channel::coop::budgeted;
use super::channel::debug::opaque_debug;
use super::futures::Recv;
use super::held::Held;
use super::queue::Vacant;
use super::shared::Shared;
use super::tuning::RUN_CELLS;
use super::wait::{Caller, Direct, Receiving, Step, Waiter, Watch, poll_step};
use alloc::vec::Vec;
use core::pin::Pin;
use core::task::{Context, Poll, ready};
use futures_core::FusedFuture;
use pin_project_lite::pin_project;

pin_project! {
    /// The future of [`Receiver::recv_many_until`](super::Receiver::recv_many_until).
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct RecvManyUntil<'a, T, S> {
        gathering: Gathering<'a, T>,
        #[pin]
        stop: S,
    }
}

struct Gathering<'a, T> {
    recv: Recv<'a, T>,
    batch: Batch<'a, T>,
    /// For a sender to be waiting.
    pressure: Waiter<Direct>,
}

struct Batch<'a, T> {
    buffer: &'a mut Vec<Held<T>>,
    /// The weight that is still to be added.
    wanted: u64,
    added: usize,
}

impl<'a, T, S> RecvManyUntil<'a, T, S> {
    pub(super) fn new(
        shared: &'a Shared<T>,
        buffer: &'a mut Vec<Held<T>>,
        weight: usize,
        stop: S,
    ) -> Self {
        let batch = Batch { buffer, wanted: weight as u64, added: 0 };
        Self {
            gathering: Gathering { recv: Recv::new(shared), batch, pressure: Watch::waiter() },
            stop,
        }
    }
}

impl<T> Batch<'_, T> {
    /// Adds up to `most` messages. It fails only if it has added none.
    fn add(&mut self, shared: &Shared<T>, most: usize) -> Result<(), Vacant> {
        let before = self.added;
        while self.wanted != 0 && self.added - before < most {
            // Growing may panic, so it must come before the message.
            self.buffer.reserve(1);
            let mut held = None;
            if let Err(vacant) = shared.recv(&mut held) {
                return if self.added == before { Err(vacant) } else { Ok(()) };
            }
            self.wanted =
                self.wanted.saturating_sub(held.as_ref().map_or(0, |it| it.charge.weight));
            self.added += 1;
            self.buffer.extend(held);
        }
        Ok(())
    }
}

impl<T> Gathering<'_, T> {
    /// Waits for one part of the batch. Ready with whether the call is over.
    fn step(&mut self, caller: Caller<'_>) -> Step<bool> {
        let Self { recv: Recv { shared, wait, .. }, batch, pressure } = self;
        if batch.wanted == 0 {
            return Step::Ready(true);
        }
        let (lines, mut outcome) = (shared.lines(), Ok(()));
        let step = lines.poll::<Receiving>(wait, caller, *shared, 1, |most| {
            outcome = batch.add(shared, most.min(RUN_CELLS));
            outcome != Err(Vacant::Empty)
        });
        match step {
            // What it holds may be what the sender waits for.
            Step::Parked if !batch.buffer.is_empty() => shared
                .budget
                .pressure
                .poll(pressure, caller, &|| lines.senders.waiters() != 0)
                .map(|()| true),
            step => step.map(|()| outcome.is_err() || batch.wanted == 0),
        }
    }

    /// Takes what is there now, and gives way to nobody.
    fn take_rest(&mut self) {
        let shared = self.recv.shared;
        let add = || self.batch.add(shared, shared.queue.cells().max(1));
        let _ = shared.lines().try_now::<Receiving, _, _>(shared, Vacant::Empty, add);
    }

    fn stop(&mut self) {
        self.recv.stop();
        self.recv.shared.budget.pressure.cancel(&mut self.pressure);
    }
}

impl<T> Drop for Gathering<'_, T> {
    fn drop(&mut self) {
        self.stop();
    }
}

impl<T, S: Future> Future for RecvManyUntil<'_, T, S> {
    type Output = usize;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<usize> {
        let mut this = self.project();
        let gathering = this.gathering;
        // `stop` is asked after each part, or senders that keep up would put it off for ever.
        while !gathering.recv.is_done {
            ready!(budgeted(true, cx, |cx| {
                let part = poll_step(cx, |caller| gathering.step(caller));
                if part == Poll::Ready(true) {
                    gathering.stop();
                } else if this.stop.as_mut().poll(cx).is_ready() {
                    gathering.stop();
                    gathering.take_rest();
                } else {
                    ready!(part);
                }
                Poll::Ready(())
            }));
        }
        Poll::Ready(gathering.batch.added)
    }
}

impl<T, S: Future> FusedFuture for RecvManyUntil<'_, T, S> {
    fn is_terminated(&self) -> bool {
        self.gathering.recv.is_done
    }
}

opaque_debug!(RecvManyUntil<'_, S>);
