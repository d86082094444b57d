//! The cores, clocks, threads and runtime that workloads run on.

use std::pin::Pin;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Barrier, LazyLock};
use std::thread;
use std::time::{Duration, Instant};

use tokio::runtime::Runtime;

/// tokio's multi-thread runtime, with a worker for each core.
pub fn new_runtime() -> Runtime {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    builder.worker_threads(cores()).build().expect("a runtime")
}

pub static RUNTIME: LazyLock<Runtime> = LazyLock::new(new_runtime);

/// tokio's runtime that keeps every task on the thread that waits for them.
pub static ONE_THREAD_RUNTIME: LazyLock<Runtime> =
    LazyLock::new(|| tokio::runtime::Builder::new_current_thread().build().expect("a runtime"));

pub fn cores() -> usize {
    // Read once, since a pinned thread would see only its own.
    static CORES: LazyLock<usize> =
        LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));
    *CORES
}

/// Boxed so that tokio's task machinery is compiled once, not for every channel and workload.
pub type Task<T> = Pin<Box<dyn Future<Output = T> + Send>>;
/// Boxed for the same reason as [`Task`].
pub type Job<'a, T> = Box<dyn FnOnce() -> T + Send + 'a>;

/// What a run cost.
#[derive(Clone, Copy)]
pub struct Span {
    pub elapsed: Duration,
    pub cpu_nanos: f64,
}

/// Reads the clock and the whole process's CPU time.
pub struct Stopwatch {
    cpu_before: f64,
    start: Instant,
}

impl Stopwatch {
    pub fn start() -> Self {
        Self { cpu_before: CpuClock::Process.nanos(), start: Instant::now() }
    }

    pub fn stop_at(self, end: Instant) -> Span {
        Span { elapsed: end - self.start, cpu_nanos: CpuClock::Process.nanos() - self.cpu_before }
    }
}

/// [`run_tasks_on`] the multi-thread runtime.
pub fn run_tasks<T: Send + 'static>(tasks: Vec<Task<T>>) -> (Vec<T>, Span) {
    run_tasks_on(&RUNTIME, tasks)
}

/// Spawns the tasks in order, and times them until the last has ended.
pub fn run_tasks_on<T: Send + 'static>(runtime: &Runtime, tasks: Vec<Task<T>>) -> (Vec<T>, Span) {
    let stopwatch = Stopwatch::start();
    let spawn = |task: Task<T>| runtime.spawn(async { (task.await, Instant::now()) });
    let running: Vec<_> = tasks.into_iter().map(spawn).collect();
    let (results, ends): (_, Vec<_>) = runtime
        .block_on(async {
            let mut ended = Vec::with_capacity(running.len());
            for task in running {
                ended.push(task.await.expect("a task panicked"));
            }
            ended
        })
        .into_iter()
        .unzip();
    (results, stopwatch.stop_at(ends.into_iter().max().expect("a task")))
}

/// Starts the jobs together on a thread each, and times them from the first start to the last end.
pub fn run_threads<T: Send>(jobs: Vec<Job<'_, T>>) -> (Vec<T>, Span) {
    let line = &StartLine::new(jobs.len());
    let (results, timings): (_, Vec<_>) = thread::scope(|scope| {
        let spawn = |job| scope.spawn(move || line.time(job));
        let threads: Vec<_> = jobs.into_iter().map(spawn).collect();
        threads.into_iter().map(|thread| thread.join().expect("a thread panicked")).unzip()
    });
    let start = timings.iter().map(|it| it.start).min().expect("a job");
    let span = Span {
        elapsed: timings.iter().map(|it| it.end).fold(start, Instant::max) - start,
        cpu_nanos: timings.iter().map(|it| it.cpu_nanos).sum(),
    };
    (results, span)
}

struct Timing {
    start: Instant,
    end: Instant,
    cpu_nanos: f64,
}

struct StartLine {
    threads: usize,
    barrier: Barrier,
    steps: AtomicUsize,
}

impl StartLine {
    fn new(threads: usize) -> Self {
        Self { threads, barrier: Barrier::new(threads), steps: AtomicUsize::new(0) }
    }

    fn time<T>(&self, job: Job<'_, T>) -> (T, Timing) {
        let each_has_a_core = self.threads <= cores();
        self.barrier.wait();
        if each_has_a_core {
            self.spread_over_cores();
        }
        let (cpu_before, start) = (CpuClock::ThisThread.nanos(), Instant::now());
        let (result, end) = (job(), Instant::now());
        let cpu_nanos = CpuClock::ThisThread.nanos() - cpu_before;
        (result, Timing { start, end, cpu_nanos })
    }

    /// Threads often wake on one core, and would pass a short sample there without contending.
    /// Spinning in lockstep ends quickly only once the scheduler has moved them apart.
    fn spread_over_cores(&self) {
        let give_up = Instant::now() + Duration::from_millis(200);
        for step in 1..=100 {
            self.steps.fetch_add(1, SeqCst);
            while self.steps.load(SeqCst) < step * self.threads && Instant::now() < give_up {}
        }
    }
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
