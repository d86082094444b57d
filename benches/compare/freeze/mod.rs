//! Whether a thread that is frozen at a random instant stops another. Unix only.

#[cfg(unix)]
mod signals;
#[cfg(unix)]
mod trial;
#[cfg(unix)]
mod worker;

use crate::channels::{Capacity, describe};
use crate::figures::Figures;
use crate::options::Options;
use crate::table::Table;

/// What the two threads repeat.
#[derive(Clone, Copy)]
pub enum Calls {
    /// `try_send`, then `try_recv`.
    NeverParking,
    /// Poll a `recv` until it is pending, `try_send`, and poll again.
    ParkingReceives,
    /// Poll a `send` until it is pending, `try_recv`, and poll again.
    ParkingSends,
}

type Case = (Calls, Capacity);

const CASES: [Case; 4] = [
    (Calls::NeverParking, None),
    (Calls::NeverParking, Some(64)),
    (Calls::ParkingReceives, Some(64)),
    (Calls::ParkingSends, Some(64)),
];
pub const STOPPED: &str = "other thread stopped";

fn row_name((calls, capacity): Case, what: &str) -> String {
    let calls = match calls {
        Calls::NeverParking => "try calls",
        Calls::ParkingReceives => "parked recv",
        Calls::ParkingSends => "parked send",
    };
    format!("{calls}, {}: {what}", describe(capacity))
}

/// The share of all the freezes in `table` that stopped the other thread.
pub fn share_stopped(table: &Table, options: &Options) -> Figures {
    let stops = CASES.map(|case| table.figures(&row_name(case, STOPPED)));
    let freezes = (CASES.len() * options.freezes) as f64;
    Figures::from_fn(|it| stops.iter().map(|row| row.of(it)).sum::<f64>() / freezes)
}

#[cfg(unix)]
pub fn measure(options: &Options) -> Table {
    use self::trial::{Fate, Trial};
    use crate::figures::Samples;
    use crate::table::{Row, Unit};

    let mut table = Table::new(format!("of {} freezes", options.freezes), Vec::new());
    for case @ (calls, capacity) in CASES {
        if !options.wants_row(&row_name(case, "")) {
            continue;
        }
        crate::announce(&row_name(case, "freezes"));
        let trials = Samples::untimed(&options.contenders, options.freezes, |it| {
            it.run(&Trial(calls), capacity)
        });
        for (what, fate) in [
            (STOPPED, Fate::Stopped),
            ("stopped, frozen in the allocator", Fate::StoppedByAllocator),
            ("calls return, messages do not pass", Fate::Refused),
        ] {
            let count = trials.reduce(|all| all.iter().filter(|it| it.fate == fate).count() as f64);
            table.rows.push(Row::plain(row_name(case, what), Unit::Count, count));
        }
        let growth = trials.max(|it| it.heap_growth);
        table.rows.push(Row::plain(row_name(case, "most heap growth"), Unit::Bytes, growth));
    }
    table
}

#[cfg(not(unix))]
pub fn measure(options: &Options) -> Table {
    Table::new(format!("{} freezes, not run: they need Unix signals", options.freezes), Vec::new())
}
