//! Time and CPU time for each message, where many channels are in use and tasks often park.

mod actors;
mod fans;
mod one_core;
mod pipeline;
mod requests;
mod work;

use self::actors::Actors;
use self::fans::Fans;
use self::one_core::OneCore;
use self::pipeline::Pipeline;
use self::requests::Requests;
use crate::channels::{Capacity, Workload, describe};
use crate::machine::{ONE_THREAD_RUNTIME, RUNTIME, Span};
use crate::options::Options;
use crate::rounds::Case;
use crate::table::{Rivals, Unit};
use crate::timing::{Cost, Timings};

/// One sender and ten workers, most of which wake to find nothing.
pub const IDLE_WORKERS: &str = "1->10 idle workers (not in the mean)";

pub fn measure(options: &Options) -> Timings {
    const RIVALS: &[Rivals] = &[Rivals::TWO, Rivals::ASYNC_CHANNEL, Rivals::BEST];
    Timings::measure("services", RIVALS, cases(options), options)
}

/// Every channel passes the same number of messages, since that decides how warm its channels get.
fn cases(options: &Options) -> Vec<Case<Cost>> {
    let stretched = |messages: u32| (f64::from(messages) * options.stretch).ceil() as u64;
    let fans = |channels, senders, receivers, capacity, messages| {
        let name = format!("{channels} channels {senders}->{receivers}");
        let messages = stretched(messages);
        case(&name, Fans { channels, senders, receivers, messages }, Some(capacity), messages)
    };
    let actors = |groups, members, in_flight, capacity, messages| {
        let name = match groups {
            1 => format!("{members} actors, {in_flight} in flight"),
            _ => format!("{groups} groups of {members} actors, {in_flight} in flight"),
        };
        let messages = stretched(messages);
        case(&name, Actors { groups, members, in_flight, messages }, capacity, messages)
    };
    let requests = |flavour, runtime, messages| {
        let (clients, workers, messages) = (64, 4, stretched(messages));
        let name = format!("requests {clients}->{workers} on {flavour}");
        case(&name, Requests { clients, workers, runtime, messages }, Some(32), messages)
    };
    let pipeline = |stages, width, work_nanos: u32, capacity, messages| {
        let work = Unit::Nanos.format(work_nanos.into());
        let name = format!("pipeline {stages}x{width}, {work} of work");
        let messages = stretched(messages);
        case(&name, Pipeline { stages, width, work_nanos, messages }, Some(capacity), messages)
    };
    let mut cases = vec![
        fans(32, 4, 1, 1, 40_000),
        fans(32, 10, 1, 8, 100_000),
        fans(8, 16, 1, 16, 100_000),
        fans(48, 8, 1, 64, 400_000),
        fans(32, 1, 4, 4, 80_000),
        fans(24, 1, 8, 256, 500_000),
        actors(64, 3, 1, Some(4), 100_000),
        actors(32, 5, 4, Some(16), 100_000),
        actors(1, 200, 8, Some(16), 80_000),
        actors(1, 200, 256, Some(256), 100_000),
        actors(1, 20_000, 16, Some(16), 40_000),
        actors(1, 20_000, 20_000, None, 60_000),
        requests("current_thread", &ONE_THREAD_RUNTIME, 20_000),
        requests("multi_thread", &RUNTIME, 20_000),
        pipeline(4, 1, 100, 64, 25_000),
        pipeline(3, 4, 1000, 16, 8000),
        pipeline(3, 2, 3000, 4, 3000),
    ];
    if cfg!(target_os = "linux") {
        let messages = stretched(4000);
        cases.push(case("2 threads on one core", OneCore { messages }, Some(1), messages));
    }
    let messages = stretched(30_000);
    let idle = Fans { channels: 1, senders: 1, receivers: 10, messages };
    cases.push(case(IDLE_WORKERS, idle, Some(8), messages).outside_mean());
    cases
}

fn case(
    name: &str,
    workload: impl Workload<Output = Span> + 'static,
    capacity: Capacity,
    messages: u64,
) -> Case<Cost> {
    Case::new(format!("{name}, {}", describe(capacity)), move |contender| {
        Some(Cost::per_message(contender.run(&workload, capacity)?, messages))
    })
}
