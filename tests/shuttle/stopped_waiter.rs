//! A thread stops for good at each step of parking, waking, cancelling and closing, and the others
//! carry on doing all of those.

use crate::actor::{Actor, Stop, cast, play};
use crate::crowd::{CAPACITY, Crowd, SCENES};
use crate::model::execution::explore;
use crate::model::heap;
use crate::model::rig::Op;
use crate::model::tuning::SEATS;
use std::cell::Cell;

/// Own steps within which every other call must end, with up to ten calls parked.
const STEP_BOUND: usize = 180;
/// Blocks that may be gained, whatever the traffic: lanes, their roots, spares, and what the victim
/// keeps.
const BLOCK_BOUND: usize = 22;
/// Each parks three calls in a lane, so a leak of their segments would exceed `BLOCK_BOUND`.
const ROUNDS: usize = 6;

thread_local!(static MOST: Cell<(usize, usize)> = const { Cell::new((0, 0)) });

fn observe(steps: usize, blocks: usize) {
    assert!(steps <= STEP_BOUND, "a call took {steps} steps");
    assert!(blocks <= BLOCK_BOUND, "{blocks} blocks were gained");
    MOST.set((MOST.get().0.max(steps), MOST.get().1.max(blocks)));
}

/// Parks, wakes and cancels, and returns how many wake-ups were lost.
fn carry_on(crowd: &Crowd<'_>) -> usize {
    let serve_all = || {
        let serve_one = |_| (crowd.feed(), crowd.lost_wake_ups()).1;
        let lost = crowd.lost_wake_ups() + crowd.pending().iter().map(serve_one).sum::<usize>();
        assert!(crowd.pending().is_empty(), "a call was not served");
        crowd.forget_ended();
        lost
    };
    let mut lost = serve_all();
    for _ in 0..ROUNDS {
        crowd.park::<{ SEATS + 3 }>();
        crowd.feed();
        crowd.cancel_first();
        lost += serve_all();
    }
    lost
}

fn stop_throughout(
    op: Op,
    scene: impl Fn(&Crowd<'_>, &Actor) + Copy + Send + Sync + 'static,
    meanwhile: impl Fn(&Crowd<'_>) + Copy + Send + Sync + 'static,
) -> usize {
    Stop::each(|stop| {
        play(Some(CAPACITY), move |rig| {
            let (crowd, [victim]) = (Crowd::new(rig, op), cast(rig));
            scene(&crowd, &victim);
            stop.apply(&victim);
            let blocks = heap::live(|_| true);
            meanwhile(&crowd);
            observe(crowd.most_steps(), heap::live(|_| true).saturating_sub(blocks));
            victim.finish();
            assert_eq!(crowd.lost_wake_ups(), 0, "a wake-up was lost for good");
        });
    })
}

fn report(reaches: &[&str], stops: impl FnOnce() -> usize) {
    MOST.take();
    explore(reaches, || println!("{} stops: {:?} steps and blocks", stops(), MOST.get()));
}

fn stop_in_every_scene(op: Op) {
    report(&["wake-up passed on", "gave way", "segment reused"], || {
        let stop_in = |&(name, scene)| {
            stop_throughout(op, scene, move |crowd| {
                let (name, lost): (&str, _) = (name, carry_on(crowd));
                assert!(lost <= 1, "{lost} wake-ups were lost to a thread that stopped {name}");
            })
        };
        SCENES.iter().map(stop_in).sum()
    });
}

#[test]
fn among_receivers() {
    stop_in_every_scene(Op::Recv);
}

#[test]
fn among_senders() {
    stop_in_every_scene(Op::Send);
}

#[test]
fn while_closing() {
    let scene = |crowd: &Crowd<'_>, victim: &Actor| {
        crowd.park::<5>();
        victim.begin(Op::Close);
    };
    let close_again = |crowd: &Crowd<'_>| {
        crowd.park::<2>();
        crowd.close();
        assert!(crowd.lost_wake_ups() <= 1, "a close left more asleep than the one being woken");
        assert!(crowd.pending().is_empty());
    };
    let ops = [Op::Recv, Op::Next, Op::Send, Op::SinkSend];
    report(&["lane joined"], || ops.map(|op| stop_throughout(op, scene, close_again)).iter().sum());
}
