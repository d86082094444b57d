//! A send is admitted while the weight in use is below the limit.

use crate::executors::alone;
use crate::rig::*;
use crate::task::{Task, now};
use crate::tracked::{DropLog, Tracked};
use std::future::{pending, ready};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use wfchan::TrySendError::Full;
use wfchan::weighted::{self, WeakSender};

const MAX: usize = usize::MAX;

#[test]
fn only_the_weight_in_use_decides_and_not_that_of_the_message() {
    for in_use in 1..=12 {
        for weight in [1, 2, 10, 1000] {
            let is_admitted = in_use < 10;
            let expected = if is_admitted { in_use + weight } else { in_use };
            let [first, second, third] = [(); 3].map(|()| loaded(10, &[in_use]));
            assert_eq!(
                first.0.try_send(weight),
                if is_admitted { Ok(()) } else { Err(Full(weight)) }
            );
            assert_eq!(alone(second.0.send(weight)).is_some(), is_admitted);
            assert_eq!(now(third.0.send_until(weight, ready(()))).is_ok(), is_admitted);
            for (tx, rx) in [first, second, third] {
                assert_eq!([tx.weight(), rx.weight()], [expected; 2], "{weight} after {in_use}");
            }
        }
    }
}

#[test]
fn a_message_heavier_than_the_limit_gets_through_by_every_form() {
    in_time(|| {
        for (name, send) in send_forms() {
            let (tx, rx) = loaded(10, &[9]);
            assert_eq!((send(&tx, 1_000_000), tx.weight()), (None, 1_000_009), "{name}");
            assert_eq!((drain(&rx), tx.weight()), (vec![9, 1_000_000], 0), "{name}");
        }
    });
}

#[test]
fn a_waiting_send_uses_no_weight_and_waits_until_the_rest_is_below_the_limit() {
    for weight in [1, 1000] {
        let (tx, rx) = loaded(10, &[4, 4, 1, 9]);
        let mut send = tx.send(weight);
        let task = Task::waiting_on(&mut send);
        for left in [14, 10] {
            take(&rx).unwrap();
            assert!(task.poll(&mut send).is_pending());
            assert_eq!(tx.weight(), left);
        }
        take(&rx).unwrap();
        assert!(task.is_woken());
        assert_eq!((now(send), tx.weight()), (Ok(()), 9 + weight));
    }
}

#[test]
fn a_message_weighs_at_least_1() {
    let (tx, rx) = loaded(3, &[0, 0, 0]);
    assert_eq!((tx.weight(), tx.try_send(0)), (3, Err(Full(0))));
    assert_eq!((drain(&rx), tx.weight()), (vec![0; 3], 0));
}

#[test]
fn a_message_is_weighed_once_and_before_it_waits() {
    in_time(|| {
        let weighings = Arc::new(AtomicUsize::new(0));
        let counter = weighings.clone();
        // It would give another weight if it were asked again.
        let (tx, rx) = weighted::channel(1, move |(): &()| 5 + counter.fetch_add(1, SeqCst));
        for (number, wait) in Wait::SENDS.into_iter().enumerate() {
            tx.try_send(()).unwrap();
            let mut send = Box::pin(wait.deliver(tx.clone(), ()));
            let task = Task::waiting_on(&mut send);
            assert_eq!(weighings.load(SeqCst), 2 * number + 2);
            (0..9).for_each(|_| assert!(task.poll(&mut send).is_pending()));
            take(&rx).unwrap();
            assert!(now(send));
            assert_eq!(tx.weight(), 5 + 2 * number + 1);
            take(&rx).unwrap();
            assert_eq!((tx.weight(), weighings.load(SeqCst)), (0, 2 * number + 2));
        }
        tx.try_send(()).unwrap();
        std::thread::scope(|scope| {
            scope.spawn(|| tx.send_blocking(()).unwrap());
            while tx.waiting_senders() == 0 {
                std::thread::yield_now();
            }
            take(&rx).unwrap();
        });
        assert_eq!((tx.weight(), weighings.load(SeqCst)), (10, 6));
    });
}

#[test]
fn a_panic_in_weigh_drops_the_message_and_leaves_the_channel_working() {
    in_time(|| {
        for (name, send) in send_forms() {
            let log = DropLog::default();
            let (tx, rx) = weighted::channel(5, |message: &Tracked| {
                (message.id == 13).then(fail);
                message.id as usize
            });
            assert!(send(&tx, log.message(2)).is_none());
            assert!(panics(|| drop(send(&tx, log.message(13)))), "{name}");
            assert_eq!((log.ids(), tx.weight(), tx.len(), tx.total_sent()), (vec![13], 2, 1, 1));
            assert!(send(&tx, log.message(3)).is_none());

            let mut waiting = tx.send(log.message(4));
            let task = Task::waiting_on(&mut waiting);
            assert!(panics(|| drop(Task::new().poll(&mut tx.send(log.message(13))))));
            assert_eq!(tx.waiting_senders(), 1);
            drain(&rx);
            assert!(task.is_woken() && now(waiting).is_ok());
            drain(&rx);
            assert_eq!((log.ids(), tx.weight()), (vec![2, 3, 4, 13, 13], 0), "{name}");
        }
    });
}

#[test]
fn weigh_may_use_its_own_channel() {
    in_time(|| {
        let handle = Arc::new(OnceLock::<WeakSender<usize>>::new());
        let own = Arc::downgrade(&handle);
        let (tx, rx) = weighted::channel(10, move |&weight: &usize| {
            let tx = own.upgrade().unwrap().get().unwrap().upgrade().unwrap();
            (weight == 2).then(|| tx.try_send(1).unwrap());
            weight
        });
        handle.set(tx.downgrade()).unwrap();
        assert_eq!(now(tx.send(2)), Ok(()));
        assert_eq!((tx.weight(), drain(&rx)), (3, vec![1, 2]));
    });
}

#[test]
fn weigh_is_dropped_with_the_channel() {
    let owned = Arc::new(());
    let own = owned.clone();
    let (tx, rx) = weighted::channel(1, move |(): &()| Arc::strong_count(&own));
    tx.try_send(()).unwrap();
    drop((rx.try_recv(), tx, rx));
    assert_eq!(Arc::strong_count(&owned), 1);
}

/// Each is at the edge of a count that is signed, or too narrow.
const HUGE: [usize; 6] = [MAX, MAX - 1, MAX / 2 + 1, MAX / 2, MAX / 4 + 1, u32::MAX as usize];

#[test]
fn no_weight_wraps_the_count() {
    for huge in HUGE {
        let (tx, rx) = open(10);
        // Between them, the rounds send many times what a count can hold.
        for _ in 0..20 {
            assert_eq!([tx.try_send(9), tx.try_send(huge)], [Ok(()); 2]);
            assert_eq!(tx.weight(), huge.saturating_add(9));
            for refused in [1, huge, MAX] {
                assert_eq!(tx.try_send(refused), Err(Full(refused)));
                assert_eq!(alone(tx.send_until(refused, pending::<()>())), None);
            }
            let light = rx.try_recv().unwrap();
            assert_eq!((take(&rx), tx.weight()), (Ok(huge), 9));
            drop(light);
            assert_eq!((tx.weight(), alone(tx.drained())), (0, Some(())));
        }
    }
}

#[test]
fn the_rule_holds_at_the_largest_limits() {
    for limit in HUGE {
        for heavy in HUGE {
            let (tx, rx) = loaded(limit, &[limit - 1, heavy]);
            assert_eq!(tx.limit(), limit);
            assert_eq!(tx.weight(), (limit - 1).saturating_add(heavy));
            assert_eq!(tx.try_send(1), Err(Full(1)), "{heavy} at limit {limit}");

            let first = rx.try_recv().unwrap();
            assert_eq!((take(&rx), tx.weight()), (Ok(heavy), limit - 1));
            assert_eq!([tx.try_send(1), tx.try_send(1)], [Ok(()), Err(Full(1))]);
            drop(first);
            assert_eq!((tx.weight(), drain(&rx), tx.weight()), (1, vec![1], 0));
        }
    }
}

#[test]
fn a_weight_that_does_not_fit_the_count_still_fills_any_limit_up_to_half_of_it() {
    for limit in [10, MAX / 4, MAX / 2 + 1] {
        let (tx, rx) = loaded(limit, &[limit - 1, MAX]);
        assert_eq!((tx.weight(), take(&rx)), (MAX, Ok(limit - 1)));
        let counted = if usize::BITS < u64::BITS { MAX } else { MAX - (limit - 1) };
        assert_eq!((tx.weight(), tx.try_send(1)), (counted, Err(Full(1))));
        assert_eq!((take(&rx), tx.weight()), (Ok(MAX), 0));
    }
}
