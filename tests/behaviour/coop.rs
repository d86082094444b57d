//! Tokio's cooperative budget: spent with the `tokio` feature, and untouched without it.

use crate::flavours::*;
use crate::task::Task;
use crate::waits::Wait;
use futures::FutureExt;
use std::future::ready;
use std::time::Duration;
use tokio::task::coop::{consume_budget, has_budget_remaining};

/// Several times a task's budget.
const CALLS: u32 = 1000;

fn in_a_task(test: impl Future<Output = ()>) {
    tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap().block_on(test);
}

async fn use_up_the_budget() {
    while has_budget_remaining() {
        consume_budget().await;
    }
}

/// Runs `test` for each future that is always ready, with a function that awaits it once more.
fn on_every_ready_future(capacity: Capacity, test: impl AsyncFn(&str, &dyn Fn() -> Ready)) {
    for wait in Wait::all() {
        let (tx, rx) = open(capacity);
        let next = || {
            drain(&rx);
            if wait.receives() {
                tx.try_send(1).unwrap();
            }
            wait.start(&tx, &rx).map(|succeeded| assert!(succeeded)).boxed_local()
        };
        in_a_task(test(&format!("{wait:?}"), &next));

        tx.close();
        let next = || wait.start(&tx, &rx).map(drop).boxed_local();
        in_a_task(test(&format!("{wait:?} when closed"), &next));
    }
    let (tx, _) = open::<u32>(capacity);
    let next = || {
        let tx = tx.clone();
        async move { tx.closed().await }.boxed_local()
    };
    in_a_task(test("Closed", &next));
}

type Ready = futures::future::LocalBoxFuture<'static, ()>;

#[test]
fn an_always_ready_channel_lets_other_tasks_run_only_with_the_feature() {
    on(BUFFERED, |capacity| {
        on_every_ready_future(capacity, async |name, next| {
            let other = tokio::spawn(async {});
            for _ in 0..CALLS {
                next().await;
            }
            assert_eq!(other.is_finished(), cfg!(feature = "tokio"), "{name}");
        });
    });
}

#[test]
#[cfg(feature = "tokio")]
fn an_always_ready_channel_does_not_starve_a_timer() {
    on(BUFFERED, |capacity| {
        on_every_ready_future(capacity, async |name, next| {
            let endless = async {
                loop {
                    next().await;
                }
            };
            let outcome: Result<(), _> =
                tokio::time::timeout(Duration::from_millis(1), endless).await;
            assert!(outcome.is_err(), "{name}");
        });
    });
}

#[test]
fn blocking_and_try_calls_neither_spend_nor_need_budget() {
    on(BUFFERED, |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        let every_call = || {
            tx.try_send(1).unwrap();
            assert_eq!(rx.try_recv(), Ok(1));
            tx.send_blocking(2).unwrap();
            assert_eq!(rx.recv_blocking(), Ok(2));
            tx.send_timeout(3, Duration::MAX).unwrap();
            assert_eq!(rx.recv_timeout(Duration::MAX), Ok(3));
            tx.try_reserve().unwrap().send(4).unwrap();
            assert_eq!(rx.try_recv_many(&mut Vec::new(), 9), Ok(1));
            tx.force_send(5).unwrap();
            assert_eq!(rx.recv_many_blocking(&mut Vec::new(), 9), 1);
        };
        in_a_task(async {
            (0..CALLS).for_each(|_| every_call());
            assert!(has_budget_remaining());
            use_up_the_budget().await;
            every_call();
        });
    });
}

#[test]
fn a_pending_poll_spends_no_budget() {
    crate::waits::on_every_wait(|channel| {
        in_a_task(async {
            let (mut future, _) = channel.waiter();
            (0..CALLS).for_each(|_| drop(Task::waiting_on(&mut future)));
            assert!(has_budget_remaining());
        });
    });
}

#[test]
#[cfg(feature = "tokio")]
fn a_forced_yield_and_then_cancellation_loses_no_message_and_no_wake_up() {
    crate::waits::on_every_wait(|channel| {
        if channel.is_rendezvous_send() {
            // It is committed by the time that it is woken.
            return;
        }
        let [(mut first, _), (second, task)] = [(); 2].map(|()| channel.waiter());
        channel.admit_one();
        in_a_task(async move {
            use_up_the_budget().await;
            Task::waiting_on(&mut first);
        });
        assert!(task.is_woken());
        assert!(crate::task::now(second));
    });
}

#[test]
fn the_builder_decides_whether_a_channel_spends_the_budget() {
    on(BUFFERED, |capacity| {
        for (wait, is_cooperative) in Wait::all().flat_map(|wait| [(wait, false), (wait, true)]) {
            let builder = wfchan::Builder::new().cooperative(is_cooperative);
            let (tx, rx) = crate::builder::build(builder, capacity);
            let call = |_: &u32| {
                drain(&rx);
                if wait.receives() {
                    tx.try_send(1).unwrap();
                }
                wait.start(&tx, &rx).now_or_never().is_some()
            };
            in_a_task(async {
                let spends = is_cooperative && cfg!(feature = "tokio");
                assert_eq!((0..CALLS).filter(call).count() < CALLS as usize, spends, "{wait:?}");
                assert_eq!(has_budget_remaining(), !spends, "{wait:?}");
            });
        }
    });
}

#[test]
fn a_channel_that_is_not_cooperative_needs_no_budget() {
    on(ALL, |capacity| {
        let (tx, rx) = crate::builder::build(wfchan::Builder::new().cooperative(false), capacity);
        tx.close();
        in_a_task(async {
            use_up_the_budget().await;
            for wait in Wait::all() {
                assert_eq!(wait.start(&tx, &rx).now_or_never(), Some(false), "{wait:?}");
            }
            assert_eq!(tx.closed().now_or_never(), Some(()));
        });
    });
}

/// Checks that a task that repeats `call` lets another run, with the feature and only with it.
fn assert_yields_like_recv(name: &str, call: impl AsyncFn()) {
    in_a_task(async {
        let other = tokio::spawn(async {});
        for _ in 0..CALLS {
            call().await;
        }
        assert_eq!(other.is_finished(), cfg!(feature = "tokio"), "{name}");
    });
}

#[test]
fn a_call_whose_stop_is_ready_yields_over_a_backlog_and_does_not_time_out() {
    on(&[None, Some(CALLS as usize)], |capacity| {
        let (tx, rx) = open(capacity);
        let send = async || assert_eq!(tx.send_until(1, ready(())).await, Ok(()));
        assert_yields_like_recv("send_until", send);
        assert_yields_like_recv("recv_until", async || {
            assert_eq!(rx.recv_until(ready(())).await, Ok(1));
        });
        assert_yields_like_recv("send_until", send);
        assert_yields_like_recv("recv_many_until", async || {
            assert_eq!(rx.recv_many_until(&mut Vec::new(), 1, ready(())).await, 1);
        });
        assert_yields_like_recv("recv_many_until, short of its limit", async || {
            tx.try_send(1).unwrap();
            assert_eq!(rx.recv_many_until(&mut Vec::new(), 9, ready(())).await, 1);
        });
    });
}

#[test]
fn a_call_whose_stop_is_ready_yields_when_it_keeps_failing() {
    on(FILLABLE, |capacity| {
        let ((tx, _rx), (_tx, rx)) = (full(capacity), open::<u32>(capacity));
        for _open_and_then_closed in 0..2 {
            assert_yields_like_recv("send_until", async || {
                assert!(tx.send_until(1, ready(())).await.is_err());
            });
            assert_yields_like_recv("recv_until", async || {
                assert!(rx.recv_until(ready(())).await.is_err());
            });
            assert_yields_like_recv("recv_many_until", async || {
                assert_eq!(rx.recv_many_until(&mut Vec::new(), 9, ready(())).await, 0);
            });
            tx.close();
            rx.close();
        }
    });
}

#[test]
fn a_stop_that_has_completed_is_not_polled_again_after_a_forced_yield() {
    let (tx, rx) = wfchan::bounded::<u32>(1);
    // An `async` block panics if it is.
    in_a_task(async {
        for _ in 0..CALLS {
            assert!(tx.send_until(1, async {}).await.is_ok());
            assert!(tx.send_until(2, async {}).await.is_err());
            assert_eq!(rx.recv_many_until(&mut Vec::new(), 9, async {}).await, 1);
            assert!(rx.recv_until(async {}).await.is_err());
            consume_budget().await;
        }
    });
}
