//! Wakers that run a test's code.

use futures::future::BoxFuture;
use std::pin::Pin;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, RawWaker, RawWakerVTable, Wake, Waker};

/// What can be done to a waker. Waking one by value is a `Wake` and then a `Drop`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Use {
    Clone,
    Wake,
    Drop,
}

type Hook = Box<dyn Fn(Use) + Send + Sync>;

/// A waker that calls `hook` on each use of it or of its clones. The last of them drops `hook`.
pub fn hooked(hook: impl Fn(Use) + Send + Sync + 'static) -> Waker {
    static TABLE: RawWakerVTable = RawWakerVTable::new(clone, wake, wake_by_ref, release);

    unsafe fn clone(data: *const ()) -> RawWaker {
        // SAFETY: `data` is from `Arc::into_raw`, and the waker being cloned holds a count.
        unsafe {
            (*data.cast::<Hook>())(Use::Clone);
            Arc::increment_strong_count(data.cast::<Hook>());
        }
        RawWaker::new(data, &TABLE)
    }

    unsafe fn wake(data: *const ()) {
        // SAFETY: `data` is from `Arc::into_raw`, and the waker gives up its count.
        let hook = unsafe { Arc::from_raw(data.cast::<Hook>()) };
        hook(Use::Wake);
        hook(Use::Drop);
    }

    unsafe fn wake_by_ref(data: *const ()) {
        // SAFETY: `data` is from `Arc::into_raw`, and the waker holds a count.
        unsafe { (*data.cast::<Hook>())(Use::Wake) }
    }

    unsafe fn release(data: *const ()) {
        // SAFETY: as in `wake`.
        unsafe { Arc::from_raw(data.cast::<Hook>())(Use::Drop) }
    }

    let hook: Arc<Hook> = Arc::new(Box::new(hook));
    // SAFETY: the table treats the pointer as an `Arc<Hook>`, which is `Send` and `Sync`.
    unsafe { Waker::new(Arc::into_raw(hook).cast(), &TABLE) }
}

/// A waker that runs `action` the first time that it or a clone is put to the use `when`.
pub fn once_on(when: Use, action: impl FnOnce() + Send + 'static) -> Waker {
    let action = Mutex::new(Some(action));
    hooked(move |used| {
        let action = action.lock().unwrap().take_if(|_| used == when);
        action.into_iter().for_each(|action| action());
    })
}

/// A waker whose last clone drops `value`.
pub fn owning(value: impl Send + Sync + 'static) -> Waker {
    hooked(move |_| _ = &value)
}

pub fn poll_with<F: Future + Unpin>(waker: &Waker, future: &mut F) -> Poll<F::Output> {
    Pin::new(future).poll(&mut Context::from_waker(waker))
}

/// A task that is polled inside its own waker.
pub struct Inline<T> {
    future: Mutex<Option<BoxFuture<'static, T>>>,
    output: Mutex<Option<T>>,
    /// Wake-ups that no poll has answered yet. Whoever raises it from 0 does the polling.
    wake_ups: AtomicUsize,
}

impl<T: Send + 'static> Inline<T> {
    pub fn spawn(future: impl Future<Output = T> + Send + 'static) -> Arc<Self> {
        let future = Mutex::new(Some(Box::pin(future) as BoxFuture<T>));
        let task = Arc::new(Self { future, output: Mutex::new(None), wake_ups: 0.into() });
        task.wake_by_ref();
        task
    }

    pub fn output(&self) -> Option<T> {
        self.output.lock().unwrap().take()
    }
}

impl<T: Send + 'static> Wake for Inline<T> {
    fn wake(self: Arc<Self>) {
        let mut answered = usize::from(self.wake_ups.fetch_add(1, SeqCst) == 0);
        while answered > 0 {
            let mut future = self.future.lock().unwrap();
            let outcome = future.as_mut().map(|future| poll_with(&self.clone().into(), future));
            if let Some(Poll::Ready(output)) = outcome {
                *future = None;
                *self.output.lock().unwrap() = Some(output);
            }
            drop(future);
            answered = self.wake_ups.fetch_sub(answered, SeqCst) - answered;
        }
    }
}

/// Runs `body` with a waker that only points at `slot`. Its clones are those of the waker in it.
pub fn lending<R>(slot: &Waker, body: impl FnOnce(&Waker) -> R) -> R {
    static TABLE: RawWakerVTable = RawWakerVTable::new(clone, wake, wake, |_| {});

    unsafe fn clone(data: *const ()) -> RawWaker {
        // SAFETY: `data` is `slot`, which outlives the only waker that has this table.
        let owned = std::mem::ManuallyDrop::new(unsafe { &*data.cast::<Waker>() }.clone());
        RawWaker::new(owned.data(), owned.vtable())
    }

    unsafe fn wake(data: *const ()) {
        // SAFETY: as in `clone`.
        unsafe { &*data.cast::<Waker>() }.wake_by_ref();
    }

    // SAFETY: the table treats the pointer as a `&Waker`, and `body` cannot keep the borrow.
    body(&unsafe { Waker::new(std::ptr::from_ref(slot).cast(), &TABLE) })
}
