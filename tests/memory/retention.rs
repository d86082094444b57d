//! Memory comes back, and nothing grows.

use crate::meter::{live_bytes, metered, own_calls_in};
use crate::rig::*;
use crate::task::Task;
use futures::{SinkExt, StreamExt};
use std::sync::{Barrier, Mutex};
use std::time::Duration;
use wfchan::{Receiver, Sender};

/// The most that an emptied channel of `u64` may keep, spare segments included.
const IDLE_BYTES: usize = 64 << 10;

/// Checks that `step`, after a first few times, leaves exactly as much allocated as it found.
#[track_caller]
fn assert_no_growth(times: usize, mut step: impl FnMut()) {
    (0..3).for_each(|_| step());
    let before = live_bytes();
    (0..times).for_each(|_| step());
    assert_eq!(live_bytes(), before);
}

#[test]
fn memory_returns_after_a_burst_with_idle_clones_alive() {
    on(ROOMY, |capacity| {
        let before = live_bytes();
        let (tx, rx) = open(capacity);
        let idle = [(); 10].map(|()| (tx.clone(), rx.clone()));
        for (tx, rx) in &idle {
            fill(tx, 1);
            take(rx, 1);
        }
        for in_one_batch in [false, true] {
            fill(&tx, BURST);
            assert!(live_bytes() - before > BURST * size_of::<u64>());
            match in_one_batch {
                true => assert_eq!(rx.try_recv_many(&mut Vec::new(), BURST), Ok(BURST)),
                false => take(&rx, BURST),
            }
            assert!(live_bytes() - before <= IDLE_BYTES, "{}", live_bytes() - before);
        }
    });
}

#[test]
fn memory_returns_after_a_burst_with_idle_threads_alive() {
    on(ROOMY, |capacity| {
        let before = live_bytes();
        let (tx, rx) = open(capacity);
        let (next_role, phase) = (Mutex::new(0..), Barrier::new(4));
        let kept = Mutex::new(None);
        on_threads(4, || {
            let is_busy = next_role.lock().unwrap().next() == Some(0);
            metered(|| fill(&tx, 1));
            metered(|| take(&rx, 1));
            phase.wait();
            if is_busy {
                metered(|| fill(&tx, BURST));
                metered(|| take(&rx, BURST));
                *kept.lock().unwrap() = Some(live_bytes() - before);
            }
            phase.wait();
        });
        let kept = kept.into_inner().unwrap().unwrap();
        assert!(kept <= IDLE_BYTES, "{kept}");
    });
}

#[test]
fn a_bounded_channel_keeps_only_what_it_has_needed_twice() {
    on(&[Some(BURST)], |capacity| {
        let before = live_bytes();
        let channel = open_for(capacity);
        (0..10).for_each(|_| pass::<1>(&channel, BURST / 20));
        pass(&channel, BURST);
        (0..10).for_each(|_| pass(&channel, BURST / 20));
        let kept = live_bytes() - before;
        assert!(kept <= BURST / 20 * 18 + IDLE_BYTES, "{kept}");
    });
}

/// Sends `up` and receives `down` in turn, until the backlog has moved by `distance`.
fn sawtooth((tx, rx): &(Sender<u64>, Receiver<u64>), (up, down): (usize, usize), distance: usize) {
    (0..distance / up.abs_diff(down)).for_each(|_| (fill(tx, up), take(rx, down)).1);
}

#[test]
fn a_backlog_that_dips_on_its_way_up_or_down_is_one_burst() {
    fn test(capacity: Capacity, peak: usize, rise: (usize, usize), fall: (usize, usize)) {
        let before = live_bytes();
        let channel = open(capacity);
        sawtooth(&channel, rise, peak);
        sawtooth(&channel, fall, peak);
        assert!(channel.1.is_empty());
        let kept = live_bytes() - before;
        assert!(kept < IDLE_BYTES, "{kept} bytes after {rise:?} and {fall:?}");
    }

    on(&[Some(2 * MILLION)], |capacity| {
        test(capacity, MILLION, (4000, 2000), (0, 1));
        test(capacity, BURST, (1, 0), (2000, 4000));
        test(capacity, BURST, (50_000, 40_000), (40_000, 50_000));
        test(capacity, BURST / 5, (5000, 4800), (4800, 5000));
    });
}

#[test]
fn a_backlog_that_swings_and_never_goes_stops_calling_the_allocator() {
    on(&[Some(20_000)], |capacity| {
        for (floor, swing) in [(200, 19_800), (10_000, 10_000), (16_000, 3000)] {
            let (tx, rx) = open(capacity);
            fill(&tx, floor);
            let swings = |count| (0..count).for_each(|_| (fill(&tx, swing), take(&rx, swing)).1);
            swings(24 * (floor + swing) / swing);
            assert_eq!(own_calls_in(|| swings(10)), 0, "{swing} above {floor}");
        }
    });
}

#[test]
fn an_unbounded_channel_keeps_nothing_for_its_bursts() {
    on(&[None, Some(usize::MAX)], |capacity| {
        let before = live_bytes();
        let channel = open_for(capacity);
        (0..10).for_each(|_| pass::<1>(&channel, BURST / 10));
        assert!(live_bytes() - before <= 8 << 10, "{}", live_bytes() - before);
    });
}

#[test]
fn memory_returns_when_the_last_receiver_goes() {
    on(ROOMY, |capacity| {
        let before = live_bytes();
        let (tx, rx) = open(capacity);
        fill(&tx, BURST);
        drop(rx);
        assert!(live_bytes() - before <= IDLE_BYTES, "{}", live_bytes() - before);
    });
}

#[test]
fn memory_returns_after_a_crowd_of_waiters() {
    on(FILLABLE, |capacity| {
        let (tx, rx) = full(capacity);
        let before = live_bytes();
        let mut sends = Vec::from_iter((0..5000).map(|_| tx.send(7)));
        sends.iter_mut().for_each(|send| drop(Task::waiting_on(send)));
        drop(sends);
        take(&rx, capacity.unwrap());
        let mut receives = Vec::from_iter((0..5000).map(|_| rx.recv()));
        receives.iter_mut().for_each(|receive| drop(Task::waiting_on(receive)));
        let sent = (0..5000).take_while(|_| tx.try_send(7).is_ok()).count();
        drop(receives);
        take(&rx, sent);
        assert!(live_bytes() <= before + (8 << 10), "{}", live_bytes() - before);
    });
}

#[test]
fn finished_threads_leave_nothing_that_grows() {
    on(BUFFERED, |capacity| {
        let (tx, rx) = open(capacity);
        let most_kept_over = |threads| {
            let kept = (0..threads).map(|_| {
                on_threads(1, || metered(|| (0..16).for_each(|_| (fill(&tx, 1), take(&rx, 1)).1)));
                live_bytes()
            });
            kept.max().unwrap()
        };
        let early = most_kept_over(300);
        assert!(most_kept_over(600) <= early);
    });
}

#[test]
fn cancelled_futures_and_timeouts_leave_nothing_that_grows() {
    const MOMENT: Duration = Duration::from_micros(10);
    on(ALL, |capacity| {
        let (tx, rx) = open(capacity);
        assert_no_growth(2000, || {
            Task::waiting_on(&mut rx.recv());
            Task::waiting_on(&mut rx.recv_many(&mut Vec::new(), 9));
            Task::waiting_on(&mut rx.clone().next());
            Task::waiting_on(&mut tx.closed());
        });
        assert_no_growth(50, || assert!(rx.recv_timeout(MOMENT).is_err()));
    });
    on(FILLABLE, |capacity| {
        let (tx, _rx) = full(capacity);
        assert_no_growth(2000, || {
            Task::waiting_on(&mut tx.send(7));
            Task::waiting_on(&mut tx.reserve());
            Task::waiting_on(&mut tx.clone().reserve_owned());
            Task::waiting_on(&mut tx.clone().into_sink().send(7));
        });
        assert_no_growth(50, || assert!(tx.send_timeout(7, MOMENT).is_err()));
    });
}

/// The most that is allocated at any point between `times` steps.
fn peak_over(times: usize, mut step: impl FnMut()) -> usize {
    (0..times).map(|_| (step(), live_bytes()).1).max().unwrap()
}

/// Cancels `count` waits, each of them once the next has begun if they are to `overlap`.
fn assert_cancelling_does_not_grow<F: Future + Unpin>(
    count: usize,
    overlap: bool,
    start: impl Fn() -> F,
) {
    let (task, mut previous) = (Task::new(), None);
    let mut step = || {
        let mut future = start();
        assert!(task.poll(&mut future).is_pending());
        previous = overlap.then_some(future);
    };
    let early = peak_over(5000, &mut step);
    let late = peak_over(count, &mut step);
    assert!(late <= early, "{} more bytes", late - early);
}

/// With the next test, this cancels a million waits.
#[test]
fn cancelled_waits_leave_nothing_that_grows() {
    on(&[Some(1)], |capacity| {
        let (tx, rx) = open(capacity);
        assert_cancelling_does_not_grow(MILLION / 4, false, || rx.recv());
        fill(&tx, 1);
        assert_cancelling_does_not_grow(MILLION / 4, false, || tx.send(7));
    });
}

#[test]
fn cancelled_waits_behind_one_that_stays_leave_nothing_that_grows() {
    on(&[Some(0), Some(1)], |capacity| {
        let count = if capacity == Some(0) { MILLION / 100 } else { MILLION / 8 };
        for overlap in [false, true] {
            let (tx, rx) = open(capacity);
            let mut first = rx.recv();
            let task = Task::waiting_on(&mut first);
            assert_cancelling_does_not_grow(count, overlap, || rx.recv());
            fill(&tx, 1);
            assert!(task.is_woken() && task.poll(&mut first).is_ready());

            fill(&tx, capacity.unwrap());
            let mut first = tx.send(7);
            let task = Task::waiting_on(&mut first);
            assert_cancelling_does_not_grow(count, overlap, || tx.send(7));
            take(&rx, 1);
            assert!(task.is_woken() && task.poll(&mut first).is_ready());
        }
    });
}

/// Parks `count` futures, and lets them go: served in turn, or cancelled in a random order.
fn crowd<F: Future + Unpin>(count: usize, start: impl Fn() -> F, serve: Option<&dyn Fn()>) {
    let task = Task::new();
    let mut futures = Vec::from_iter((0..count).map(|_| start()));
    futures.iter_mut().for_each(|future| assert!(task.poll(future).is_pending()));
    match serve {
        Some(serve) => futures.into_iter().for_each(|mut future| {
            serve();
            assert!(task.poll(&mut future).is_ready());
        }),
        None => fastrand::Rng::with_seed(1).shuffle(&mut futures),
    }
}

#[test]
fn memory_returns_when_100_000_waiters_have_left() {
    on(&[Some(0), Some(1)], |capacity| {
        let count = if capacity == Some(0) { BURST / 20 } else { BURST };
        let before = live_bytes();
        let (tx, rx) = open(capacity);
        let check =
            |what| assert!(live_bytes() - before <= 16 << 10, "{what}: {}", live_bytes() - before);
        crowd(count / 10, || rx.recv(), Some(&|| fill(&tx, 1)));
        check("served receives");
        let mut stays = rx.recv();
        Task::waiting_on(&mut stays);
        crowd(count, || rx.recv(), None);
        check("cancelled receives, behind one that stays");
        drop(stays);

        fill(&tx, capacity.unwrap());
        crowd(count, || tx.send(7), Some(&|| take(&rx, 1)));
        check("served sends");
        crowd(count / 10, || tx.send(7), None);
        check("cancelled sends");
        crowd(count / 10, || tx.closed(), None);
        check("cancelled waits for the close");
    });
}

#[test]
fn a_waiter_that_came_last_does_not_keep_the_memory_of_the_crowd_before_it() {
    on(&[Some(0), Some(1)], |capacity| {
        let before = live_bytes();
        let (_tx, rx) = open(capacity);
        let mut receives = Vec::from_iter((0..BURST / 5).map(|_| rx.recv()));
        receives.iter_mut().for_each(|receive| drop(Task::waiting_on(receive)));
        let _last = receives.pop();
        drop(receives);
        assert!(live_bytes() - before <= 16 << 10, "{}", live_bytes() - before);
    });
}

#[test]
fn everything_is_freed_whichever_handle_goes_last() {
    on(ALL, |capacity| {
        for last in 0..4 {
            let before = live_bytes();
            let (tx, rx) = open(capacity);
            fill(&tx, capacity.unwrap_or(5000).min(5000));
            on_threads(3, || metered(|| _ = (rx.try_recv(), tx.force_send(7))));
            let (weak_tx, weak_rx) = (tx.downgrade(), rx.downgrade());
            let mut handles: Vec<Box<dyn Send>> =
                vec![Box::new(tx), Box::new(rx), Box::new(weak_tx), Box::new(weak_rx)];
            handles.swap(last, 3);
            drop(handles);
            assert_eq!(live_bytes(), before);
        }
    });
}
