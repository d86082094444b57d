//! Instructions and atomic steps for one message. Neither depends on how busy the machine is.

mod callgrind;
mod exchange;

use self::callgrind::Counts;
use self::exchange::{Exchange, MESSAGES};
use crate::channels::Contender;
use crate::figures::Samples;
use crate::options::Options;
use crate::table::{Row, Table, Unit};

/// Makes this program run one exchange on one channel, which the next two arguments name.
pub const CHILD_FLAG: &str = "--under-callgrind";

const CHANNELS: [Contender; 5] = [
    Contender::Wfchan,
    Contender::DirectWakers,
    Contender::Flume,
    Contender::AsyncChannel,
    Contender::Kanal,
];

pub fn measure(options: &Options) -> Table {
    if !callgrind::is_installed() {
        eprintln!("warning: instructions are not counted, because valgrind was not found");
        return Table::new("instructions", Vec::new());
    }
    let (mut instructions, mut atomic_steps) = (Vec::new(), Vec::new());
    for exchange in Exchange::ALL.into_iter().filter(|it| options.wants_row(it.name())) {
        let name = exchange.name();
        crate::announce(name);
        let counts = Samples::untimed(&options.contenders, 1, |it| {
            CHANNELS.contains(&it).then(|| callgrind::count(&[CHILD_FLAG, it.name(), name]))
        });
        let row = |what, unit, total: fn(&Counts) -> f64| {
            let per_message = counts.max(|it| total(it) / MESSAGES as f64);
            Row::cost(format!("{name}: {what}"), unit, per_message)
        };
        instructions.push(row("instructions", Unit::Count, |it| it.instructions));
        atomic_steps.push(row("atomic steps", Unit::Plain, |it| it.atomic_steps));
    }
    instructions.append(&mut atomic_steps);
    Table::new("for one message", instructions)
}

/// What [`CHILD_FLAG`] asks for.
pub fn run_as_child(channel: &str, exchange: &str) {
    let contender = Contender::ALL.into_iter().find(|it| it.name() == channel);
    let exchange = Exchange::ALL.into_iter().find(|it| it.name() == exchange);
    let exchange = exchange.expect("the name of an exchange");
    contender.expect("the name of a channel").run(&exchange, Some(exchange.capacity()));
}
