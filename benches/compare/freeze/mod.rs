//! Whether a thread that is frozen at a random instant stops another. Unix only.

#[cfg(unix)]
mod signals;
#[cfg(unix)]
mod trial;

use crate::channels::{Capacity, describe};
use crate::options::Options;
use crate::table::Table;

pub const CAPACITIES: [Capacity; 2] = [None, Some(64)];
pub const STOPPED: &str = "other thread stopped";
const HEAP_GROWTH: &str = "most heap growth";

pub fn row_name(capacity: Capacity, what: &str) -> String {
    format!("{}: {what}", describe(capacity))
}

#[cfg(unix)]
pub fn measure(options: &Options) -> Table {
    use self::trial::{Fate, Trial};
    use crate::figures::Samples;
    use crate::table::{Row, Unit};

    let mut table = Table::new(format!("of {} freezes", options.freezes), Vec::new());
    for capacity in CAPACITIES.into_iter().filter(|&it| options.wants_row(&describe(it))) {
        crate::announce(&row_name(capacity, "freezes"));
        let trials =
            Samples::in_turns(&options.contenders, options.freezes, |it| it.run(&Trial, capacity));
        for (what, fate) in [
            (STOPPED, Fate::Stopped),
            ("stopped, frozen in the allocator", Fate::StoppedByAllocator),
            ("calls return, messages do not pass", Fate::Refused),
        ] {
            let count = trials.reduce(|all| all.iter().filter(|it| it.fate == fate).count() as f64);
            table.rows.push(Row::plain(row_name(capacity, what), Unit::Count, count));
        }
        let growth = trials.max(|it| it.heap_growth);
        table.rows.push(Row::plain(row_name(capacity, HEAP_GROWTH), Unit::Bytes, growth));
    }
    table
}

#[cfg(not(unix))]
pub fn measure(options: &Options) -> Table {
    Table::new(format!("{} freezes, not run: they need Unix signals", options.freezes), Vec::new())
}
