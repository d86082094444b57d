//! What the rule for turns means for a service.

use crate::executors::{ByHand, Executor, Job, alone, yield_now};
use crate::flavours::*;
use crate::task::{Task, now};
use crate::waits::{Stalled, Wait, on_every_wait};
use crate::watchdog::watched;
use futures::{FutureExt, Sink, StreamExt};
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;
use tokio::time::{Instant, sleep};
use wfchan::compat::flume;

const MILLISECOND: Duration = Duration::from_millis(1);

/// The longest of the times that the clients report, on a paused clock.
fn longest<F: Future<Output = Duration> + Send + 'static>(
    clients: usize,
    client: impl Fn() -> F,
    server: impl Future<Output = ()> + Send + 'static,
) -> Duration {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    builder.enable_time().start_paused(true).build().unwrap().block_on(async {
        tokio::spawn(server);
        let clients = Vec::from_iter((0..clients).map(|_| tokio::spawn(client())));
        futures::future::try_join_all(clients).await.unwrap().into_iter().max().unwrap()
    })
}

fn longest_request(capacity: Capacity, wait: Wait) -> Duration {
    let (tx, rx) = open(capacity);
    let replies = Arc::new([(); 100].map(|()| wfchan::bounded::<()>(1)));
    let (own, numbers) = (replies.clone(), AtomicUsize::new(0));
    let worker = async move {
        while let Ok(client) = rx.recv().await {
            sleep(MILLISECOND).await;
            own[client as usize].0.try_send(()).unwrap();
        }
    };
    let client = || {
        let (tx, replies, number) = (tx.clone(), replies.clone(), numbers.fetch_add(1, SeqCst));
        async move {
            let mut longest = Duration::ZERO;
            for _ in 0..20 {
                let start = Instant::now();
                assert!(wait.deliver(tx.clone(), number as u32).await);
                replies[number].1.recv().await.unwrap();
                longest = longest.max(start.elapsed());
            }
            longest
        }
    };
    longest(100, client, worker)
}

#[test]
fn no_request_of_a_hundred_clients_waits_much_more_than_one_turn_of_the_line() {
    on(&[0, 1, 2, 16].map(Some), |capacity| {
        for wait in [Wait::Send, Wait::Reserve, Wait::SendMany, Wait::Sink, Wait::FlumeSend] {
            let longest = longest_request(capacity, wait);
            assert!(longest <= 110 * MILLISECOND, "{wait:?}: {longest:?}");
        }
    });
}

#[test]
fn a_simulation_repeats_exactly() {
    let [first, second] = [(); 2].map(|()| longest_request(Some(2), Wait::Send));
    assert_eq!(first, second);
}

#[test]
fn a_client_of_a_pool_waits_a_few_turns_of_the_line_at_most() {
    on(&[Some(10), None], |capacity| {
        let (tx, rx) = open(capacity);
        (0..10).for_each(|item| tx.try_send(item).unwrap());
        let client = || {
            let (tx, rx) = (tx.clone(), rx.clone());
            async move {
                let mut longest = Duration::ZERO;
                for _ in 0..50 {
                    let start = Instant::now();
                    let item = rx.recv().await.unwrap();
                    longest = longest.max(start.elapsed());
                    sleep(MILLISECOND).await;
                    tx.send(item).await.unwrap();
                }
                longest
            }
        };
        let longest = longest(200, client, async {});
        assert!(longest <= 96 * MILLISECOND, "{longest:?}");
    });
}

/// The most messages that pass one send, among tasks that send in a loop.
fn passes(
    executor: Executor,
    capacity: usize,
    (senders, receivers): (usize, usize),
    burst: usize,
) -> usize {
    let (tx, rx) = wfchan::bounded(capacity);
    let [sent, most] = [(); 2].map(|()| Arc::new(AtomicUsize::new(0)));
    let senders = (0..senders).map(|_| {
        let (tx, sent, most) = (tx.clone(), sent.clone(), most.clone());
        Box::pin(async move {
            let mut before = sent.load(SeqCst);
            while tx.send(0).await.is_ok() {
                let now = sent.fetch_add(1, SeqCst);
                most.fetch_max(now - before, SeqCst);
                before = now + 1;
            }
        }) as Job
    });
    let consume = |rx: wfchan::Receiver<u32>| async move {
        let mut count = 0;
        while rx.total_received() < 1500 && rx.recv().await.is_ok() {
            count += 1;
            if count % burst == 0 {
                yield_now().await;
            }
        }
        rx.close();
    };
    executor.run(senders.chain((0..receivers).map(|_| consume(rx.clone()).boxed())));
    most.load(SeqCst)
}

#[test]
fn at_most_four_times_the_senders_and_slots_pass_a_waiting_send() {
    for executor in [Executor::Tokio, Executor::LocalPool, Executor::Unordered] {
        for (senders, capacity) in [(6, 8), (2, 1), (4, 64), (12, 2), (40, 16), (6, 0)] {
            for burst in [1, 3, usize::MAX] {
                let name = format!("{senders} at {capacity}, bursts of {burst}, on {executor:?}");
                let run = move || passes(executor, capacity, (senders, 1), burst);
                let most = watched(name.clone(), run);
                assert!(most <= 4 * (senders + capacity), "{name}: {most}");
            }
        }
    }
}

#[test]
fn no_more_pass_a_waiting_send_on_its_way_to_a_few_workers() {
    for executor in [Executor::Tokio, Executor::LocalPool, Executor::Unordered] {
        for (senders, capacity) in [(4, 1), (40, 1), (12, 2), (40, 2), (40, 4), (6, 8), (40, 16)] {
            for (receivers, burst) in [(2, 1), (2, 3), (2, usize::MAX), (3, usize::MAX), (4, 1)] {
                let name =
                    format!("{senders} at {capacity} to {receivers} by {burst}, {executor:?}");
                let run = move || passes(executor, capacity, (senders, receivers), burst);
                let most = watched(name.clone(), run);
                assert!(most <= 4 * (senders + capacity), "{name}: {most}");
            }
        }
    }
}

/// A stream of an empty channel, or a sink of a full one, that is polled now and then.
fn glanced_at(channel: &Stalled) -> Box<dyn FnMut()> {
    let (mut stream, mut sink) = (channel.rx.clone(), channel.tx.clone().into_sink());
    match channel.wait.receives() {
        true => Box::new(move || assert!(stream.next().now_or_never().is_none())),
        false => Box::new(move || {
            assert!(poll_fn(|cx| Pin::new(&mut sink).poll_ready(cx)).now_or_never().is_none());
        }),
    }
}

#[test]
fn a_waiter_that_is_only_glanced_at_holds_others_up_more_and_more_rarely() {
    on_every_wait(|channel| {
        if channel.tx.capacity() == Some(0) && !channel.wait.receives() {
            return;
        }
        let (mut glance, mut held_up) = (glanced_at(&channel), 0);
        for _ in 0..200 {
            glance();
            channel.admit_one();
            let mut call = channel.start();
            if (&mut call).now_or_never().is_none() {
                held_up += 1;
                assert_eq!(alone(call), Some(true));
            }
        }
        assert!((1..=7).contains(&held_up), "{held_up}");
    });
}

#[test]
#[cfg(target_os = "linux")]
fn a_thread_naps_a_few_times_beside_a_waiter_that_is_only_glanced_at() {
    fn sleeps() -> usize {
        // SAFETY: a `rusage` is plain integers.
        let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
        // SAFETY: `usage` is valid for writes.
        assert_eq!(unsafe { libc::getrusage(libc::RUSAGE_THREAD, &mut usage) }, 0);
        usage.ru_nvcsw as usize
    }

    for (wait, capacity) in [(Wait::Recv, None), (Wait::Recv, Some(0)), (Wait::Send, Some(2))] {
        watched(format!("{wait:?} at {capacity:?}"), move || {
            let channel = Stalled::new(wait, capacity);
            let (mut glance, before) = (glanced_at(&channel), sleeps());
            for _ in 0..200 {
                glance();
                channel.admit_one();
                match wait {
                    Wait::Recv => assert!(channel.rx.recv_blocking().is_ok()),
                    _ => channel.tx.send_blocking(1).unwrap(),
                }
            }
            // Seven lapses of eight naps, and a margin for what else may put a thread to sleep.
            assert!(sleeps() - before <= 150, "{}", sleeps() - before);
        });
    }
}

#[test]
fn a_call_never_gives_way_while_there_are_more_items_than_waiters() {
    for wait in [Wait::Recv, Wait::RecvMany, Wait::Stream, Wait::Send, Wait::Reserve] {
        for rounds in [4, 8, 12] {
            let channel = Stalled::new(wait, Some(1000));
            let mut glance = glanced_at(&channel);
            for _ in 0..rounds {
                glance();
                channel.admit_one();
                channel.overtake();
            }
            glance();
            (0..1000).for_each(|_| channel.admit_one());
            assert!((1..1000).all(|_| channel.start().now_or_never() == Some(true)), "{wait:?}");
        }
    }
}

#[test]
fn a_batch_leaves_one_item_for_each_waiter_of_a_line_in_order() {
    let (tx, rx) = full(Some(8));
    let mut sends = [1, 2].map(|n| tx.send(n));
    let tasks = sends.each_mut().map(Task::waiting_on);
    rx.try_recv().unwrap();
    tx.try_send(0).unwrap();
    assert!(tasks[0].poll(&mut sends[0]).is_pending());
    drain(&rx);

    let mut batch = vec![7; 20];
    assert!(tx.send_many(&mut batch).now_or_never().is_none());
    assert_eq!((batch.len(), sends.map(now)), (14, [Ok(()); 2]));
}

#[test]
fn flumes_try_send_leaves_a_slot_to_a_sender_that_has_lost_one() {
    on(&[1, 4].map(Some), |capacity| {
        for wait in Wait::SENDS {
            let channel = Stalled::new(wait, capacity);
            let ((mut waiter, task), tx) =
                (channel.waiter(), flume::Sender::from(channel.tx.clone()));
            let is_sent = [(); 2].map(|()| {
                channel.rx.try_recv().unwrap();
                let _ = tx.try_send(0);
                task.is_woken() && task.poll(&mut waiter).is_ready()
            });
            assert_eq!(is_sent, [false, true], "{wait:?}");
        }
    });
}

#[test]
fn a_neglected_sender_keeps_flumes_try_send_out_only_for_a_few_tries() {
    let channel = Stalled::new(Wait::Send, Some(1));
    let ((mut neglected, task), tx) = (channel.waiter(), flume::Sender::from(channel.tx.clone()));
    channel.admit_one();
    channel.overtake();
    assert!(task.poll(&mut neglected).is_pending());
    channel.admit_one();
    assert_eq!((0..100).position(|n| tx.try_send(n).is_ok()), Some(16));
}

#[test]
fn a_call_does_not_wake_itself_for_the_only_waiter_of_the_other_side() {
    on(&[Some(1)], |capacity| {
        for (wait, other) in [(Wait::Send, Wait::Recv), (Wait::Recv, Wait::Send)] {
            let channel = Stalled::new(wait, capacity);
            for _ in 0..3 {
                let (woken, _) = channel.waiter();
                channel.admit_one();
                let mut call = other.start(&channel.tx, &channel.rx);
                assert!(!Task::waiting_on(&mut call).is_woken());
                drop(call);
                assert!(now(woken));
            }
        }
    });
}

#[test]
fn both_sides_do_not_sleep_behind_neglected_calls_when_a_permit_is_dropped() {
    on(FILLABLE, |capacity| {
        for (senders, receivers) in [(1, 1), (1, 40), (40, 1), (40, 40), (30, 50)] {
            for send in [Wait::Send, Wait::Reserve, Wait::Sink] {
                let (tx, rx) = open::<u32>(capacity);
                let mut tasks = ByHand::new();
                let mut neglected =
                    Vec::from_iter((0..receivers).map(|_| Wait::Recv.start(&tx, &rx)));
                neglected.iter_mut().for_each(|call| drop(Task::waiting_on(call)));
                tasks.spawn(Wait::Recv.start(&tx, &rx));
                let permits = Vec::from_iter(std::iter::from_fn(|| tx.try_reserve().ok()));
                for _ in 0..senders {
                    neglected.push(send.start(&tx, &rx));
                    Task::waiting_on(neglected.last_mut().unwrap());
                }
                let live = tasks.spawn(send.start(&tx, &rx));
                tasks.settle();
                drop(permits);
                tasks.settle();
                // A send at capacity 0 is on offer, and waits for nothing but a receiver.
                if (capacity, send) != (Some(0), Wait::Send) {
                    assert_eq!(tasks.output(live), Some(&true), "{senders} {send:?}, {receivers}");
                }
            }
        }
    });
}

#[test]
fn a_send_that_has_to_wait_wakes_receivers_behind_neglected_ones() {
    on(SMALL, |capacity| {
        for count in [1, 3, 40] {
            let channel = Stalled::new(Wait::Recv, capacity);
            let _neglected = Vec::from_iter((0..count).map(|_| channel.waiter()));
            let mut tasks = ByHand::new();
            tasks.spawn(async { while channel.rx.recv().await.is_ok() {} });
            let sender =
                tasks.spawn(async { channel.tx.send_many(&mut vec![0; 9]).await.unwrap() });
            tasks.settle();
            assert!(tasks.output(sender).is_some(), "{count} neglected");
        }
    });
}

#[test]
fn slow_waiters_that_take_turns_at_being_late_are_all_served() {
    on_every_wait(|channel| {
        if channel.tx.capacity() == Some(0) {
            return;
        }
        let mut slow = Vec::from_iter((0..2).map(|_| Some(channel.waiter())));
        for round in 0..4000 {
            // The rival's task is polled many times for each poll of theirs.
            channel.admit_one();
            let (mut rival, task) = (channel.start(), Task::new());
            let has_won = (0..100).any(|_| task.poll(&mut rival).is_ready());
            drop(rival);
            let is_served =
                slow[round % 2].take_if(|(call, task)| task.poll(call).is_ready()).is_some();
            if slow.iter().all(Option::is_none) {
                return;
            }
            if !has_won && !is_served {
                channel.overtake();
            }
        }
        panic!("a slow waiter starves");
    });
}

#[test]
fn a_neglected_receive_does_not_let_new_sends_pass_an_offer() {
    let (tx, rx) = wfchan::bounded(0);
    let mut neglected = rx.recv();
    Task::waiting_on(&mut neglected);
    let [mut first, mut second, mut third] = [1, 2, 3].map(|n| tx.send(n));
    assert_eq!(now(&mut first), Ok(()));
    Task::waiting_on(&mut second);
    assert_eq!(rx.try_recv(), Ok(1));
    Task::waiting_on(&mut third);
    assert_eq!(drain(&rx), [2, 3]);
}

#[test]
fn blocked_threads_get_the_message_that_was_left_for_a_neglected_stream_at_capacity_0() {
    on(&[Some(0)], |capacity| {
        let channel = Stalled::new(Wait::Stream, capacity);
        let (mut stream, task) = channel.waiter();
        for _ in 0..4 {
            channel.admit_one();
            channel.overtake();
            assert!(task.poll(&mut stream).is_pending());
        }
        std::thread::scope(|scope| {
            let threads = [(); 2].map(|()| scope.spawn(|| channel.rx.recv_blocking().unwrap()));
            while channel.rx.waiting_receivers() != 3 {
                std::thread::yield_now();
            }
            (1..=2).for_each(|n| channel.tx.try_send(n).unwrap());
            assert_eq!(threads.map(|thread| thread.join().unwrap()).iter().sum::<u32>(), 3);
        });
    });
}

/// Takes longer than a send and its wake-up: by its steps in a slow build, and by the clock in a fast one.
fn work_on_a_message() {
    let start = std::time::Instant::now();
    (0..3000).for_each(|step| _ = std::hint::black_box(step));
    while start.elapsed() < Duration::from_micros(20) {}
}

/// How many messages pass a send at p99, among senders that keep a slower thread's channel full. They
/// are tasks on two workers if `are_tasks`, and otherwise each has a thread.
fn passes_on_threads(senders: usize, capacity: usize, are_tasks: bool) -> usize {
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).build().unwrap();
    let ((tx, rx), sent) = (wfchan::bounded(capacity), Arc::new(AtomicUsize::new(0)));
    let producers = Vec::from_iter((0..senders).map(|_| {
        let (tx, sent) = (tx.clone(), sent.clone());
        let produce = async move {
            let mut passes = Vec::new();
            loop {
                let before = sent.load(SeqCst);
                match if are_tasks { tx.send(()).await } else { tx.send_blocking(()) } {
                    Ok(()) => passes.push(sent.fetch_add(1, SeqCst) - before),
                    Err(_) => return passes,
                }
            }
        };
        match are_tasks {
            true => runtime.spawn(produce),
            false => runtime.spawn_blocking(|| now(Box::pin(produce))),
        }
    }));
    while tx.waiting_senders() < senders {
        std::thread::yield_now();
    }
    for _ in 0..3000 {
        rx.recv_blocking().unwrap();
        work_on_a_message();
    }
    rx.close();
    let passes = runtime.block_on(futures::future::try_join_all(producers)).unwrap();
    assert!(passes.iter().all(|own| !own.is_empty()), "one never sent");
    let mut passes = passes.concat();
    passes.sort();
    passes[passes.len() * 99 / 100]
}

#[test]
fn at_most_three_times_the_senders_and_slots_pass_a_waiting_send_at_p99_on_threads() {
    for are_tasks in [false, true] {
        for (senders, capacity) in [(6, 8), (24, 64), (12, 2), (4, 1)] {
            let name = format!("{senders} at capacity {capacity}, tasks: {are_tasks}");
            let run = move || passes_on_threads(senders, capacity, are_tasks);
            // The bound is for senders that run when they are woken, which a busy host can keep them from. It
            // can only add passes, so one trial within the bound shows what the channel does.
            let is_fair = |_| dbg!(watched(name.clone(), run)) <= 3 * (senders + capacity);
            assert!((0..10).any(is_fair), "{name}");
        }
    }
}

#[test]
fn a_slot_that_is_left_for_a_waiter_makes_the_channel_full_only_for_flumes_senders() {
    let channel = Stalled::new(Wait::FlumeSend, Some(1));
    let (mut send, task) = channel.waiter();
    channel.admit_one();
    channel.overtake();
    assert!(task.poll(&mut send).is_pending());
    channel.admit_one();
    assert!(wfchan::compat::flume::Sender::from(channel.tx.clone()).is_full());
    assert!(!wfchan::compat::flume::Receiver::from(channel.rx.clone()).is_full());
}
