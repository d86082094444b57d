//! What a channel says of itself, while calls are under way.

use crate::actor::{cast, script};
use crate::model::Outcome::{Empty, Full, Received, RecvClosed, SendClosed};
use crate::model::execution::explore;
use crate::model::heap;
use crate::model::rig::Op::*;
use crate::model::rig::Rig;
use crate::model::site::Kind::*;
use crate::scheduler::{rng, run_random};
use futures::stream::FusedStream;

#[test]
fn the_only_receiver_gets_the_message_that_it_was_told_of() {
    fn receive(rig: &Rig) {
        for _ in 0..5 {
            let has_message =
                if rng().bool() { !rig.rx.is_empty() } else { matches!(rig.rx.len(), 1..) };
            if has_message || rng().bool() {
                let outcome = rig.call(TryRecv);
                assert!(
                    !has_message || matches!(outcome, Received(_)),
                    "the message was not there"
                );
            }
        }
    }
    fn send(rig: &Rig) {
        (0..2).for_each(|_| _ = rig.call(rng().choice([TrySend, TrySendMany(2)]).unwrap()));
    }
    explore(&["slow enqueue", "enqueue withdrawn"], || {
        run_random(600, || {
            let rig = Rig::new(rng().choice([None, Some(3)]).unwrap());
            rig.skip_cells(rng().choice([0, 1, 6]).unwrap());
            rig.race(&[receive, send, send, |rig| _ = rng().bool() && rig.call(Close) == Full]);
            rig.check();
        });
    });
}

#[test]
fn a_send_that_is_under_way_is_not_counted() {
    script(&[], |rig| {
        let senders: [_; 4] = cast(rig);
        // Only the first has a segment yet.
        senders.iter().for_each(|it| _ = it.begin(TrySend).run_to(Load, "follow"));
        senders[1].run_to(Load, "occupy");
        let calls = heap::calls();
        assert_eq!((rig.rx.is_empty(), rig.rx.len()), (true, 0));
        assert_eq!(heap::calls(), calls, "a look made a segment");
        senders[1].finish();
        assert_eq!((rig.rx.is_empty(), rig.rx.len()), (false, 1));
    });
}

#[test]
fn a_cell_that_is_only_reserved_is_not_counted() {
    script(&["slow enqueue"], |rig| {
        let [sender] = cast(rig);
        sender.publish_send(rig).run_to(Cas, "place");
        assert!(rig.rx.is_empty());
        sender.finish();
        assert!(!rig.rx.is_empty());
    });
}

#[test]
fn a_channel_that_always_held_a_message_is_not_empty() {
    script(&["range found finished"], |rig| {
        let [reader] = cast(rig);
        rig.all(&[TrySend, TryRecv, TrySend]);
        reader.begin_with(|rig| if rig.rx.is_empty() { Empty } else { Full });
        reader.run_to(Load, "locate");
        (0..4).for_each(|_| rig.all(&[TrySend, TryRecv]));
        assert_ne!(reader.finish(), Empty);
    });
}

#[test]
fn a_stream_stays_ended_while_a_refused_send_holds_a_ticket() {
    for ends_by_receiving in [false, true] {
        script(&[], move |rig| {
            let [sender] = cast(rig);
            sender.begin(TrySend).run_to(Update, "draw_tail");
            rig.call(Close);
            assert!(if ends_by_receiving {
                rig.call(TryRecv) == RecvClosed
            } else {
                rig.rx.is_terminated()
            });
            sender.run_to(Update, "draw_tail");
            assert!(rig.rx.is_terminated(), "the stream came back");
            assert_eq!((rig.rx.is_empty(), rig.rx.len()), (true, 0));
            assert_eq!(sender.finish(), SendClosed);
        });
    }
}

#[test]
fn refused_tickets_are_handed_back() {
    script(&[], |rig| {
        let [sender] = cast(rig);
        sender.begin(TrySendMany(2)).run_to(Update, "draw_tail");
        rig.call(Close);
        sender.step();
        assert!(!rig.rx.is_terminated(), "script: the sender holds no ticket");
        assert_eq!(sender.finish(), SendClosed);
        assert!(rig.rx.is_terminated(), "a refused send looks like a message");
    });
}

#[test]
fn a_refused_ticket_that_is_given_up_does_not_refill_an_ended_stream() {
    script(&["cell given up"], |rig| {
        let [sender, reader] = cast(rig);
        sender.begin(TrySend).run_to(Update, "draw_tail");
        rig.call(Close);
        assert!(rig.rx.is_terminated());
        sender.step();
        let look = |rig: &Rig| if rig.rx.is_empty() { Empty } else { Full };
        reader.begin_with(look).run_at_most_to(|site| site.is(Load, "has_own_value"));
        assert_eq!(rig.call(TryRecv), RecvClosed);
        assert_eq!(reader.finish(), Empty);
    });
}

#[test]
fn a_stream_that_has_ended_stays_ended_and_empty() {
    fn watch(rig: &Rig) {
        let mut has_ended = false;
        for _ in 0..4 {
            let is_terminated = rig.rx.is_terminated();
            assert!(is_terminated || !has_ended, "the stream came back");
            assert!(!is_terminated || rig.rx.is_empty(), "an ended stream is not empty");
            let outcome = rig.call(TryRecv);
            assert!(!is_terminated || outcome == RecvClosed, "an ended stream gave {outcome:?}");
            has_ended = is_terminated || outcome == RecvClosed;
        }
    }
    fn send(rig: &Rig) {
        rig.all(&[rng().choice([TrySend, TrySendMany(2), OvertakenSend]).unwrap(), TrySend]);
    }
    explore(&["enqueue withdrawn"], || {
        run_random(600, || {
            let rig = Rig::new(rng().choice([None, Some(0), Some(3)]).unwrap());
            rig.race(&[send, send, watch, |rig| _ = (rig.call(Close), watch(rig))]);
            rig.check();
        });
    });
}
