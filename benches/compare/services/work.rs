//! Computation that stands for the handling of a message.

use std::hint::black_box;
use std::sync::LazyLock;
use std::time::Instant;

/// A count of steps and not a time, so that a descheduled thread still has all of it to do.
#[derive(Clone, Copy)]
pub struct Work {
    steps: u32,
}

static STEPS_PER_NANO: LazyLock<f64> = LazyLock::new(|| {
    let trial = Work { steps: 100_000 };
    let time = |_| {
        let start = Instant::now();
        black_box(trial).run();
        start.elapsed().as_nanos() as f64
    };
    f64::from(trial.steps) / (0..50).map(time).fold(f64::MAX, f64::min)
});

impl Work {
    pub fn lasting(nanos: u32) -> Self {
        Self { steps: (f64::from(nanos) * *STEPS_PER_NANO).ceil() as u32 }
    }

    /// Each step needs the one before, so its speed does not depend on where the code lies.
    #[inline(never)] // Every channel runs the same instructions.
    pub fn run(self) {
        let step = |state: u64, _| state.wrapping_mul(state).rotate_left(7);
        black_box((0..self.steps).fold(black_box(3), step));
    }
}
