//! The cost of a message on a channel with many senders or a long backlog.

use std::time::Instant;

use crate::channels::{Capacity, Channel, Workload};
use crate::figures::median;
use crate::flow::pass;
use crate::message::Tally;

pub const LOADS: [(&str, Load); 2] = [
    ("100,000 live senders", Load { senders: 100_000, backlog: 0 }),
    ("backlog of ten million", Load { senders: 1, backlog: 10_000_000 }),
];
const PLAIN: Load = Load { senders: 1, backlog: 0 };

pub struct Load {
    senders: usize,
    backlog: u64,
}

pub struct Cost {
    pub nanos: f64,
    pub over_plain: f64,
}

impl Workload for Load {
    type Message = u64;
    type Output = Cost;

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> Cost {
        let [mut plain, mut loaded] = [&PLAIN, self].map(|load| Loaded::<C>::open(capacity, load));
        let laps = [(); 5].map(|()| (plain.time_lap(), loaded.time_lap()));
        plain.drain();
        loaded.drain();
        Cost {
            nanos: median(laps.map(|(_, loaded)| loaded).into()),
            over_plain: median(laps.map(|(plain, loaded)| loaded / plain).into()),
        }
    }
}

/// A channel under a [`Load`].
struct Loaded<C: Channel<u64>> {
    senders: Vec<C::Sender>,
    receiver: C::Receiver,
    sent: u64,
    received: Tally,
}

impl<C: Channel<u64>> Loaded<C> {
    fn open(capacity: Capacity, load: &Load) -> Self {
        let (sender, receiver) = C::open(capacity);
        (0..load.backlog).for_each(|number| assert!(C::try_send(&sender, number)));
        Self {
            senders: vec![sender; load.senders],
            receiver,
            sent: load.backlog,
            received: Tally::default(),
        }
    }

    /// Nanoseconds for one send and one receive, with the senders used in rotation.
    #[inline(never)] // The plain and the loaded channel run the same machine code.
    fn time_lap(&mut self) -> f64 {
        const MESSAGES: u64 = 300_000;
        let start = Instant::now();
        for (number, sender) in (self.sent..self.sent + MESSAGES).zip(self.senders.iter().cycle()) {
            self.received.add(pass::<_, C>(sender, &mut self.receiver, number));
        }
        self.sent += MESSAGES;
        start.elapsed().as_nanos() as f64 / MESSAGES as f64
    }

    fn drain(mut self) {
        while let Some(message) = C::try_recv(&mut self.receiver) {
            self.received.add(message);
        }
        self.received.assert_complete(self.sent);
    }
}
