//! The cores, clocks, threads and runtime that workloads run on.

use std::pin::Pin;
use std::sync::{Barrier, LazyLock};
use std::thread;
use std::time::{Duration, Instant};

use tokio::runtime::Runtime;

/// tokio's multi-thread runtime, with a worker for each core.
pub static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    builder.worker_threads(cores()).build().expect("a runtime")
});

pub fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// Boxed so that tokio's task machinery is compiled once, not for every channel and workload.
pub type Task<T> = Pin<Box<dyn Future<Output = T> + Send>>;
/// Boxed for the same reason as [`Task`].
pub type Job<'a, T> = Box<dyn FnOnce() -> T + Send + 'a>;

/// Spawns the tasks in order, and returns their results and the time until the last had ended.
pub fn run_tasks<T: Send + 'static>(tasks: Vec<Task<T>>) -> (Vec<T>, Duration) {
    let start = Instant::now();
    let timed = tasks.into_iter().map(|task| RUNTIME.spawn(async { (task.await, Instant::now()) }));
    let ended = RUNTIME.block_on(futures::future::try_join_all(timed));
    let (results, ends): (_, Vec<_>) = ended.expect("a task panicked").into_iter().unzip();
    (results, ends.into_iter().max().unwrap_or(start) - start)
}

/// Starts the jobs together on a thread each, and returns their results and the time from the
/// first start to the last end.
pub fn run_threads<T: Send>(jobs: Vec<Job<'_, T>>) -> (Vec<T>, Duration) {
    let barrier = &Barrier::new(jobs.len());
    let (results, (starts, ends)): (_, (Vec<_>, Vec<_>)) = thread::scope(|scope| {
        let spawn = |job| scope.spawn(move || time_job(job, barrier));
        let threads: Vec<_> = jobs.into_iter().map(spawn).collect();
        threads.into_iter().map(|thread| thread.join().expect("a thread panicked")).unzip()
    });
    let span = ends.into_iter().max().zip(starts.into_iter().min());
    (results, span.map_or(Duration::ZERO, |(end, start)| end - start))
}

fn time_job<T>(job: Job<'_, T>, barrier: &Barrier) -> (T, (Instant, Instant)) {
    barrier.wait();
    let start = Instant::now();
    (job(), (start, Instant::now()))
}

/// Whose CPU time to read.
pub enum CpuClock {
    Process,
    ThisThread,
}

impl CpuClock {
    /// User and system time so far, in nanoseconds.
    #[cfg(unix)]
    pub fn nanos(self) -> f64 {
        let clock = match self {
            Self::Process => libc::CLOCK_PROCESS_CPUTIME_ID,
            Self::ThisThread => libc::CLOCK_THREAD_CPUTIME_ID,
        };
        let mut time = std::mem::MaybeUninit::uninit();
        // SAFETY: the pointer is valid for writes, and a call that succeeds fills it.
        let time = unsafe {
            assert_eq!(libc::clock_gettime(clock, time.as_mut_ptr()), 0);
            time.assume_init()
        };
        time.tv_sec as f64 * 1e9 + time.tv_nsec as f64
    }

    /// Not measured on this platform.
    #[cfg(not(unix))]
    pub fn nanos(self) -> f64 {
        f64::NAN
    }
}
