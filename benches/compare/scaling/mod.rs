//! Whether many senders, a long backlog or many waiters make each message cost more.

mod load;
mod waiters;

use self::load::LOADS;
use self::waiters::{Side, Waiters};
use crate::figures::Samples;
use crate::options::Options;
use crate::table::{Row, Table, Unit};

pub fn measure(options: &Options) -> Table {
    let mut table = Table::new("cost per message", Vec::new());
    for (name, load) in LOADS.iter().filter(|(name, _)| options.wants_row(name)) {
        crate::announce(name);
        // Fewer rounds, since each is slow to set up and is itself a median of laps.
        let rounds = options.rounds.div_ceil(2);
        let costs = Samples::in_turns(&options.contenders, rounds, |it| it.run(load, None));
        let over_plain = costs.median(|cost| cost.over_plain);
        table.rows.push(Row::plain(*name, Unit::Nanos, costs.median(|cost| cost.nanos)));
        table.rows.push(Row::plain(format!("{name}, over plain"), Unit::Ratio, over_plain));
    }
    let sides = [("receivers", Side::Receivers, None), ("senders", Side::Senders, Some(1))];
    for (waiters, side, capacity) in sides {
        for (count_name, count) in [("10", 10), ("100,000", 100_000)] {
            let name = format!("wake-up among {count_name} waiting {waiters}");
            if options.wants_row(&name) {
                crate::announce(&name);
                let workload = Waiters { side, count, length: options.sample_time(10, 20) };
                let costs = Samples::take(options, |it| it.run(&workload, capacity));
                table.rows.push(Row::plain(name, Unit::Nanos, costs.median(|&nanos| nanos)));
            }
        }
    }
    table
}
