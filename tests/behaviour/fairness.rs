//! Nobody starves, and waiters keep their order.

use crate::executors::{Executor, Job, alone, yield_now};
use crate::flavours::*;
use crate::forms::{recv_forms, send_forms};
use crate::task::{Task, now};
use crate::waits::{Call, Stalled, Wait, on_every_wait};
use crate::watchdog::watched;
use futures::{FutureExt, SinkExt, StreamExt, stream};
use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;
use wfchan::compat::flume;
use wfchan::{Receiver, Sender};

/// A waiter is served before this many others.
const BOUND: usize = 500;
/// A waiter that has been woken and has lost this often is starving.
const LOSSES: usize = 4;
/// How often other calls give way to it, at first.
const YIELDS: usize = 16;

/// Runs `test` for every executor, capacity and pair of waits, and reports all that fail.
fn on_every_contest(
    capacities: &[Capacity],
    hogs: &[Wait],
    victims: &[Wait],
    test: fn(Executor, Capacity, Wait, Wait) -> usize,
) {
    let mut starved = Vec::new();
    for executor in Executor::ALL {
        for &capacity in capacities {
            for &hog in hogs.iter().filter(|wait| wait.works_at(capacity)) {
                for &victim in victims.iter().filter(|wait| wait.works_at(capacity)) {
                    let name =
                        format!("{victim:?} against {hog:?} at {capacity:?} on {executor:?}");
                    if watched(name.clone(), move || test(executor, capacity, hog, victim)) >= BOUND
                    {
                        starved.push(name);
                    }
                }
            }
        }
    }
    assert!(starved.is_empty(), "{starved:#?}");
}

/// Repeats `step` until the channel closes, which it does itself after `BOUND` steps.
fn counted_loop<F: Future<Output = bool> + Send>(
    tx: &Sender<u32>,
    steps: &Arc<AtomicUsize>,
    step: impl Fn() -> F + Send + 'static,
) -> Job {
    let (tx, steps) = (tx.clone(), steps.clone());
    Box::pin(async move {
        while !tx.is_closed() && step().await && steps.fetch_add(1, SeqCst) < BOUND {}
        tx.close();
    })
}

/// Makes one call, and then closes the channel.
fn once(wait: Wait, tx: &Sender<u32>, rx: &Receiver<u32>) -> Job {
    let tx = tx.clone();
    Box::pin(wait.start(&tx, rx).map(move |_| _ = tx.close()))
}

/// How many calls of `hog` come before one of `victim`, while a third task serves them.
fn contest(executor: Executor, capacity: Capacity, hog: Wait, victim: Wait) -> usize {
    let (tx, rx) = open(capacity);
    let repeat = |wait: Wait, steps| {
        let (own_tx, own_rx) = (tx.clone(), rx.clone());
        counted_loop(&tx, steps, move || wait.start(&own_tx, &own_rx))
    };
    let server = if hog.receives() { Wait::Send } else { Wait::Recv };
    let (steps, served) = (Arc::default(), Arc::default());
    executor.run([repeat(hog, &steps), once(victim, &tx, &rx), repeat(server, &served)]);
    steps.load(SeqCst).max(served.load(SeqCst))
}

#[test]
fn one_send_gets_past_a_task_that_sends_in_a_loop() {
    let hogs = [Wait::Send, Wait::SendMany, Wait::Reserve, Wait::Sink, Wait::FlumeSink];
    on_every_contest(&[0, 1, 2, 16].map(Some), &hogs, &Wait::SENDS, contest);
}

#[test]
fn one_receive_gets_past_a_task_that_receives_in_a_loop() {
    let hogs = [Wait::Recv, Wait::RecvMany, Wait::Stream, Wait::FlumeRecv];
    on_every_contest(&[0, 1, 2, 16].map(Some), &hogs, &Wait::RECEIVES, contest);
}

#[test]
fn one_send_gets_past_a_batch_that_never_ends() {
    let test = |executor: Executor, capacity, _, victim| {
        let (tx, rx) = open(capacity);
        let (own_tx, own_rx, steps) = (tx.clone(), rx.clone(), Arc::default());
        executor.run([
            async move { _ = own_tx.send_many(&mut vec![0; 2 * BOUND]).await }.boxed(),
            once(victim, &tx, &rx),
            counted_loop(&tx, &steps, move || {
                Wait::Recv.next_message(own_rx.clone()).map(|message| message.is_some())
            }),
        ]);
        steps.load(SeqCst)
    };
    on_every_contest(&[0, 1, 16].map(Some), &[Wait::SendMany], &Wait::SENDS, test);
}

#[test]
fn one_receive_gets_the_only_item_of_a_pool() {
    let test = |executor: Executor, capacity, hog: Wait, victim| {
        let (tx, rx) = open(capacity);
        tx.try_send(1).unwrap();
        let (own_tx, own_rx, laps) = (tx.clone(), rx.clone(), Arc::default());
        let borrow = move || {
            let (tx, rx) = (own_tx.clone(), own_rx.clone());
            async move {
                let Some(item) = hog.next_message(rx).await else { return false };
                yield_now().await;
                tx.send(item).await.is_ok()
            }
        };
        executor.run([counted_loop(&tx, &laps, borrow), once(victim, &tx, &rx)]);
        laps.load(SeqCst)
    };
    on_every_contest(&[Some(1), None], &Wait::RECEIVES, &Wait::RECEIVES, test);
}

#[test]
fn one_send_gets_the_only_slot_from_a_task_that_keeps_reserving_it() {
    let test = |executor: Executor, capacity, _, victim| {
        let (tx, rx) = open(capacity);
        let (own, laps) = (tx.clone(), Arc::default());
        let borrow = move || {
            own.clone().reserve_owned().then(async |permit| {
                yield_now().await;
                permit.is_ok()
            })
        };
        executor.run([counted_loop(&tx, &laps, borrow), once(victim, &tx, &rx)]);
        laps.load(SeqCst)
    };
    on_every_contest(&[Some(1)], &[Wait::ReserveOwned], &Wait::SENDS, test);
}

/// Checks that `count` tasks, which send one message each, take five polls each at most.
fn assert_few_polls(executor: Executor, capacity: usize, wait: Wait, count: usize) {
    watched(format!("{wait:?} at capacity {capacity} on {executor:?}"), move || {
        let (tx, rx) = wfchan::bounded(capacity);
        let polls = Arc::new(AtomicUsize::new(0));
        let senders = Vec::from_iter((0..count).map(|_| {
            let (mut send, polls) = (wait.start(&tx, &rx), polls.clone());
            let counted = poll_fn(move |cx| {
                polls.fetch_add(1, SeqCst);
                send.poll_unpin(cx).map(|is_sent| assert!(is_sent))
            });
            counted.boxed()
        }));
        drop(tx);
        let consume = rx.count().map(move |received| assert_eq!(received, count));
        executor.run(senders.into_iter().chain([consume.boxed()]));
        assert!(polls.load(SeqCst) <= 5 * count, "{polls:?} polls of {count} senders");
    });
}

#[test]
fn a_thousand_senders_of_one_message_each_take_few_polls() {
    for executor in [Executor::Tokio, Executor::LocalPool, Executor::Unordered] {
        for wait in [Wait::Sink, Wait::FlumeSink, Wait::Send] {
            assert_few_polls(executor, 1, wait, 1000);
        }
    }
}

#[test]
fn senders_of_one_message_each_take_few_polls_at_capacity_0() {
    for wait in [Wait::Send, Wait::Reserve, Wait::FlumeSink, Wait::Sink] {
        assert_few_polls(Executor::Tokio, 0, wait, 200);
    }
}

/// The most calls that come before any one call, when `count` tasks all repeat `wait` and another
/// serves them, yielding `pauses` times in between.
fn longest_wait(
    executor: Executor,
    capacity: Capacity,
    wait: Wait,
    count: usize,
    pauses: usize,
) -> usize {
    let (tx, rx) = open(capacity);
    let [calls, longest] = [(); 2].map(|()| Arc::new(AtomicUsize::new(0)));
    let callers = (0..count).map(|number| {
        let (tx, rx, calls, longest) = (tx.clone(), rx.clone(), calls.clone(), longest.clone());
        Box::pin(async move {
            // The last comes when the others are under way.
            while number == count - 1 && calls.load(SeqCst) < 100 {
                yield_now().await;
            }
            while !tx.is_closed() {
                let before = calls.load(SeqCst);
                wait.start(&tx, &rx).await;
                let now = calls.fetch_add(1, SeqCst);
                longest.fetch_max(now - before, SeqCst);
                if now > BOUND + 150 {
                    tx.close();
                }
            }
        }) as Job
    });
    let (server, own_tx, own_rx) =
        (if wait.receives() { Wait::Send } else { Wait::Recv }, tx.clone(), rx.clone());
    let serve = async move {
        while server.start(&own_tx, &own_rx).await {
            for _ in 0..pauses {
                yield_now().await;
            }
        }
    };
    executor.run(callers.chain([serve.boxed()]));
    longest.load(SeqCst)
}

#[test]
fn nobody_starves_among_many_tasks_that_call_in_a_loop() {
    let mut starved = Vec::new();
    for executor in [Executor::Tokio, Executor::Join] {
        for wait in [Wait::Send, Wait::Sink, Wait::Recv, Wait::Stream] {
            for (capacity, count, pauses) in
                [(1, 8, 0), (1, 8, 1), (2, 8, 0), (2, 12, 1), (4, 12, 0)]
            {
                let name =
                    format!("{count} of {wait:?} at {capacity}, {pauses} pauses, on {executor:?}");
                let test = move || longest_wait(executor, Some(capacity), wait, count, pauses);
                if watched(name.clone(), test) >= BOUND {
                    starved.push(name);
                }
            }
        }
    }
    assert!(starved.is_empty(), "{starved:#?}");
}

#[test]
fn a_receiving_future_gets_past_a_thread_that_receives_in_a_loop_at_capacity_0() {
    on(&[Some(0)], |capacity| {
        let channel = Stalled::new(Wait::Recv, capacity);
        let (mut future, task) = channel.waiter();
        let rx = channel.rx.clone();
        thread::spawn(move || while rx.recv_blocking().is_ok() {});
        let is_served = (0..BOUND).any(|_| {
            // There are two permits once the thread waits too.
            while [(); 2].map(|()| channel.tx.try_reserve()).iter().any(Result::is_err) {
                thread::yield_now();
            }
            channel.tx.try_send(1).unwrap();
            task.is_woken() && task.poll(&mut future).is_ready()
        });
        channel.tx.close();
        assert!(is_served);
    });
}

#[test]
fn idle_workers_take_turns() {
    fn shares(executor: Executor, capacity: Capacity, wait: Wait) -> Vec<usize> {
        let (tx, rx) = open(capacity);
        let counts = [(); 4].map(|()| Arc::new(AtomicUsize::new(0)));
        let workers = counts.clone().map(|count| {
            let mut rx = rx.clone();
            let count = move || _ = count.fetch_add(1, SeqCst);
            Box::pin(async move {
                match wait {
                    Wait::Stream => while rx.next().await.map(|_| count()).is_some() {},
                    Wait::FlumeStream => {
                        let mut stream = flume::Receiver::from(rx).into_stream();
                        while stream.next().await.map(|_| count()).is_some() {}
                    }
                    _ => while wait.next_message(rx.clone()).await.map(|_| count()).is_some() {},
                }
            }) as Job
        });
        let trickle = async move {
            for n in 0..120 {
                tx.send(n).await.unwrap();
                for _ in 0..3 {
                    yield_now().await;
                }
            }
        };
        executor.run(workers.into_iter().chain([trickle.boxed()]));
        counts.iter().map(|count| count.load(SeqCst)).collect()
    }

    let mut uneven = Vec::new();
    for executor in Executor::ALL {
        // Where the order of polls is fixed, only starving gets a worker its turn.
        let least = if executor == Executor::Join { 4 } else { 15 };
        for capacity in [None, Some(0), Some(1)] {
            for wait in Wait::RECEIVES {
                let name = format!("{wait:?} at {capacity:?} on {executor:?}");
                let shares = watched(name.clone(), move || shares(executor, capacity, wait));
                if shares.iter().any(|&share| share < least) {
                    uneven.push(format!("{name}: {shares:?}"));
                }
            }
        }
    }
    assert!(uneven.is_empty(), "{uneven:#?}");
}

#[test]
fn a_blocked_thread_gets_past_threads_that_call_in_a_loop() {
    on(FILLABLE, |capacity| {
        for is_sending in [false, true] {
            let (tx, rx) = open::<u32>(capacity);
            let (flume_tx, flume_rx) =
                (flume::Sender::from(tx.clone()), flume::Receiver::from(rx.clone()));
            let call = |sends| {
                if sends { tx.send_blocking(1).is_ok() } else { rx.recv_blocking().is_ok() }
            };
            thread::scope(|scope| {
                for sends in [is_sending, is_sending, !is_sending] {
                    scope.spawn(move || while call(sends) {});
                }
                for _ in 0..50 {
                    assert!(call(is_sending));
                    assert!(if is_sending {
                        flume_tx.send(1).is_ok()
                    } else {
                        flume_rx.recv().is_ok()
                    });
                }
                tx.close();
            });
        }
    });
}

/// Wakes the first waiter `times` times, and each time takes what it was woken for.
#[track_caller]
fn make_lose(channel: &Stalled, (future, task): &mut (Call, Task), times: usize) {
    for _ in 0..times {
        channel.admit_one();
        assert!(task.is_woken());
        channel.overtake();
        assert!(task.poll(future).is_pending());
    }
}

/// A waiter that is starving, and has been woken once more.
fn starving(channel: &Stalled) -> (Call, Task) {
    let mut waiter = channel.waiter();
    make_lose(channel, &mut waiter, LOSSES);
    channel.admit_one();
    assert!(waiter.1.is_woken());
    waiter
}

/// Runs a test for each wait that can lose to another call.
macro_rules! on_every_loser {
    (|$channel:ident| $body:block) => {
        on_every_wait(|$channel| if !$channel.is_rendezvous_send() $body)
    };
}

#[test]
fn waiters_keep_their_order_after_a_loss() {
    on_every_loser!(|channel| {
        if channel.wakes_all() {
            return;
        }
        for losses in [1, 2, LOSSES, 3 * LOSSES] {
            let mut line = Vec::from_iter((0..4).map(|_| channel.waiter()));
            while !line.is_empty() {
                let mut first = line.remove(0);
                make_lose(&channel, &mut first, losses);
                channel.admit_one();
                assert!(first.1.is_woken() && line.iter().all(|(_, task)| !task.is_woken()));
                assert!(now(first.0));
            }
            channel.assert_works();
        }
    });
}

#[test]
fn waiters_that_lose_together_keep_their_order_whichever_is_polled_first() {
    on_every_loser!(|channel| {
        if channel.wakes_all() || matches!(channel.tx.capacity(), Some(0 | 1)) {
            return;
        }
        for order in [[0, 1, 2], [2, 1, 0], [1, 2, 0]] {
            let mut line = Vec::from_iter((0..4).map(|_| channel.waiter()));
            (0..3).for_each(|_| channel.admit_one());
            (0..3).for_each(|_| channel.overtake());
            for place in order {
                let (future, task) = &mut line[place];
                assert!(task.is_woken() && task.poll(future).is_pending());
            }
            while !line.is_empty() {
                channel.admit_one();
                let (future, task) = line.remove(0);
                assert!(task.is_woken(), "polled in the order {order:?}, {} left", line.len());
                assert!(now(future));
            }
        }
    });
}

#[test]
fn a_poll_without_a_wake_up_does_not_cost_a_waiter_its_place() {
    on_every_wait(|channel| {
        let [(mut first, _), _second] = [(); 2].map(|()| channel.waiter());
        let task = (0..20).map(|_| Task::waiting_on(&mut first)).reduce(|_, task| task).unwrap();
        channel.admit_one();
        assert!(task.is_woken() && now(first));
    });
}

#[test]
fn calls_that_can_wait_give_way_to_a_starving_waiter() {
    on_every_loser!(|channel| {
        let same_side = |wait: &Wait| wait.receives() == channel.wait.receives();
        for rival in Wait::all().filter(same_side).filter(|it| it.works_at(channel.tx.capacity())) {
            let (future, _) = starving(&channel);
            let mut newcomer = rival.start(&channel.tx, &channel.rx);
            assert!(Task::new().poll(&mut newcomer).is_pending(), "{rival:?} went ahead");
            assert_eq!(alone(future), Some(true), "{rival:?}");
            drop(newcomer);
            channel.assert_works();
        }
    });
}

#[test]
fn calls_that_cannot_wait_never_give_way() {
    on_every_loser!(|channel| {
        let Stalled { tx, rx, wait, .. } = &channel;
        let calls: &[&dyn Fn() -> bool] = match wait.receives() {
            true => &[
                &|| rx.try_recv().is_ok(),
                &|| rx.try_recv_many(&mut Vec::new(), 9) == Ok(1),
                &|| rx.recv_timeout(Duration::ZERO).is_ok(),
                &|| flume::Receiver::from(rx.clone()).drain().count() == 1,
            ],
            false => &[
                &|| tx.try_send(1).is_ok(),
                &|| tx.try_send_many(&mut vec![1]).is_ok(),
                &|| tx.try_reserve().is_ok(),
                &|| tx.clone().try_reserve_owned().is_ok(),
                &|| tx.force_send(1) == Ok(None),
                &|| tx.send_timeout(1, Duration::ZERO).is_ok(),
            ],
        };
        for (number, call) in calls.iter().enumerate() {
            let waiter = starving(&channel);
            assert!(call(), "call {number}");
            drop(waiter);
            channel.assert_works();
        }
    });
}

#[test]
fn nobody_gives_way_to_a_starving_waiter_that_has_left() {
    on_every_loser!(|channel| {
        for is_served in [false, true] {
            let (future, _) = starving(&channel);
            if is_served {
                assert!(now(future));
                channel.admit_one();
            } else {
                drop(future);
            }
            assert!(now(channel.start()));
            channel.assert_works();
        }
    });
}

#[test]
fn a_neglected_starving_waiter_delays_new_calls_by_a_few_yields_in_all() {
    on_every_loser!(|channel| {
        let (neglected, _) = starving(&channel);
        let mut yields = 0;
        for _ in 0..50 {
            let (mut newcomer, task) = (channel.start(), Task::new());
            while task.poll(&mut newcomer).is_pending() {
                yields += 1;
                assert!(task.is_woken() && yields <= YIELDS, "{yields}");
            }
            channel.admit_one();
        }
        assert_eq!(alone(neglected), Some(true));
    });
}

#[test]
fn a_neglected_starving_waiter_does_not_keep_out_calls_that_are_polled_only_once() {
    on_every_loser!(|channel| {
        let _neglected = starving(&channel);
        assert!((0..=YIELDS).any(|_| channel.start().now_or_never() == Some(true)));
    });
}

#[test]
fn a_neglected_starving_waiter_keeps_out_no_form_of_call() {
    on(SMALL, |capacity| {
        for wait in Wait::SENDS {
            for (name, send) in send_forms() {
                let channel = Stalled::new(wait, capacity);
                let _neglected = starving(&channel);
                assert_eq!(send(&channel.tx, 1), None, "{name} after {wait:?}");
            }
        }
        for wait in Wait::RECEIVES {
            for (name, recv) in recv_forms() {
                let channel = Stalled::new(wait, capacity);
                let _neglected = starving(&channel);
                assert_eq!(recv(&channel.rx), Some(9), "{name} after {wait:?}");
            }
        }
    });
}

#[test]
fn a_timed_call_that_gives_way_does_not_time_out_beside_what_it_came_for() {
    const MOMENT: Duration = Duration::from_nanos(1);
    on_every_loser!(|channel| {
        let _neglected = starving(&channel);
        match channel.wait.receives() {
            true => assert!(channel.rx.recv_timeout(MOMENT).is_ok()),
            false => assert!(channel.tx.send_timeout(1, MOMENT).is_ok()),
        }
    });
}

#[test]
fn a_starving_waiter_on_a_slow_task_is_served_in_the_end() {
    on_every_loser!(|channel| {
        // The rival's task is polled many times for each poll of the waiter's.
        let (mut future, task) = channel.waiter();
        let (mut rival, rival_task) = (channel.start(), Task::new());
        let is_served = (0..BOUND).any(|_| {
            channel.admit_one();
            let has_lost = (0..100).any(|_| rival_task.poll(&mut rival).is_ready());
            if has_lost {
                rival = channel.start();
            }
            task.poll(&mut future).is_ready()
        });
        assert!(is_served);
    });
}

#[test]
fn a_sink_that_is_used_again_starts_at_the_back_of_the_line() {
    on(SMALL, |capacity| {
        let (tx, rx) = full(capacity);
        // More than the few that would all be woken.
        let mut sinks = [(); 12].map(|()| tx.clone().into_sink());
        let mut tasks = sinks.each_mut().map(|sink| Task::waiting_on(&mut sink.send(7)));
        for turn in (0..12).cycle().take(36) {
            rx.try_recv().unwrap();
            assert_eq!(tasks.each_ref().map(Task::is_woken), std::array::from_fn(|n| n == turn));
            now(sinks[turn].send(7)).unwrap();
            tasks[turn] = Task::waiting_on(&mut sinks[turn].send(7));
        }
    });
}

#[test]
fn a_waiter_that_has_only_given_way_does_not_go_ahead_of_a_sleeper() {
    on(&[Some(1)], |capacity| {
        let channel = Stalled::new(Wait::Send, capacity);
        let [mut first, (sleeper, task)] = [(); 2].map(|()| channel.waiter());
        make_lose(&channel, &mut first, LOSSES);
        channel.admit_one();
        let (mut newcomer, _) = channel.waiter();
        assert!(now(first.0));
        let _task = Task::waiting_on(&mut newcomer);
        channel.admit_one();
        assert!(task.is_woken() && now(sleeper));
    });
}

#[test]
fn an_empty_batch_does_not_wait_behind_a_starving_sender() {
    on(SMALL, |capacity| {
        let channel = Stalled::new(Wait::Send, capacity);
        let mut waiter = channel.waiter();
        make_lose(&channel, &mut waiter, LOSSES);
        assert_eq!(now(channel.tx.send_many(&mut Vec::new())), Ok(()));
    });
}

#[test]
fn one_send_gets_past_sinks_that_starve_each_other_at_capacity_0() {
    for executor in Executor::ALL {
        let steps = watched(format!("{executor:?}"), move || {
            let (tx, rx) = wfchan::bounded(0);
            let sinks = [(); 7]
                .map(|()| stream::repeat(Ok(1)).forward(tx.clone().into_sink()).map(drop).boxed());
            let (own_tx, own_rx, steps) = (tx.clone(), rx.clone(), Arc::<AtomicUsize>::default());
            let seen = steps.clone();
            let late = async move {
                while seen.load(SeqCst) < 50 {
                    yield_now().await;
                }
                let _ = own_tx.send(2).await;
                own_tx.close();
            };
            let serve = counted_loop(&tx, &steps, move || {
                Wait::Recv.next_message(own_rx.clone()).map(|it| it.is_some())
            });
            executor.run(sinks.into_iter().chain([late.boxed(), serve]));
            steps.load(SeqCst)
        });
        assert!(steps < BOUND, "{executor:?}");
    }
}

#[test]
fn a_blocked_thread_gets_past_streams_that_starve_each_other_at_capacity_0() {
    on(&[Some(0)], |capacity| {
        let channel = Stalled::new(Wait::Stream, capacity);
        let mut streams = [(); 7].map(|()| channel.waiter());
        let mut pass_one = || {
            channel.tx.try_send(1).unwrap();
            // In turns, as an executor would. One that is polled for as long as it yields outlasts any
            // priority, and then the others starve for good and the thread wins only by a race.
            while streams.iter().any(|(_, task)| task.is_woken()) {
                for (stream, task) in &mut streams {
                    if task.is_woken() && task.poll(stream).is_ready() {
                        *stream = channel.start();
                        assert!(task.poll(stream).is_pending());
                    }
                }
            }
        };
        (0..50).for_each(|_| pass_one());
        let rx = channel.rx.clone();
        let thread = thread::spawn(move || rx.recv_blocking());
        let is_served = (0..BOUND).any(|_| {
            // There are eight permits while the thread waits too.
            while [(); 8].map(|()| channel.tx.try_reserve()).iter().any(Result::is_err) {
                if thread.is_finished() {
                    return true;
                }
                thread::yield_now();
            }
            pass_one();
            false
        });
        channel.tx.close();
        assert!(is_served);
    });
}

#[test]
fn nobody_gives_way_on_a_closed_channel() {
    on_every_loser!(|channel| {
        let same_side = |wait: &Wait| wait.receives() == channel.wait.receives();
        let _neglected = starving(&channel);
        channel.tx.close();
        for rival in Wait::all().filter(same_side).filter(|it| it.works_at(channel.tx.capacity())) {
            assert!(rival.start(&channel.tx, &channel.rx).now_or_never().is_some(), "{rival:?}");
        }
    });
}
