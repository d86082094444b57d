//! A weighted channel under random schedules. The rig checks the bound, each message, and who sleeps.

use crate::model::execution::explore;
use crate::model::thread::JoinHandle;
use crate::scheduler::{rng, run_random};
use crate::weighted_rig::Op::{self, *};
use crate::weighted_rig::Rig;

const LIMIT: usize = 4;

/// What one thread does.
type Part = fn(&Rig);

fn races(reaches: &[&str], setup: &'static [Op], parts: &'static [Part]) {
    explore(reaches, || {
        run_random(500, move || {
            let rig = Rig::new(LIMIT, setup);
            let threads = Vec::from_iter(parts.iter().map(|&part| rig.spawn(part)));
            threads.into_iter().for_each(JoinHandle::join);
            rig.check();
        });
    });
}

fn pick(rig: &Rig, count: usize, menu: &[Op]) {
    (0..count).for_each(|_| _ = rig.call(*rng().choice(menu).unwrap()));
}

fn send_two(rig: &Rig) {
    pick(rig, 2, &[Send(1), Send(3), Send(9), SendBlocking(2), SendBlocking(9)]);
}

fn receive_until_closed(rig: &Rig) {
    while rig.call(rng().choice([Recv, RecvBlocking, Next, Gather(6)]).unwrap()) {}
}

#[test]
fn any_calls_keep_the_bound_and_leave_nobody_asleep_in_vain() {
    const MENU: &[&[Op]] = &[
        &[TrySend(1), TrySend(3), SendOrStop(2)],
        &[Start(&Send(1)), Start(&Send(2)), Start(&Send(9))],
        &[Start(&Send(1)), Start(&Drained)],
        &[TryRecv, RecvOrStop, Hold, Release],
        &[Start(&Recv), Start(&Next), Start(&Gather(6)), Release],
        &[SetLimit(0), SetLimit(2), SetLimit(6)],
        &[Poll, Cancel],
    ];
    fn part(rig: &Rig) {
        for _ in 0..4 {
            pick(rig, 1, rng().choice(MENU).unwrap());
            rig.call(PollWoken);
        }
        if rng().u8(..20) == 0 {
            rig.call(Close);
        }
    }
    let reaches =
        ["admission undone", "wake-up passed on", "turn claimed", "gave way", "lane joined"];
    races(&reaches, &[TrySend(2), TrySend(2), Hold], &[part as Part; 4]);
}

/// Nothing closes the channel, so a lost wake-up is a deadlock.
#[test]
fn every_kind_of_send_meets_every_kind_of_receive() {
    fn receive_three(rig: &Rig) {
        pick(rig, 3, &[Recv, RecvBlocking, Next, Gather(1)]);
    }
    races(&["turn claimed"], &[], &[send_two, send_two, send_two, receive_three, receive_three]);
}

/// No batch is ever full, so only a sender that waits can end one.
#[test]
fn batches_with_no_timer_make_way_for_senders() {
    fn work(rig: &Rig) {
        while rig.call(Gather(1000)) {}
    }
    fn produce(rig: &Rig) {
        let other = rig.spawn(send_two);
        send_two(rig);
        other.join();
        rig.call(Close);
    }
    races(&[], &[], &[work, work, produce]);
}

/// The heavy one at the end makes the mean weight a bad guess.
#[test]
fn room_is_passed_on_to_all_that_fit_whoever_gives_up() {
    const LIGHT: Op = Start(&Send(1));
    fn poll(rig: &Rig) {
        rig.all(&[PollWoken; 2]);
    }
    let setup = &[TrySend(4), LIGHT, LIGHT, LIGHT, LIGHT, LIGHT, Start(&Send(99))];
    let parts: &[Part] = &[|rig| rig.all(&[TryRecv]), |rig| rig.all(&[Cancel]), poll, poll];
    races(&["wake-up passed on"], setup, parts);
}

#[test]
fn senders_outlast_a_limit_that_keeps_changing() {
    fn change(rig: &Rig) {
        pick(rig, 3, &[SetLimit(0), SetLimit(1), SetLimit(9)]);
        rig.call(SetLimit(99));
    }
    races(&["lane joined"], &[], &[send_two, send_two, send_two, change]);
}

#[test]
fn after_close_and_drained_no_message_is_left_or_to_come() {
    fn shut_down(rig: &Rig) {
        rig.all(&[Send(1), Close, Drained]);
        assert!(!rig.call(TryRecv), "a message came after the channel had drained");
    }
    races(&[], &[], &[send_two, send_two, receive_until_closed, receive_until_closed, shut_down]);
}

#[test]
fn the_heaviest_messages_do_not_wrap_the_count() {
    fn part(rig: &Rig) {
        pick(rig, 4, &[TrySend(1), TrySend(usize::MAX), TrySend(usize::MAX - 1), TryRecv]);
    }
    races(&[], &[TrySend(2)], &[part as Part; 3]);
}
