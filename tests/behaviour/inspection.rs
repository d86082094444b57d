//! Counting the calls that wait.

use crate::flavours::*;
use crate::task::now;
use crate::waits::on_every_wait;
use futures::FutureExt;
use std::thread;

#[test]
fn every_waiter_counts_on_its_own_side_until_it_ends() {
    on_every_wait(|channel| {
        let assert_waiting = |count| {
            let expected = if channel.wait.receives() { (0, count) } else { (count, 0) };
            assert_eq!((channel.tx.waiting_senders(), channel.tx.waiting_receivers()), expected);
            assert_eq!((channel.rx.waiting_senders(), channel.rx.waiting_receivers()), expected);
        };
        let (_unpolled, mut closed) = (channel.start(), channel.tx.closed());
        assert!((&mut closed).now_or_never().is_none());
        let mut waiters = Vec::new();
        for count in 0..40 {
            assert_waiting(count);
            waiters.push(channel.waiter().0);
        }
        waiters.truncate(15);
        assert_waiting(15);
        channel.tx.close();
        waiters.into_iter().for_each(|waiter| assert!(!now(waiter)));
        assert_waiting(0);
    });
}

#[test]
fn blocked_threads_count() {
    on(FILLABLE, |capacity| {
        let ((tx, _rx), (_tx, rx)) = (full(capacity), open::<u32>(capacity));
        thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| tx.send_blocking(1));
                scope.spawn(|| rx.recv_blocking());
            }
            while (tx.waiting_senders(), rx.waiting_receivers()) != (3, 3) {
                thread::yield_now();
            }
            assert!(tx.close() && rx.close());
        });
        assert_eq!((tx.waiting_senders(), rx.waiting_receivers()), (0, 0));
    });
}
