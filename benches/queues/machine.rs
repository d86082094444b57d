//! The cores, the allocator and the speed of the machine at hand.

#[path = "../compare/affinity.rs"]
mod affinity;

use std::hint::black_box;
use std::ops::RangeInclusive;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::thread;
use std::time::Instant;

pub fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// From one thread to four times the cores.
pub fn thread_counts() -> Vec<usize> {
    let mut counts = vec![1, 2, cores(), 2 * cores(), 4 * cores()];
    counts.sort_unstable();
    counts.dedup();
    counts
}

pub fn description() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info
        .lines()
        .find_map(|line| line.strip_prefix("model name")?.split_once(':'))
        .map_or(std::env::consts::ARCH, |(_, model)| model.trim());
    format!("{} cores of {model}, {}", cores(), std::env::consts::OS)
}

/// Never inlined, so that every contestant runs the same instructions.
#[inline(never)]
pub fn work(steps: u32) {
    for _ in 0..steps {
        black_box(());
    }
}

/// The steps of `work` that take 50 to 100 ns.
pub static WORK_STEPS: LazyLock<RangeInclusive<u32>> = LazyLock::new(|| {
    const STEPS: u32 = 1 << 20;
    let mut times = [(); 31].map(|()| {
        let start = Instant::now();
        work(black_box(STEPS));
        start.elapsed()
    });
    times.sort_unstable();
    let steps_per_ns = f64::from(STEPS) / times[times.len() / 2].as_nanos() as f64;
    (50.0 * steps_per_ns) as u32..=(100.0 * steps_per_ns) as u32
});

/// Nanoseconds for a write on one core to be seen on another. It sets the price of contention, and
/// in a virtual machine it changes severalfold as the host moves the cores around.
pub fn hand_over_time() -> f64 {
    const TURNS: u32 = 2000;
    let turn = AtomicU32::new(0);
    let take_turns = |id: u32| {
        pin(id as usize);
        let mut start = None;
        for mine in (id..TURNS).step_by(2) {
            while !(0..10_000).any(|_| turn.load(SeqCst) == mine) {
                thread::yield_now();
            }
            start.get_or_insert_with(Instant::now);
            turn.store(mine + 1, SeqCst);
        }
        start.map_or(0, |start| start.elapsed().as_nanos()) as f64 / f64::from(TURNS)
    };
    thread::scope(|scope| {
        scope.spawn(|| take_turns(0));
        // The second thread's clock starts when both are running.
        scope.spawn(|| take_turns(1)).join().unwrap()
    })
}

/// Deals threads out to the allowed cores in turn. Otherwise a short run may share one core.
pub fn pin(thread: usize) {
    affinity::pin(thread % cores());
}

/// glibc merges small freed blocks lazily, which would bill one contestant for the one before.
pub fn tidy_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it has no preconditions.
    unsafe {
        libc::malloc_trim(0);
    }
}
