//! What a round of traffic consists of, and how rounds are repeated.

use crate::watchdog::watched;
use fastrand::Rng;
use std::time::{Duration, Instant};

/// `None` is unbounded.
pub const CAPACITIES: [Option<usize>; 6] =
    [None, Some(0), Some(1), Some(3), Some(64), Some(usize::MAX)];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SendForm {
    Async,
    Blocking,
    Try,
    Timeout,
    Cancelled,
    Force,
    Reserve,
    ReserveOwned,
    TryReserve,
    CancelledReserve,
    DroppedPermit,
    Sink,
    CancelledSink,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BatchForm {
    Async,
    Blocking,
    Try,
    Cancelled,
    Reserve,
    CancelledReserve,
}

const BATCH_FORMS: &[BatchForm] = {
    use BatchForm::*;
    &[Async, Blocking, Try, Cancelled, Reserve, CancelledReserve]
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RecvForm {
    Async,
    Blocking,
    Try,
    Timeout,
    Cancelled,
    Many,
    ManyBlocking,
    TryMany,
    CancelledMany,
    Stream,
    AbandonedStream,
}

const SEND_FORMS: &[SendForm] = {
    use SendForm::*;
    &[
        Async,
        Blocking,
        Try,
        Timeout,
        Cancelled,
        Force,
        Reserve,
        ReserveOwned,
        TryReserve,
        CancelledReserve,
        DroppedPermit,
        Sink,
        CancelledSink,
    ]
};

const RECV_FORMS: &[RecvForm] = {
    use RecvForm::*;
    &[
        Async,
        Blocking,
        Try,
        Timeout,
        Cancelled,
        Many,
        ManyBlocking,
        TryMany,
        CancelledMany,
        Stream,
        AbandonedStream,
    ]
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    /// The channel stays open until all is received, so that no close can hide a lost wake-up.
    Drained,
    /// The last producer's departure closes the channel.
    SendersLeave,
    /// One producer closes the channel while the others send.
    Closed,
    /// The consumers leave while the producers send.
    ReceiversLeave,
}

#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub seed: u64,
    pub capacity: Option<usize>,
    pub producers: usize,
    pub consumers: usize,
    /// Sends that each producer attempts.
    pub quota: usize,
    /// Each call picks one of these at random.
    pub sends: &'static [SendForm],
    pub recvs: &'static [RecvForm],
    /// For one send in eight, if there are any.
    pub batches: &'static [BatchForm],
    pub ending: Ending,
    /// Each worker moves to a new thread every few calls.
    pub churns: bool,
}

impl Plan {
    /// Every form and any ending, on a few threads. Consecutive seeds go through the capacities.
    pub fn random(seed: u64) -> Self {
        use Ending::*;
        let mut rng = Rng::with_seed(seed);
        Self {
            seed,
            capacity: CAPACITIES[seed as usize % CAPACITIES.len()],
            producers: rng.usize(1..=4),
            consumers: rng.usize(1..=4),
            quota: rng.choice([3, 20, 150]).unwrap(),
            sends: SEND_FORMS,
            recvs: RECV_FORMS,
            batches: BATCH_FORMS,
            ending: rng.choice([Drained, SendersLeave, Closed, ReceiversLeave]).unwrap(),
            churns: false,
        }
    }
}

/// Runs `round` under the watchdog with the seeds 0, 1, 2 and so on: for every capacity twice, and
/// then for as long as a short time allows.
pub fn repeat(round: impl Fn(u64) + Copy + Send + 'static) {
    let end = Instant::now() + Duration::from_millis(500);
    for seed in (0..).take_while(|&seed| seed < 2 * CAPACITIES.len() || Instant::now() < end) {
        watched(format!("seed {seed}"), move || round(seed as u64));
    }
}
