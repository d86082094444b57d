//! The time from send to receipt, at a fixed rate that does not wait for the receiver.

use std::thread;
use std::time::{Duration, Instant};

use crate::busy::{beside_hogs, stay_busy};
use crate::channels::{Capacity, Channel, Workload};
use crate::figures::Samples;
use crate::latency::{Latencies, Run, rows};
use crate::machine::{RUNTIME, Task, cores};
use crate::message::Tally;
use crate::options::Options;
use crate::table::Table;

const CAPACITY: Capacity = Some(1024);

/// When the sender sends, and how it waits for the next message to be due.
#[derive(Clone, Copy)]
struct Schedule {
    messages_per_second: u32,
    wait: fn(Duration),
}

const SLEEPING: Schedule = Schedule { messages_per_second: 50_000, wait: thread::sleep };
const BUSY: Schedule = Schedule { messages_per_second: 200_000, wait: stay_busy };

pub fn measure(options: &Options) -> Table {
    let mut table = Table::new("send to receipt", Vec::new());
    let cases = [
        ("busy sender, 200,000/s", BUSY, 0),
        ("sleeping sender, 50,000/s", SLEEPING, 0),
        ("beside hogs, 50,000/s", SLEEPING, cores()),
    ];
    for (name, schedule, hogs) in cases {
        if options.wants_row(name) {
            crate::announce(name);
            let workload = Delivery { length: options.sample_time(40, 70), schedule, hogs };
            // Many short turns, since where the scheduler puts the threads decides much of a turn.
            let runs = Samples::in_turns(&options.contenders, 4 * options.rounds, |it| {
                it.run(&workload, CAPACITY)
            });
            table.rows.extend(rows(name, &runs));
        }
    }
    table
}

struct Delivery {
    length: Duration,
    schedule: Schedule,
    hogs: usize,
}

impl Workload for Delivery {
    type Message = u64;
    type Output = Run;
    const WITH_DIRECT_WAKERS: bool = true;
    const ALWAYS_BOUNDED: bool = true;

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> Run {
        let (sender, mut receiver) = C::open(capacity);
        let epoch = Instant::now();
        let receive: Task<_> = Box::pin(async move {
            let (mut latencies, mut received) = (Latencies::default(), Tally::default());
            while let Some(stamp) = C::recv(&mut receiver).await {
                latencies.record(epoch.elapsed() - Duration::from_nanos(stamp));
                received.add(stamp);
            }
            (latencies, received)
        });
        let (latencies, cpu_nanos) = beside_hogs(self.hogs, || {
            let receiving = RUNTIME.spawn(receive);
            let sent =
                send_on_schedule(epoch, self.schedule, self.length, C::blocking_sender(sender));
            let (latencies, received) = RUNTIME.block_on(receiving).expect("the receiver panicked");
            received.assert_matches(sent);
            latencies
        });
        Run { latencies, cpu_nanos }
    }
}

/// Sends each message when it is due, stamped with the nanoseconds from `epoch` to its start.
///
/// A message starts when it is due, not when it is sent, so a slow send is charged to every
/// message that it holds up. Only oversleeping is left out, which is no fault of the channel.
fn send_on_schedule(
    epoch: Instant,
    schedule: Schedule,
    length: Duration,
    mut send: impl FnMut(u64),
) -> Tally {
    let interval = Duration::from_secs(1) / schedule.messages_per_second;
    // Gives the receiver and the hogs time to start.
    let first = epoch.elapsed() + Duration::from_millis(10);
    let mut awake_since = Duration::ZERO;
    let mut sent = Tally::default();
    for due in (0..).map(|index| first + interval * index).take_while(|&due| due <= first + length)
    {
        if let Some(early) = due.checked_sub(epoch.elapsed()) {
            (schedule.wait)(early);
            awake_since = epoch.elapsed();
        }
        let stamp = due.max(awake_since).as_nanos() as u64;
        send(stamp);
        sent.add(stamp);
    }
    sent
}
