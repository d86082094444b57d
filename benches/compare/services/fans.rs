//! Separate channels at once, each with its own sending and receiving tasks.

use crate::channels::{Capacity, Channel, Workload};
use crate::flow::{checked, receive_all, send_all};
use crate::machine::{Span, run_tasks};
use crate::message::shares;

pub struct Fans {
    pub channels: usize,
    /// For each channel, as is `receivers`.
    pub senders: usize,
    pub receivers: usize,
    pub messages: u64,
}

impl Workload for Fans {
    type Message = u64;
    type Output = Span;
    const ALWAYS_BOUNDED: bool = true;
    const WITH_DIRECT_WAKERS: bool = true;

    fn receivers(&self) -> usize {
        self.receivers
    }

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> Span {
        let mut shares = shares(self.messages, self.channels * self.senders);
        let mut tasks = Vec::new();
        for _ in 0..self.channels {
            let (sender, receivers) = C::open_shared(capacity, self.receivers);
            for receiver in receivers {
                tasks.push(receive_all::<u64, C>(receiver));
            }
            for share in shares.by_ref().take(self.senders) {
                tasks.push(send_all::<u64, C>(sender.clone(), share));
            }
        }
        checked(run_tasks(tasks), self.messages)
    }
}
