//! Schedules on which a line is in order, and calls are set aside or made inside a waker.

use crate::actor::play;
use crate::crowd::Crowd;
use crate::model::Outcome::{Received, ReceivedMany};
use crate::model::execution::explore;
use crate::model::polled::Polled;
use crate::model::rig::Op::{self, *};
use crate::model::rig::Rig;
use crate::model::tuning::SEATS;
use std::sync::{Arc, Mutex};

/// So many calls that wait in order, on a channel that has nothing for them.
fn in_order(rig: &Rig, op: Op, count: usize) -> Vec<Polled> {
    let crowd = Crowd::new(rig, op);
    let calls = Vec::from_iter((0..count).flat_map(|_| crowd.park::<1>()));
    crowd.rob(&calls[0]);
    calls
}

/// Polls whatever is woken, until nothing is, and returns whether some call still waits.
fn settle(calls: &[Polled]) -> bool {
    while let Some(call) = calls.iter().find(|call| call.is_pending() && call.is_woken()) {
        call.poll();
    }
    calls.iter().any(Polled::is_pending)
}

#[test]
fn a_send_that_begins_inside_a_wake_up_finishes() {
    explore(&["turn claimed"], || {
        for op in [Send, SinkSend] {
            play(Some(2), move |rig| {
                let mut calls = in_order(rig, op, 2);
                calls.push(Polled::new(rig, op));
                let (first, late, inner) = (calls[0].clone(), calls[2].clone(), rig.clone());
                calls[0].react(move || {
                    assert!(first.poll().is_some());
                    late.poll();
                    assert!(matches!(inner.call(TryRecv), Received(_)));
                });
                assert!(matches!(rig.call(RecvMany(2)), ReceivedMany(ids) if ids.len() == 2));
                assert!(!settle(&calls), "a send sleeps beside a free slot");
            });
        }
    });
}

/// What a waker can do. Calls are numbered in order of arrival.
#[derive(Clone, Copy, Debug)]
enum Deed {
    Poll(usize),
    Cancel(usize),
    Begin,
    Feed,
}

const DEEDS: [Deed; 6] =
    [Deed::Poll(0), Deed::Poll(1), Deed::Cancel(0), Deed::Cancel(1), Deed::Begin, Deed::Feed];

/// A batch makes two items for `count` waiters, and the first one's waker does the deeds.
fn react_with(rig: &Rig, op: Op, count: usize, deeds: [Deed; 3]) {
    let [feed, batch] =
        if op == Recv { [TrySend, TrySendMany(2)] } else { [TryRecv, TryRecvMany(2)] };
    let calls = Arc::new(Mutex::new(in_order(rig, op, count)));
    let all = |calls: &Mutex<Vec<Polled>>| calls.lock().unwrap().clone();
    let (shared, inner) = (calls.clone(), rig.clone());
    all(&calls)[0].react(move || {
        for deed in deeds {
            let pending =
                |index: usize| Some(all(&shared).remove(index)).filter(Polled::is_pending);
            match deed {
                Deed::Poll(index) => _ = pending(index).map(|call| call.poll()),
                Deed::Cancel(index) => _ = pending(index).map(|call| call.cancel()),
                Deed::Begin => {
                    let call = Polled::new(&inner, op);
                    call.poll();
                    shared.lock().unwrap().push(call);
                }
                Deed::Feed => _ = inner.call(feed),
            }
        }
    });
    rig.call(batch);
    while settle(&all(&calls)) {
        let is_barren = if op == Recv { rig.rx.is_empty() } else { rig.tx.is_full() };
        assert!(is_barren, "a call sleeps beside its item after {deeds:?}");
        rig.call(feed);
    }
}

#[test]
fn nobody_is_left_asleep_whatever_a_waker_does() {
    explore(&["gave way", "wake-up passed on", "lane joined", "sleep checked"], || {
        let triples = DEEDS.map(|one| DEEDS.map(|two| DEEDS.map(|three| [one, two, three])));
        for &deeds in triples.as_flattened().as_flattened() {
            for (op, count) in [(Send, 2), (Send, SEATS + 2), (SinkSend, SEATS + 1), (Recv, 3)] {
                play(Some(2), move |rig| react_with(rig, op, count, deeds));
            }
        }
    });
}

#[test]
fn a_new_call_beside_an_item_gets_past_any_that_are_set_aside_or_cancelled() {
    explore(&["order lapsed", "lane joined"], || {
        let kinds = [(SinkSend, Send), (Send, Send), (Send, SinkSend), (Recv, Recv), (Next, Recv)];
        for (waiting, new) in kinds {
            for (count, items, cancelled) in [(2, 1, 0), (2, 2, 0), (3, 1, 1), (SEATS + 3, 2, 2)] {
                play(Some(3), move |rig| {
                    let crowd = Crowd::new(rig, waiting);
                    let calls = in_order(rig, waiting, count);
                    (0..items).for_each(|_| crowd.feed());
                    calls[..cancelled].iter().for_each(Polled::cancel);
                    let call = Polled::new(rig, new);
                    assert!(call.poll().or_else(|| call.run()).is_some(), "a new call sleeps");
                });
            }
        }
    });
}
