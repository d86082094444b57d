//! The plain ways to send and receive, from which several sections build their workloads.

use std::hint::spin_loop;
use std::ops::Range;

use crate::channels::Channel;
use crate::machine::{Span, Task};
use crate::message::{Message, Tally};

/// What each task or thread received, and how long they all took.
pub type Outcome = (Vec<Tally>, Span);

/// Panics unless the messages numbered `0..messages` arrived.
pub fn checked((tallies, span): Outcome, messages: u64) -> Span {
    tallies.into_iter().sum::<Tally>().assert_complete(messages);
    span
}

/// Sends one message to a channel with room for it, and receives one.
#[inline(always)]
pub fn pass<T: Message, C: Channel<T>>(
    sender: &C::Sender,
    receiver: &mut C::Receiver,
    message: T,
) -> T {
    while !C::try_send(sender, message) {
        spin_loop();
    }
    loop {
        match C::try_recv(receiver) {
            Some(message) => return message,
            None => spin_loop(),
        }
    }
}

/// Sends to a channel that has room for all of `numbers`.
pub fn fill<T: Message, C: Channel<T>>(sender: &C::Sender, numbers: Range<u64>) {
    numbers.for_each(|number| assert!(C::try_send(sender, T::new(number))));
}

/// Receives all that is queued.
pub fn drain<T: Message, C: Channel<T>>(receiver: &mut C::Receiver) -> Tally {
    std::iter::from_fn(|| C::try_read(receiver, T::number)).collect()
}

pub fn send_all<T: Message, C: Channel<T>>(sender: C::Sender, share: Range<u64>) -> Task<Tally> {
    Box::pin(async move {
        for number in share {
            C::send(&sender, T::new(number)).await;
        }
        Tally::default()
    })
}

pub fn receive_all<T: Message, C: Channel<T>>(mut receiver: C::Receiver) -> Task<Tally> {
    Box::pin(async move {
        let mut tally = Tally::default();
        while let Some(message) = C::recv(&mut receiver).await {
            tally.add(message);
        }
        tally
    })
}
