//! Passing messages by polling futures by hand, so that no executor's work is counted.

use std::cell::Cell;
use std::future::pending;
use std::ops::Range;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};

use super::callgrind::counted;
use crate::channels::{Capacity, Channel, Workload};
use crate::message::Tally;

const WARM_UP: u64 = 4096;
pub const MESSAGES: u64 = 20_480;

#[derive(Clone, Copy)]
pub enum Exchange {
    NobodyWaits,
    ReceiverParks,
    SenderParks,
}

impl Exchange {
    pub const ALL: [Self; 3] = [Self::NobodyWaits, Self::ReceiverParks, Self::SenderParks];

    pub fn name(self) -> &'static str {
        match self {
            Self::NobodyWaits => "nobody waits",
            Self::ReceiverParks => "the receiver parks",
            Self::SenderParks => "one of four senders parks",
        }
    }

    pub fn capacity(self) -> usize {
        match self {
            Self::NobodyWaits | Self::ReceiverParks => 64,
            Self::SenderParks => 1,
        }
    }
}

impl Workload for Exchange {
    type Message = u64;
    type Output = ();
    const ALWAYS_BOUNDED: bool = true;
    const WITH_DIRECT_WAKERS: bool = true;

    fn run<C: Channel<u64>>(&self, capacity: Capacity) {
        let (sender, receiver) = C::open(capacity);
        match self {
            Self::NobodyWaits => nobody_waits::<C>(sender, receiver),
            Self::ReceiverParks => receiver_parks::<C>(sender, receiver),
            Self::SenderParks => sender_parks::<C>(sender, receiver),
        }
    }
}

fn nobody_waits<C: Channel<u64>>(sender: C::Sender, mut receiver: C::Receiver) {
    repeat(|number| {
        finish(pin!(C::send(&sender, number)));
        finish(pin!(C::recv(&mut receiver)))
    });
}

fn receiver_parks<C: Channel<u64>>(sender: C::Sender, mut receiver: C::Receiver) {
    repeat(|number| {
        let mut receive = pin!(C::recv(&mut receiver));
        assert!(poll(receive.as_mut()).is_pending());
        finish(pin!(C::send(&sender, number)));
        finish(receive)
    });
}

/// After each receive, the sender that has waited longest ends its send and parks in the next.
fn sender_parks<C: Channel<u64>>(sender: C::Sender, mut receiver: C::Receiver) {
    const SENDERS: usize = 4;
    let next_number = &Cell::new(0);
    let send_all = |sender: C::Sender| async move {
        while next_number.get() < WARM_UP + MESSAGES {
            C::send(&sender, next_number.replace(next_number.get() + 1)).await;
        }
        pending::<()>().await;
    };
    let mut tasks = [(); SENDERS].map(|()| Box::pin(send_all(sender.clone())));
    let mut turn = 0;
    let mut poll_next_sender = || {
        assert!(poll(tasks[turn % SENDERS].as_mut()).is_pending());
        turn += 1;
    };
    (0..SENDERS).for_each(|_| poll_next_sender());
    repeat(|_| {
        let mut receive = pin!(C::recv(&mut receiver));
        loop {
            let received = poll(receive.as_mut());
            poll_next_sender();
            if let Poll::Ready(message) = received {
                return message;
            }
        }
    });
}

/// Passes all the messages, and has those after the warm-up counted.
fn repeat(mut pass: impl FnMut(u64) -> Option<u64>) {
    let mut received = Tally::default();
    let pass_all: &mut dyn FnMut(_) = &mut |numbers: Range<u64>| {
        numbers.for_each(|number| received.add(pass(number).expect("a message")));
    };
    pass_all(0..WARM_UP);
    counted(&mut || pass_all(WARM_UP..WARM_UP + MESSAGES));
    received.assert_complete(WARM_UP + MESSAGES);
}

fn poll<F: Future>(future: Pin<&mut F>) -> Poll<F::Output> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}

/// For a call that has nothing to wait for, though it may yield.
fn finish<F: Future>(mut future: Pin<&mut F>) -> F::Output {
    loop {
        if let Poll::Ready(output) = poll(future.as_mut()) {
            return output;
        }
    }
}
