//! A sending and a receiving thread that use the blocking calls and share one core.

use crate::affinity::pin;
use crate::channels::{Capacity, Channel, Workload};
use crate::flow::checked;
use crate::machine::{Span, run_threads};
use crate::message::Tally;

pub struct OneCore {
    pub messages: u64,
}

impl Workload for OneCore {
    type Message = u64;
    type Output = Span;
    const ALWAYS_BOUNDED: bool = true;
    const WITH_DIRECT_WAKERS: bool = true;

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> Span {
        // A crate that counts the cores at its first wait must not do so on a pinned thread.
        between_threads::<C>(capacity, 100, || {});
        between_threads::<C>(capacity, self.messages, || pin(0))
    }
}

fn between_threads<C: Channel<u64>>(capacity: Capacity, messages: u64, settle: fn()) -> Span {
    let (sender, receiver) = C::open(capacity);
    let receive = move || {
        settle();
        std::iter::from_fn(C::blocking_receiver(receiver)).collect()
    };
    let send = move || {
        settle();
        (0..messages).for_each(C::blocking_sender(sender));
        Tally::default()
    };
    checked(run_threads(vec![Box::new(receive), Box::new(send)]), messages)
}
