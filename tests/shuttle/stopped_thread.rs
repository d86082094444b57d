//! A thread stops for good at each step in turn, and the others carry on.
//!
//! A rehearsal of each random schedule lists the victim's steps. The schedule is then replayed with
//! the victim stopped before one of them: for the first schedules every one, and for the rest each
//! that ends a sequence of steps not yet tried. Only when the others are done does the victim go on,
//! to show that it finds nothing freed and that nothing was lost.

use crate::actor::{Actor, Stop, cast, play, play_on};
use crate::model::execution::{explore, noted, unwatched};
use crate::model::message::{Message, live_segments};
use crate::model::polled::Polled;
use crate::model::rig::Op::{self, *};
use crate::model::rig::Rig;
use crate::model::site::{Kind, Site};
use crate::model::tuning::SEATS;
use crate::model::{Outcome, heap, thread};
use crate::scheduler::{self, hold_before, is_held, resume, rng};
use std::cell::RefCell;
use std::collections::{BTreeSet, HashSet};

/// Own steps within which every other call must end, with five threads and trees of height 3 at most.
const STEP_BOUND: usize = 300;
/// The same for a timed call, which tries once before its wait and twice after it.
const TIMED_STEP_BOUND: usize = 350;
/// More for each time that such a call is woken, since it may lose its item and wait again.
const WAKE_UP_STEP_BOUND: usize = 100;
/// Three that are permanent, a spare, the one in use, and what the victim and its nested call keep.
const SEGMENT_BOUND: usize = 10;
/// Messages that pass while the victim is stopped: more than `SEGMENT_BOUND` segments hold.
const TRAFFIC: usize = 24;

const SCHEDULES_TRIED_IN_FULL: u64 = 2;

/// The victim must have been stopped in each of these.
const FUNCTIONS: &[&str] = &[
    "install",
    "lease",
    "draw_tail",
    "enqueue_slowly",
    "request_for",
    "raise_tail_past",
    "place",
    "dequeue_many",
    "dequeue_slowly",
    "help",
    "claim",
    "pass",
    "follow",
    "advance",
    "locate",
    "open",
    "pin",
    "unpin",
    "try_retire",
    "occupy",
    "release",
    "finish",
    "free",
    "reset",
];

#[derive(Default)]
struct Survey {
    /// `None` in a rehearsal.
    stop_at: Option<usize>,
    rehearsed: Vec<Site>,
    tried: HashSet<Vec<Site>>,
    stopped_at: BTreeSet<Site>,
    stops: usize,
    most_steps: usize,
    most_segments: usize,
}

thread_local!(static SURVEY: RefCell<Survey> = RefCell::default());

fn survey<R>(access: impl FnOnce(&mut Survey) -> R) -> R {
    unwatched(|| SURVEY.with_borrow_mut(access))
}

/// Checks the call that the current thread has just made.
fn within(bound: usize) {
    let thread::Steps { all: steps, locks, .. } = thread::take_steps();
    assert_eq!(locks, 0, "a call took a lock");
    assert!(steps <= bound, "a call took {steps} steps");
    survey(|survey| survey.most_steps = survey.most_steps.max(steps));
}

fn random_ops(menu: &[Op]) -> Vec<Op> {
    (0..4).map(|_| *rng().choice(menu).unwrap()).collect()
}

/// The calls of the victim, and of the others.
type Menus = [&'static [Op]; 2];

const NEVER_WAITING: Menus = [
    &[TrySend, TrySendMany(2), OvertakenSend, TryRecv, TryRecv, TryRecvMany(2)],
    &[TrySend, TrySend, TryReserveAndSend, TryRecv, TryRecv, TryRecvMany(2)],
];

/// The same on a bounded channel, where the victim too can reserve.
const RESERVING: Menus = [
    &[TrySend, TrySendMany(2), OvertakenSend, TryReserveAndSend, TryRecv, TryRecv, TryRecvMany(2)],
    NEVER_WAITING[1],
];

const WAITING: Menus = [&[SendTimeout, CancelledSend, RecvTimeout, CancelledRecv]; 2];

/// More wait on one side than there are seats, and the victim wakes them.
const WAKING: Menus = [&[SendTimeout], &[RecvTimeout]];

fn spawn_bystander(rig: &Rig, menu: &[Op]) -> thread::JoinHandle {
    let ops = random_ops(menu);
    rig.spawn(move |rig| {
        for op in ops {
            if matches!(op, SendTimeout | RecvTimeout) {
                let steps = thread::trace(|| _ = rig.call(op));
                let wake_ups = steps.iter().filter(|it| it.is(Kind::Store, "note_wake_up_used"));
                within(TIMED_STEP_BOUND + WAKE_UP_STEP_BOUND * wake_ups.count());
                unwatched(|| drop(steps));
            } else {
                rig.call(op);
                within(STEP_BOUND);
            }
        }
    })
}

fn execution(capacity: Option<usize>, menus: &[Menus]) {
    let [own, others] = *rng().choice(menus).unwrap();
    let (rig, stop_at) = (Rig::new(capacity), survey(|survey| survey.stop_at));
    rig.skip_cells(rng().choice([0, 1, 2, 3, 6, 14]).unwrap());
    let ops = random_ops(own);
    let victim = rig.spawn(move |rig| {
        let mut steps = 0..;
        hold_before(thread::current(), move |site| {
            if stop_at.is_none() {
                survey(|survey| survey.rehearsed.push(site));
            }
            let stops = steps.next() == stop_at;
            if stops {
                survey(|survey| survey.stopped_at.insert(site));
            }
            stops
        });
        rig.all(&ops);
    });
    [(); 3].map(|()| spawn_bystander(&rig, others)).into_iter().for_each(|thread| thread.join());
    if !is_held(victim.number) {
        resume(victim.number);
    }

    if stop_at.is_some() {
        assert!(is_held(victim.number), "script: the replay differs from the rehearsal");
        carry_on(&rig);
        resume(victim.number);
    }
    victim.join();
    rig.check();
}

/// Uses the channel while the victim stays stopped.
fn carry_on(rig: &Rig) {
    let call = |op| (rig.call(op), within(STEP_BOUND)).0;
    // A request of the victim's may still be served.
    for _ in 0..2 {
        call(TrySend);
        while let Outcome::Received(_) = call(TryRecv) {}
    }
    // Unrecorded, to keep the history short: each message must come straight back.
    for _ in 0..TRAFFIC {
        let message = Message::fresh();
        let id = message.id();
        rig.tx.try_send(message).expect("room beside the victim's slots");
        within(STEP_BOUND);
        assert_eq!(rig.rx.try_recv().map(|message| message.id()), Ok(id));
        within(STEP_BOUND);
    }
    let segments = live_segments();
    assert!(segments <= SEGMENT_BOUND, "{segments} segments are live");
    survey(|survey| survey.most_segments = survey.most_segments.max(segments));
}

/// The steps of the last rehearsal that are worth a replay.
fn stops(in_full: bool) -> Vec<usize> {
    survey(|Survey { rehearsed, tried, .. }| {
        let mut is_new =
            |step: usize| tried.insert(rehearsed[step.saturating_sub(1)..=step].into());
        (0..rehearsed.len()).filter(|&step| is_new(step) || in_full).collect()
    })
}

fn stop_everywhere(
    capacity: Option<usize>,
    menus: &'static [Menus],
    reaches: &[&'static str],
    functions: &[&'static str],
) {
    SURVEY.take();
    // Which schedules reach a rare step changes with every line of the source, so it goes on until some do.
    let (usual, wanted) = (scheduler::seeds(150), (reaches.to_vec(), functions.to_vec()));
    let is_unfinished = move |seed: &u64| {
        usual.contains(seed)
            || wanted.0.iter().any(|step| noted(step) == 0)
            || !wanted.1.iter().all(|function| has_stopped_in(function))
    };
    let mut seeds = scheduler::seeds(3000).take_while(is_unfinished);
    let in_full = scheduler::seeds(SCHEDULES_TRIED_IN_FULL);
    let (mut seed, mut pending) = (None, Vec::new());
    let executions = std::iter::from_fn(move || {
        if let Some(seed) = seed.filter(|_| survey(|survey| survey.stop_at.is_none())) {
            pending = stops(in_full.contains(&seed));
        }
        let stop_at = pending.pop();
        survey(|survey| {
            (survey.stop_at, survey.rehearsed) = (stop_at, Vec::new());
            survey.stops += usize::from(stop_at.is_some());
        });
        if stop_at.is_none() {
            seed = seeds.next();
        }
        seed
    });
    explore(reaches, || {
        scheduler::run_seeded(executions, move || execution(capacity, menus));
    });

    functions.iter().for_each(|name| assert!(has_stopped_in(name), "not reached: {name}"));
    let Survey { stopped_at, stops, most_steps, most_segments, .. } = SURVEY.take();
    let places = stopped_at.len();
    println!("{stops} stops at {places} places: {most_steps} steps, {most_segments} segments");
}

fn has_stopped_in(function: &str) -> bool {
    survey(|survey| survey.stopped_at.iter().any(|site| site.function() == function))
}

/// A capacity, and the first calls.
type Channel = (Option<usize>, &'static [Op]);

const UNBOUNDED: Channel = (None, &[]);
const BOUNDED: Channel = (Some(6), &[]);

/// Stops the first actor at each of its remaining steps, once `scene` has set it on a rare path.
fn stop_throughout(channels: &[Channel], reaches: &str, scene: fn(&Rig, &[Actor; 3])) {
    explore(&[reaches], || {
        for &(capacity, setup) in channels {
            Stop::each(|stop| {
                play(capacity, move |rig| {
                    rig.all(setup);
                    let actors = cast(rig);
                    scene(rig, &actors);
                    stop.apply(&actors[0]);
                    carry_on(rig);
                });
            });
        }
    });
    let Survey { most_steps, most_segments, .. } = SURVEY.take();
    println!("{most_steps} steps, {most_segments} segments");
}

#[test]
fn while_leaving_a_hole() {
    stop_throughout(&[UNBOUNDED, BOUNDED], "hole left", |rig, [victim, stalled, helper]| {
        victim.publish_send(rig);
        stalled.begin(TrySend).run_to_cell();
        victim.run_to_cell();
        helper.call(TryRecv);
    });
}

#[test]
fn while_receiving_slowly() {
    stop_throughout(&[UNBOUNDED, BOUNDED], "dequeue helped", |rig, [victim, stalled, _]| {
        stalled.begin(TrySend).run_to_cell();
        rig.call(TrySend);
        victim.begin(TryRecv).run_to(Kind::Update, "dequeue_slowly");
    });
}

#[test]
fn while_helping_a_receive() {
    stop_throughout(&[UNBOUNDED, BOUNDED], "dequeue helped", |rig, [victim, stalled, owner]| {
        stalled.begin(TrySend).run_to_cell();
        rig.all(&[TrySend, TrySend]);
        owner.begin(TryRecv).run_to(Kind::Load, "help");
        victim.begin(TryRecv).run_to(Kind::Load, "help");
    });
}

#[test]
fn while_sending_slowly_with_a_slot() {
    stop_throughout(&[BOUNDED], "slow enqueue", |rig, [victim, ..]| {
        victim.begin(TrySend).run_to_cell();
        rig.call(TryRecv);
    });
}

#[test]
fn while_overdrawn() {
    stop_throughout(&[(Some(2), &[TrySend; 2])], "overdrawn", |_, [victim, ..]| {
        victim.begin(TrySend);
    });
}

#[test]
fn while_forcing_a_send() {
    stop_throughout(&[(Some(3), &[TrySend; 3])], "small segment retired", |_, [victim, ..]| {
        victim.begin(ForceSend);
    });
}

#[test]
fn while_waking_a_call_that_has_given_up() {
    stop_throughout(&[UNBOUNDED, BOUNDED], "wake-up declined", |rig, [victim, ..]| {
        let [seated @ .., in_lane] = [(); SEATS + 1].map(|()| Polled::pending(rig, Recv));
        seated.iter().for_each(Polled::cancel);
        victim.begin(TrySend).run_to(Kind::Plain, "sound");
        in_lane.cancel();
    });
}

#[test]
fn while_closing() {
    explore(&["listening"], || {
        // At capacity 0, closing is one step.
        let cases = [(None, 1, false), (None, 2, true), (Some(1), 1, false), (Some(1), 2, true)];
        for (capacity, steps, has_set_the_bit) in cases.into_iter().chain([(Some(0), 1, true)]) {
            play(capacity, move |rig| {
                let [victim] = cast(rig);
                let task = Polled::pending(rig, Recv);
                victim.begin(Close).run_to(Kind::Update, "close");
                (0..steps).for_each(|_| _ = victim.step());
                assert_eq!(rig.rx.is_closed(), has_set_the_bit, "script: stopped at another step");
                assert!(!task.is_woken(), "script: the victim has woken the receiver");
                assert_eq!(rig.call(Close), Outcome::Close(false));
                assert!(task.is_woken(), "a later close left the receiver asleep");
            });
        }
    });
}

const HELPING: &[&str] = &["enqueue helped", "dequeue helped", "root found finished"];

#[test]
fn unbounded() {
    stop_everywhere(None, &[NEVER_WAITING], HELPING, &[FUNCTIONS, &["settle", "keep"]].concat());
}

#[test]
fn bounded() {
    // The victim can hold two slots, in a batch or a nested call.
    let slots = ["draw", "learn_vacant", "reserve", "end_reservation"];
    stop_everywhere(Some(3), &[RESERVING], HELPING, &[FUNCTIONS, &slots].concat());
}

#[test]
fn among_calls_that_wait_and_give_up() {
    let functions =
        ["take", "disarm", "tidy", "leave", "join", "arm", "sound", "claim_or_pass", "decline"];
    stop_everywhere(
        Some(2),
        &[WAITING, WAKING],
        &["wake-up passed on", "wake-up declined"],
        &functions,
    );
}

#[test]
fn a_preallocated_channel_allocates_nothing_past_it() {
    const CAPACITY: usize = 6;
    type Scene = fn(&Rig, &Actor, &Actor);
    let scenes: [Scene; 4] = [
        |_, victim, _| _ = victim.begin(TrySend),
        |rig, victim, _| _ = victim.publish_send(rig),
        |rig, victim, _| {
            rig.call(TrySend);
            victim.begin(TryRecv);
        },
        |_, victim, sender| {
            sender.begin(TrySend).run_to_cell();
            victim.begin(TryRecv).run_to(Kind::Update, "lease");
            sender.finish();
        },
    ];
    let fill_and_drain = |rig: &Rig| {
        let sent = (0..).take_while(|_| rig.tx.try_send(Message::fresh()).is_ok()).count();
        assert!(sent >= CAPACITY - 2, "the victim keeps more than its slot");
        while rig.rx.try_recv().is_ok() {}
        thread::take_steps();
    };
    explore(&["segment reused", "tree retired", "dequeue helped"], || {
        for (scene, start) in scenes.into_iter().flat_map(|scene| [(scene, 2), (scene, 6)]) {
            Stop::each(|stop| {
                play_on(
                    || Rig::preallocated(CAPACITY),
                    move |rig| {
                        rig.history.abandon();
                        rig.skip_cells(start);
                        let [victim, other] = cast(rig);
                        scene(rig, &victim, &other);
                        stop.apply(&victim);
                        let calls = heap::calls();
                        (0..6).for_each(|_| fill_and_drain(rig));
                        assert_eq!(heap::calls(), calls, "the allocator was called");
                    },
                );
            });
        }
    });
}
