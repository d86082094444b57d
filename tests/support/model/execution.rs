//! One run of a model, and the rare steps that the runs of a test have reached.

use super::{heap, memory, message, thread};
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::io::Write;
use std::sync::Once;

thread_local! {
    static NOTES: RefCell<BTreeMap<&'static str, u64>> = const { RefCell::new(BTreeMap::new()) };
    static HAS_PANICKED: Cell<bool> = const { Cell::new(false) };
    static EXECUTIONS: Cell<u64> = const { Cell::new(0) };
}

/// Runs bookkeeping whose allocations are not the model's.
pub fn unwatched<R>(work: impl FnOnce() -> R) -> R {
    let was_watching = heap::watch(false);
    let result = work();
    heap::watch(was_watching);
    result
}

/// Calls the checker, which may run other threads meanwhile.
pub fn in_checker<R>(call: impl FnOnce() -> R) -> R {
    let (was_watching, me) = (heap::watch(false), thread::current());
    memory::check_frees();
    let result = call();
    thread::set_current(me);
    heap::watch(was_watching);
    result
}

/// Runs `body` as an execution's first thread. It must join all that it spawns.
pub fn execute(body: impl FnOnce()) {
    EXECUTIONS.set(EXECUTIONS.get() + 1);
    memory::reset();
    thread::run_first(body);
    // The shipped code contains panics around wakers, where some of the checks run.
    assert!(!HAS_PANICKED.take(), "a check failed inside an alarm");
    message::assert_all_dropped();
    heap::end_execution();
}

pub fn note(step: &'static str) {
    if step == "gave way" {
        thread::count_giving_way();
    }
    unwatched(|| NOTES.with_borrow_mut(|notes| *notes.entry(step).or_default() += 1));
}

/// How often the step has been noted in this exploration.
pub fn noted(step: &str) -> u64 {
    NOTES.with_borrow(|notes| notes.get(step).copied().unwrap_or(0))
}

/// Runs a checker, and asserts that its executions took each of the `expected` rare steps.
pub fn explore(expected: &[&str], checker: impl FnOnce()) {
    report_panics_at_once();
    NOTES.take();
    EXECUTIONS.set(0);
    checker();
    println!("{} executions: {:?}", EXECUTIONS.get(), NOTES.with_borrow(Clone::clone));
    for step in expected {
        assert!(noted(step) != 0, "not reached: {step}");
    }
}

/// Unwinding through a broken queue may abort the process, and captured output would be lost.
fn report_panics_at_once() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        std::panic::set_hook(Box::new(|panic| {
            heap::watch(false);
            HAS_PANICKED.set(true);
            let (test, execution) = (std::thread::current(), EXECUTIONS.get());
            let test = test.name().unwrap_or("a model");
            let _ = writeln!(std::io::stderr(), "{test}, execution {execution}, {panic}");
        }));
    });
}
