//! A thread stops at each step of each call on a weighted channel, and the others carry on.

use crate::actor::{Actor, Stop, cast, play};
use crate::model::Outcome;
use crate::model::execution::explore;
use crate::model::site::Kind;
use crate::model::tuning::NESTED_WAKE_UPS;
use crate::weighted_rig::Op::{self, *};
use crate::weighted_rig::Rig;

/// Own steps within which every other call, or poll, must end.
const STEP_BOUND: usize = 200;
const LIMIT: usize = 4;
const LIGHT: Op = Start(&Send(1));
const HEAVY: Op = Start(&Send(999));

/// What comes first, and the call in which the thread stops.
const SCENES: &[(&[Op], Op)] = &[
    (&[Start(&Recv)], TrySend(2)),
    (&[TrySend(4), Start(&Gather(9))], LIGHT),
    (&[TrySend(4), LIGHT, LIGHT, LIGHT, HEAVY, TryRecv], Poll),
    (&[TrySend(4), LIGHT, LIGHT, LIGHT, TryRecv], Cancel),
    (&[TrySend(4), LIGHT, LIGHT, Start(&Drained)], TryRecv),
    (&[TrySend(4), LIGHT, LIGHT], SetLimit(9)),
    (&[TrySend(1), TrySend(1)], Start(&Gather(9))),
    (&[TrySend(1)], Start(&Drained)),
];

fn begin<'a>(actor: &'a Actor, rig: &Rig, op: Op) -> &'a Actor {
    let rig = rig.clone();
    actor.begin_with(move |_| (rig.call(op), Outcome::Empty).1)
}

fn empty(rig: &Rig) {
    rig.settle();
    while rig.call(TryRecv) {
        rig.settle();
    }
}

/// Fills and empties what room the stopped thread has left.
fn carry_on(rig: &Rig) {
    // A request of the stopped thread's may still be served.
    for _ in 0..2 {
        rig.all(&[SetLimit(9999), TrySend(1)]);
        empty(rig);
    }
    while rig.call(Cancel) {}
    rig.call(SetLimit(rig.tx.weight() + LIMIT));
    for _ in 0..2 {
        assert!(rig.call(TrySend(LIMIT)) && !rig.call(TrySend(1)), "the rule does not hold");
        rig.all(&[LIGHT, LIGHT, LIGHT, HEAVY, TryRecv]);
        assert_eq!(rig.settle(), [], "a stopped thread keeps senders from the room");
        empty(rig);
        rig.all(&[Start(&Recv), TrySend(1), TrySend(1)]);
        assert_eq!(rig.settle(), [], "a stopped thread keeps a receiver from a message");
        empty(rig);
    }
}

#[test]
fn a_stopped_thread_stops_no_other() {
    explore(&["wake-up passed on", "lane joined"], || {
        for &(setup, op) in SCENES {
            Stop::each(|stop| {
                play(None, move |stage| {
                    let (rig, [victim]) = (Rig::new(LIMIT, setup), cast(stage));
                    stop.apply(begin(&victim, &rig, op));
                    carry_on(&rig);
                    let steps = rig.books().most_steps;
                    assert!(steps <= STEP_BOUND, "a call took {steps} steps");
                    victim.finish();
                    rig.check();
                });
            });
        }
    });
}

#[test]
fn a_send_that_is_never_polled_again_keeps_the_room_from_nobody() {
    explore(&[], || {
        play(None, |stage| {
            let rig = Rig::new(LIMIT, &[TrySend(LIMIT), LIGHT, LIGHT, LIGHT, HEAVY, TryRecv]);
            let [neglecter] = cast(stage);
            begin(&neglecter, &rig, PollWoken).run_at_most_to(|_| true);
            assert_eq!(rig.settle(), [], "senders sleep beside the room");
            neglecter.finish();
            rig.check();
        });
    });
}

#[test]
fn room_that_too_many_pass_on_at_once_is_passed_on_by_the_first_to_finish() {
    const SENDS: usize = NESTED_WAKE_UPS + 4;
    explore(&[], || {
        play(None, |stage| {
            let rig = Rig::new(SENDS + 1, &[TrySend(SENDS + 1)]);
            rig.all(&[LIGHT; SENDS]);
            rig.all(&[HEAVY, TryRecv]);
            let passers: [_; NESTED_WAKE_UPS] = cast(stage);
            for passer in &passers {
                begin(passer, &rig, PollWoken);
                passer.run_to(Kind::Update, "pass_room_on").step();
                passer.run_to(Kind::Update, "pass_room_on");
            }
            assert!(!rig.settle().is_empty(), "script: nothing was put off");
            passers[0].finish();
            assert_eq!(rig.settle(), [], "senders sleep beside the room");
            drop(passers);
            rig.check();
        });
    });
}
