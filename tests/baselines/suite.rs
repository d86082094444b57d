//! What every queue must do. Sizes are chosen to cross the largest block, of 1024 slots, often.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

use crate::fifo::{Handle, Queue};
use crate::heap;
use crate::linearize::{Fifo, FifoOp, Recorder};
use crate::threads::{Meeting, OnExit, on_threads};

macro_rules! suite {
    ($($name:ident: $queue:ty,)*) => {$(
        mod $name {
            suite!(@tests $queue:
                keeps_order_on_one_thread
                delivers_exactly_once_and_in_order
                is_never_empty_after_own_enqueue
                is_linearizable
                drops_what_is_left_once
                drops_each_value_once_under_contention
                carries_zero_sized_values
                carries_overaligned_values
                survives_endless_polling
                frees_memory_in_use_and_on_drop
            );
        }
    )*};
    (@tests $queue:ty: $($test:ident)*) => {$(
        #[test]
        fn $test() {
            super::$test::<$queue>();
        }
    )*};
}

suite! {
    wfchan: crate::wfchan_queue::Shipped<_>,
    wfchan_patience_0: crate::wfchan_queue::Impatient<_>,
    kogan_petrank: crate::kogan_petrank::Queue<_>,
    giersch_nolte: crate::giersch_nolte::Queue<_>,
    gidenstam: crate::gidenstam::Queue<_>,
    hammerschmidt: crate::hammerschmidt::Queue<_>,
    michael_scott: crate::michael_scott::Queue<_>,
}

/// Counts its own drops.
struct Tracked(Arc<AtomicUsize>);

impl Drop for Tracked {
    fn drop(&mut self) {
        self.0.fetch_add(1, SeqCst);
    }
}

fn drop_counters(count: usize) -> Vec<Arc<AtomicUsize>> {
    (0..count).map(|_| Arc::default()).collect()
}

fn keeps_order_on_one_thread<Q: Queue<u64>>() {
    let queue = Q::new(3);
    // The rarely used handle finds its cursors many blocks out of date.
    let mut handles = [(); 3].map(|()| queue.handle());
    let mut model = VecDeque::new();
    let mut random = fastrand::Rng::with_seed(1);
    for value in 0..30_000 {
        let handle = &mut handles[if value % 4999 == 0 { 2 } else { random.usize(..2) }];
        let enqueue_percent = [50, 90, 5][value as usize / 5000 % 3];
        if random.u8(..100) < enqueue_percent {
            handle.enqueue(value);
            model.push_back(value);
        } else {
            assert_eq!(handle.dequeue(), model.pop_front());
        }
    }
}

fn delivers_exactly_once_and_in_order<Q: Queue<Box<(usize, usize)>>>() {
    const EACH: usize = 10_000;
    for (producers, consumers) in [(1, 1), (1, 4), (4, 1), (4, 4)] {
        let queue = Q::new(producers + consumers);
        let producing = AtomicUsize::new(producers);
        let received = on_threads(producers + consumers, |id| {
            let mut handle = queue.handle();
            let mut received = Vec::new();
            if id < producers {
                let _done = OnExit(|| _ = producing.fetch_sub(1, SeqCst));
                (0..EACH).for_each(|serial| handle.enqueue(Box::new((id, serial))));
                return received;
            }
            loop {
                let all_sent = producing.load(SeqCst) == 0;
                match handle.dequeue() {
                    Some(value) => received.push(*value),
                    None if all_sent => return received,
                    None => thread::yield_now(),
                }
            }
        });
        for values in &received {
            let in_order = |producer| values.iter().filter(|(id, _)| *id == producer).is_sorted();
            assert!((0..producers).all(in_order), "a producer's values were reordered");
        }
        let mut all = received.concat();
        all.sort_unstable();
        let sent = (0..producers).flat_map(|id| (0..EACH).map(move |serial| (id, serial)));
        assert!(all.into_iter().eq(sent), "a value was lost or duplicated");
    }
}

/// The queue stays nearly empty, where the two ends meet and every design is at its most delicate.
fn is_never_empty_after_own_enqueue<Q: Queue<usize>>() {
    const THREADS: usize = 4;
    const EACH: usize = 25_000;
    let queue = Q::new(THREADS);
    let received = on_threads(THREADS, |id| {
        let mut handle = queue.handle();
        Vec::from_iter((id * EACH..).take(EACH).map(|value| {
            handle.enqueue(value);
            handle.dequeue().expect("more was enqueued than dequeued")
        }))
    });
    let mut all = received.concat();
    all.sort_unstable();
    assert!(all.into_iter().eq(0..THREADS * EACH), "a value was lost or duplicated");
}

/// Many short histories on one queue, so that some of them straddle the end of a block.
fn is_linearizable<Q: Queue<u64>>() {
    const THREADS: usize = 3;
    const HISTORIES: usize = 300;
    const CALLS: usize = 8;
    let queue = Q::new(THREADS);
    let recorders = Vec::from_iter((0..HISTORIES).map(|_| Recorder::default()));
    let meeting = Meeting::new(THREADS);
    on_threads(THREADS, |id| {
        let _leave = OnExit(|| meeting.abandon());
        let mut handle = queue.handle();
        let mut random = fastrand::Rng::with_seed(id as u64);
        for recorder in &recorders {
            meeting.wait();
            for call in 0..CALLS {
                let value = (id * CALLS + call) as u64;
                if random.bool() {
                    recorder.record(|| {
                        handle.enqueue(value);
                        FifoOp::Enqueue(value)
                    });
                } else {
                    recorder.record(|| FifoOp::Dequeue(handle.dequeue()));
                }
            }
            meeting.wait();
            // Draining shows what was left, and starts the next history from empty.
            if id == 0 {
                for _ in 0..=THREADS * CALLS {
                    recorder.record(|| FifoOp::Dequeue(handle.dequeue()));
                }
            }
        }
    });
    for recorder in recorders {
        recorder.assert_linearizable(Fifo::default());
    }
}

fn drops_what_is_left_once<Q: Queue<Tracked>>() {
    for (sent, taken) in [(0, 0), (1, 0), (1, 1), (1024, 1024), (1025, 1024), (3000, 1500)] {
        let drops = drop_counters(sent);
        let queue = Q::new(1);
        let mut handle = queue.handle();
        drops.iter().for_each(|count| handle.enqueue(Tracked(count.clone())));
        (0..taken).for_each(|_| drop(handle.dequeue()));
        drop(handle);
        for (index, count) in drops.iter().enumerate() {
            assert_eq!(count.load(SeqCst), usize::from(index < taken));
        }
        drop(queue);
        assert!(drops.iter().all(|count| count.load(SeqCst) == 1));
    }
}

fn drops_each_value_once_under_contention<Q: Queue<Tracked>>() {
    const THREADS: usize = 4;
    let drops = drop_counters(24_000);
    let queue = Q::new(THREADS);
    on_threads(THREADS, |id| {
        // Handles come and go while the others are at work.
        for batch in drops.chunks(500).skip(id).step_by(THREADS) {
            let mut handle = queue.handle();
            for (index, count) in batch.iter().enumerate() {
                handle.enqueue(Tracked(count.clone()));
                if index % 8 != 0 {
                    drop(handle.dequeue());
                }
            }
        }
    });
    drop(queue);
    assert!(drops.iter().all(|count| count.load(SeqCst) == 1));
}

fn round_trip<T: Clone + PartialEq, Q: Queue<T>>(values: &[T]) {
    let queue = Q::new(1);
    let mut handle = queue.handle();
    values.iter().for_each(|value| handle.enqueue(value.clone()));
    let received = std::iter::from_fn(|| handle.dequeue()).take(values.len() + 1);
    assert!(received.eq(values.iter().cloned()));
}

fn carries_zero_sized_values<Q: Queue<()>>() {
    round_trip::<_, Q>(&[(); 2500]);
}

#[derive(Clone, PartialEq)]
#[repr(align(256))]
struct Overaligned([u16; 200]);

fn carries_overaligned_values<Q: Queue<Overaligned>>() {
    round_trip::<_, Q>(&Vec::from_iter((0..2500).map(|value| Overaligned([value; 200]))));
}

/// More polls than a 16-bit index can count, at the very end of a block.
fn survives_endless_polling<Q: Queue<u64>>() {
    let queue = Q::new(1);
    let mut handle = queue.handle();
    for value in 0..1030 {
        handle.enqueue(value);
        assert_eq!(handle.dequeue(), Some(value));
        if value == 1023 {
            assert!((0..70_000).all(|_| handle.dequeue().is_none()));
        }
    }
}

fn frees_memory_in_use_and_on_drop<Q: Queue<u64>>() {
    const VALUES: u64 = 100_000;
    // Whatever a queue sets up once for each thread is not a leak.
    round_trip::<_, Q>(&[0]);
    let before = heap::balance();
    let queue = Q::new(2);
    let (mut busy, idle) = (queue.handle(), queue.handle());
    for value in 0..VALUES {
        busy.enqueue(value);
        assert_eq!(busy.dequeue(), Some(value));
    }
    // With no reclamation, or with the idle handle holding it up, a value costs 8 bytes or more.
    let held = heap::balance() - before;
    assert!(held < 4 * VALUES as isize, "{held} bytes held by an empty queue");
    (0..3000).for_each(|value| busy.enqueue(value));
    drop((busy, idle));
    drop(queue);
    assert_eq!(heap::balance(), before);
}
