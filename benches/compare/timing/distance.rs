//! How far apart two cores are. A virtual machine's host changes that for seconds at a time.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::thread;
use std::time::Instant;

use crossbeam_utils::CachePadded;

use crate::affinity::pin;
use crate::figures::median;
use crate::machine::cores;

/// Between the hand-over of cores that share a cache and that of cores that do not.
const FAR_NANOS: f64 = 130.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Distance {
    Near,
    Far,
}

impl Distance {
    pub const BOTH: [Self; 2] = [Self::Near, Self::Far];

    /// The distance that both hand-overs show, or `None` if the cores moved between them.
    pub fn throughout(hand_overs: [f64; 2]) -> Option<Self> {
        Self::BOTH.into_iter().find(|it| hand_overs.iter().all(|&nanos| it.covers(nanos)))
    }

    fn covers(self, hand_over: f64) -> bool {
        match self {
            Self::Near => hand_over < FAR_NANOS,
            Self::Far => hand_over >= FAR_NANOS,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Near => "near",
            Self::Far => "far",
        }
    }
}

/// Nanoseconds for a write on the first core to be seen on the second. NaN with one core.
pub fn hand_over_nanos() -> f64 {
    const LAPS: u32 = 9;
    const TURNS_PER_LAP: u32 = 200;
    if cores() < 2 {
        return f64::NAN;
    }
    let turn = CachePadded::new(AtomicU32::new(0));
    let take_turns = |rank: u32| {
        pin(rank as usize);
        let time_lap = |lap: u32| {
            let start = Instant::now();
            for mine in (lap * TURNS_PER_LAP + rank..(lap + 1) * TURNS_PER_LAP).step_by(2) {
                // No spin hint, which can take longer than the hand-over.
                while std::hint::black_box(turn.load(Acquire)) != mine {}
                turn.store(mine + 1, Release);
            }
            start.elapsed().as_nanos() as f64 / f64::from(TURNS_PER_LAP)
        };
        // Leaves out the laps in which the other thread was starting or descheduled.
        median((0..LAPS).map(time_lap).collect())
    };
    thread::scope(|scope| {
        scope.spawn(|| take_turns(0));
        scope.spawn(|| take_turns(1)).join().expect("the probe panicked")
    })
}
