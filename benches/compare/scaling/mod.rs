//! Whether many senders, a long backlog or many waiters make each message cost more.

mod load;
mod waiters;

use self::load::LOADS;
use self::waiters::{Side, Waiters};
use crate::options::Options;
use crate::rounds::{Case, Rounds};
use crate::table::{Row, Table, Unit};

pub fn measure(options: &Options) -> Table {
    let (mut table, wake_ups) = (under_load(options), among_waiters(options));
    table.rows.extend(wake_ups.rows);
    Table { noise: table.noise.plus(wake_ups.noise), ..table }
}

fn under_load(options: &Options) -> Table {
    let cases = LOADS.map(|(name, load)| Case::new(name.into(), move |it| it.run(&load, None)));
    // Fewer rounds, since each is slow to set up and is itself a median of short laps.
    let rounds = Rounds::measure("loads", cases.into(), options.rounds.div_ceil(2), options);
    rounds.table("cost per message", |name, costs| {
        let nanos = Row::median(name, Unit::Nanos, costs, |cost| cost.nanos);
        let over_plain =
            Row::median(format!("{name}, over plain"), Unit::Ratio, costs, |cost| cost.over_plain);
        [nanos, over_plain].map(Row::without_ratios)
    })
}

fn among_waiters(options: &Options) -> Table {
    let mut cases = Vec::new();
    let sides = [("receivers", Side::Receivers, None), ("senders", Side::Senders, Some(1))];
    for (waiters, side, capacity) in sides {
        for (count_name, count) in [("10", 10), ("100,000", 100_000)] {
            let name = format!("wake-up among {count_name} waiting {waiters}");
            let workload = Waiters { side, count, length: options.turn() };
            cases.push(Case::new(name, move |it| it.run(&workload, capacity)));
        }
    }
    Rounds::measure("wake-ups", cases, options.rounds, options).table("wake-ups", |name, costs| {
        [Row::median(name, Unit::Nanos, costs, |&nanos| nanos).without_ratios()]
    })
}
