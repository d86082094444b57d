//! Memory comes back, and nothing grows.

use crate::meter::{live_bytes, metered};
use crate::rig::*;
use crate::task::Task;
use futures::{SinkExt, StreamExt};
use std::sync::{Barrier, Mutex};
use std::time::Duration;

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
