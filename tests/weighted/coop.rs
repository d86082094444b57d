//! Tokio's cooperative budget: spent with the `tokio` feature, and untouched without it.

use crate::rig::*;
use crate::task::Task;
use std::future::ready;
use tokio::task::coop::{consume_budget, has_budget_remaining};

/// Several times a task's budget.
const CALLS: usize = 1000;

fn in_a_task(test: impl Future<Output = ()>) {
    tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(test);
}

async fn use_up_the_budget() {
    while has_budget_remaining() {
        consume_budget().await;
    }
}

/// Checks that a task that repeats `call` lets another run, with the feature and only with it.
fn assert_yields_with_the_feature(name: &str, call: impl AsyncFn()) {
    in_a_task(async {
        let other = tokio::spawn(async {});
        for _ in 0..CALLS {
            call().await;
        }
        assert_eq!(other.is_finished(), cfg!(feature = "tokio"), "{name}");
    });
}

#[test]
fn an_always_ready_channel_lets_other_tasks_run_only_with_the_feature() {
    in_time(|| {
        for wait in Wait::all() {
            let (tx, rx) = loaded(usize::MAX, &[1; CALLS]);
            let name = format!("{wait:?}");
            assert_yields_with_the_feature(&name, async || assert!(wait.start(&tx, &rx).await));
            tx.close();
            drain(&rx);
            assert_yields_with_the_feature(&name, async || assert!(!wait.start(&tx, &rx).await));
        }
        let (tx, _rx) = open(1);
        assert_yields_with_the_feature("drained", async || tx.drained().await);
    });
}

#[test]
fn a_call_whose_stop_is_ready_yields_too_and_does_not_time_out_for_that() {
    in_time(|| {
        let (tx, rx) = loaded(usize::MAX, &[1; CALLS]);
        assert_yields_with_the_feature("send_until", async || {
            assert_eq!(tx.send_until(1, ready(())).await, Ok(()));
        });
        assert_yields_with_the_feature("recv_until", async || {
            assert!(rx.recv_until(ready(())).await.is_ok());
        });
        assert_yields_with_the_feature("recv_many_until", async || {
            assert_eq!(rx.recv_many_until(&mut Vec::new(), 1, ready(())).await, 1);
        });
    });
}

#[test]
fn blocking_calls_try_calls_and_helds_neither_spend_nor_need_budget() {
    in_time(|| {
        let (tx, rx) = open(1);
        let every_call = || {
            assert_eq!((tx.try_send(1), take(&rx)), (Ok(()), Ok(1)));
            assert_eq!((tx.send_blocking(2), *rx.recv_blocking().unwrap()), (Ok(()), 2));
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
    on_every_wait(|channel| {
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
    on_every_wait(|channel| {
        let [(mut first, _), (second, task)] = [(); 2].map(|()| channel.waiter());
        channel.admit_one();
        in_a_task(async move {
            use_up_the_budget().await;
            Task::waiting_on(&mut first);
        });
        assert!(task.is_woken() && crate::task::now(second));
        channel.assert_works();
    });
}
