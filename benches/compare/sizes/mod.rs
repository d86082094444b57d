//! How large a channel's futures are, and how much code it adds for each type of message.

mod code;

use crate::channels::Contender;
use crate::figures::Samples;
use crate::options::Options;
use crate::table::{Row, Table, Unit};

type Probe = fn(Contender) -> Option<f64>;

pub fn measure(options: &Options) -> Table {
    let probes: [(&str, Probe); 3] = [
        ("send future of a u64", |it| Some(future_bytes(it)?.0 as f64)),
        ("receive future of a u64", |it| Some(future_bytes(it)?.1 as f64)),
        ("code for each further message type", code::bytes_per_type),
    ];
    let mut table = Table::new("size", Vec::new());
    for (name, probe) in probes.into_iter().filter(|(name, _)| options.wants_row(name)) {
        crate::announce(name);
        let samples = Samples::untimed(&options.contenders, 1, probe);
        table.rows.push(Row::cost(name, Unit::Bytes, samples.max(|&bytes| bytes)));
    }
    table
}

/// Of the crate's own send and receive futures, which the adapters would wrap in larger ones.
fn future_bytes(contender: Contender) -> Option<(usize, usize)> {
    macro_rules! sizes {
        ($open:path, $send:ident, $recv:ident) => {{
            let (sender, receiver) = $open(1);
            Some((size_of_val(&sender.$send(0_u64)), size_of_val(&receiver.$recv())))
        }};
    }
    match contender {
        Contender::Wfchan => sizes!(wfchan::bounded, send, recv),
        Contender::DirectWakers => sizes!(wfchan_direct_wakers::bounded, send, recv),
        Contender::Flume => sizes!(flume::bounded, send_async, recv_async),
        Contender::AsyncChannel => sizes!(async_channel::bounded, send, recv),
        Contender::Kanal => sizes!(kanal::bounded_async, send, recv),
        Contender::Crossfire | Contender::Tokio => None,
    }
}
