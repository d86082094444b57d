//! Whether many senders or a long backlog make each message cost more.

use std::time::Instant;

use crate::channels::{Capacity, Channel, Workload};
use crate::figures::{Samples, median};
use crate::flow::pass;
use crate::message::Tally;
use crate::options::Options;
use crate::table::{Row, Table, Unit};

pub const LOADS: [(&str, Load); 2] = [
    ("100,000 live senders", Load { senders: 100_000, backlog: 0 }),
    ("backlog of ten million", Load { senders: 1, backlog: 10_000_000 }),
];
const PLAIN: Load = Load { senders: 1, backlog: 0 };

pub fn ratio_row_name(load: &str) -> String {
    format!("{load}, over plain")
}

pub fn measure(options: &Options) -> Table {
    let mut table = Table::new("cost per message", Vec::new());
    for (name, load) in LOADS.iter().filter(|(name, _)| options.wants_row(name)) {
        crate::announce(name);
        let costs = Samples::take(options, |it| it.run(load, None));
        table.rows.push(Row::plain(*name, Unit::Nanos, costs.median(|cost| cost.nanos)));
        table.rows.push(Row::plain(
            ratio_row_name(name),
            Unit::Ratio,
            costs.median(|cost| cost.over_plain),
        ));
    }
    table
}

pub struct Load {
    senders: usize,
    backlog: u64,
}

pub struct Cost {
    nanos: f64,
    over_plain: f64,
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
