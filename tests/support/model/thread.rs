//! A model's threads: their thread-locals and their steps.

use super::execution::{in_checker, unwatched};
use super::site::{Kind, Site};
use super::{heap, memory};
use crate::backend;
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::rc::Rc;

/// No operation comes near this, unless it spins.
const RUNAWAY: usize = 5000;

/// What a thread has done since it last called `take_steps`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Steps {
    pub all: usize,
    pub locks: usize,
    pub times_given_way: usize,
}

/// Which step to come before, and what to do there.
type Interruption = (fn(Site) -> bool, Box<dyn FnOnce()>);

struct Local {
    key: usize,
    needs_drop: bool,
    /// `None` once it is destroyed.
    value: Option<Rc<dyn Any>>,
}

#[derive(Default)]
struct Thread {
    locals: Vec<Local>,
    steps: Steps,
    trace: Option<Vec<Site>>,
    interruption: Option<Interruption>,
}

thread_local! {
    /// Leaked if the execution fails, since thread-local destructors need the checker.
    static THREADS: RefCell<ManuallyDrop<Vec<Thread>>> = RefCell::default();
    static UNJOINED: Cell<usize> = const { Cell::new(0) };
    static CURRENT: Cell<usize> = const { Cell::new(0) };
}

/// Threads are numbered from 0, in the order of their spawning.
pub fn current() -> usize {
    CURRENT.get()
}

/// Whether all other threads so far have been joined.
pub fn is_alone() -> bool {
    UNJOINED.get() == 0
}

pub(super) fn set_current(number: usize) {
    CURRENT.set(number);
}

fn with_current<R>(access: impl FnOnce(&mut Thread) -> R) -> R {
    THREADS.with_borrow_mut(|threads| access(&mut threads[current()]))
}

pub(super) fn run_first(body: impl FnOnce()) {
    THREADS.set(ManuallyDrop::new(vec![Thread::default()]));
    UNJOINED.set(0);
    run(0, body);
    drop(ManuallyDrop::into_inner(THREADS.take()));
}

fn run(number: usize, body: impl FnOnce()) {
    set_current(number);
    heap::watch(true);
    body();
    let next_to_destroy = |thread: &mut Thread| {
        thread.locals.iter_mut().filter(|local| local.needs_drop).find_map(|it| it.value.take())
    };
    while let Some(value) = with_current(next_to_destroy) {
        drop(value);
    }
    heap::watch(false);
    memory::check_frees();
}

pub struct JoinHandle {
    pub number: usize,
    handle: backend::JoinHandle<()>,
}

pub fn spawn(body: impl FnOnce() + Send + 'static) -> JoinHandle {
    in_checker(|| {
        if is_alone() {
            memory::share_all();
        }
        UNJOINED.set(UNJOINED.get() + 1);
        let number = THREADS.with_borrow_mut(|threads| {
            threads.push(Thread::default());
            threads.len() - 1
        });
        JoinHandle { number, handle: backend::spawn(move || run(number, body)) }
    })
}

impl JoinHandle {
    pub fn join(self) {
        in_checker(|| self.handle.join().unwrap());
        UNJOINED.set(UNJOINED.get() - 1);
    }
}

/// Lets the checker switch threads where there is no atomic access.
pub(super) fn pause_at(site: Site) {
    // A checker that tracks causality finds an overlap there as a data race, without a switch.
    if !backend::TRACKS_CAUSALITY && backend::may_switch_before(site) {
        in_checker(backend::switch);
    }
}

pub(super) fn count_giving_way() {
    with_current(|thread| thread.steps.times_given_way += 1);
}

/// The steps that `work` takes.
pub fn trace(work: impl FnOnce()) -> Vec<Site> {
    with_current(|thread| thread.trace = Some(Vec::new()));
    work();
    with_current(|thread| thread.trace.take()).unwrap()
}

pub(super) fn count_step(site: Site) {
    let (steps, interruption) = with_current(|thread| {
        thread.steps.all += 1;
        if let Some(trace) = &mut thread.trace {
            unwatched(|| trace.push(site));
        }
        thread.steps.locks += usize::from(matches!(site.kind, Kind::Lock));
        (thread.steps.all, thread.interruption.take_if(|(comes_before, _)| comes_before(site)))
    });
    assert!(steps != RUNAWAY, "no progress in {RUNAWAY} steps, at {}", site.location);
    if let Some((_, interruption)) = interruption {
        interruption();
    }
}

pub fn steps() -> Steps {
    with_current(|thread| thread.steps)
}

pub fn take_steps() -> Steps {
    with_current(|thread| std::mem::take(&mut thread.steps))
}

/// Runs `work`, and nests `interruption` in it just before the first step that matches.
pub fn interrupted<R>(
    before: fn(Site) -> bool,
    interruption: impl FnOnce() + 'static,
    work: impl FnOnce() -> R,
) -> R {
    with_current(|thread| thread.interruption = Some((before, Box::new(interruption))));
    let result = work();
    drop(with_current(|thread| thread.interruption.take()));
    result
}

/// Like std's: a value with a destructor is out of reach once that has begun.
pub struct LocalKey<T>(pub fn() -> T);

#[derive(Debug)]
pub struct AccessError;

impl<T: 'static> LocalKey<T> {
    pub fn try_with<R>(&'static self, access: impl FnOnce(&T) -> R) -> Result<R, AccessError> {
        let key = std::ptr::from_ref(self).addr();
        let value = with_current(|thread| {
            if let Some(local) = thread.locals.iter().find(|local| local.key == key) {
                return local.value.clone();
            }
            unwatched(|| {
                let value: Option<Rc<dyn Any>> = Some(Rc::new(self.0()));
                let needs_drop = std::mem::needs_drop::<T>();
                thread.locals.push(Local { key, needs_drop, value: value.clone() });
                value
            })
        });
        Ok(access(value.ok_or(AccessError)?.downcast_ref().unwrap()))
    }
}
