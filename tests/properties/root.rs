//! Random sequences of calls, polls, cancellations, clones and drops, against a simple model.
//!
//! The seed is fixed. `PROPTEST_CASES` sets the number of sequences for each capacity.

#[path = "../support/task.rs"]
mod task;
#[path = "../support/watchdog.rs"]
mod watchdog;

mod calls;
mod model;
mod world;

use calls::{RecvCall, SendCall};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use world::{Action, Kind, World};

fn kind() -> impl Strategy<Value = Kind> {
    let sends = {
        use SendCall::*;
        vec![
            Send,
            Send,
            Send,
            TrySend,
            ZeroTimeout,
            ForceSend,
            Reserve,
            ReserveOwned,
            TryReserve,
            Sink,
            Closed,
        ]
    };
    let receives = {
        use RecvCall::*;
        vec![Recv, Recv, Stream, RecvMany(2), RecvMany(9), TryRecv, TryRecvMany(3), ZeroTimeout]
    };
    prop_oneof![select(sends).prop_map(Kind::Send), select(receives).prop_map(Kind::Recv)]
}

fn action() -> impl Strategy<Value = Action> {
    use Action::*;
    prop_oneof![
        90 => (kind(), prop::bool::weighted(0.9)).prop_map(|(kind, polled)| Start { kind, polled }),
        30 => (0..60_usize).prop_map(Poll),
        20 => (0..60_usize).prop_map(Cancel),
        6 => Just(PollWoken),
        6 => select(vec![CloneSender, CloneReceiver, UpgradeSender, UpgradeReceiver]),
        // Rare, since little happens on a closed channel.
        3 => select(vec![DropSender, DropSender, DropReceiver, DropReceiver, Close]),
    ]
}

/// The first permit or forced send changes how slots are counted, so it is put off to a random place.
fn actions() -> impl Strategy<Value = Vec<Action>> {
    use SendCall::*;
    (prop::collection::vec(action(), 0..200), 0..50_usize).prop_map(|(mut actions, plain)| {
        for action in actions.iter_mut().take(plain) {
            if let Action::Start { kind: Kind::Send(call), .. } = action {
                if matches!(call, ForceSend | Reserve | ReserveOwned | TryReserve | Sink) {
                    *call = TrySend;
                }
            }
        }
        actions
    })
}

fn matches_the_model(capacity: Option<usize>) {
    let config = Config { failure_persistence: None, ..Config::default() };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::XorShift));
    let outcome = runner.run(&actions(), |actions| {
        watchdog::watched(format!("capacity {capacity:?}"), move || {
            let mut world = World::new(capacity);
            actions.iter().for_each(|action| world.act(action));
        });
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}

#[test]
fn unbounded() {
    matches_the_model(None);
}

#[test]
fn capacity_0() {
    matches_the_model(Some(0));
}

#[test]
fn capacity_1() {
    matches_the_model(Some(1));
}

#[test]
fn capacity_3() {
    matches_the_model(Some(3));
}

#[test]
fn the_largest_capacity() {
    matches_the_model(Some(usize::MAX));
}
