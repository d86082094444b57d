//! Schedules at capacity 0, where those in the table and those in the lines must take turns.

use crate::actor::{Actor, cast, play, when_full};
use crate::model::Outcome::{self, Full, Received, Sent};
use crate::model::execution::{explore, noted};
use crate::model::message::Message;
use crate::model::polled::Polled;
use crate::model::rig::Op::*;
use crate::model::rig::Rig;
use crate::model::site::Kind::{Cas, Lock, Plain};
use crate::model::tuning::{LOOKS, NAPS, SEATS};
use futures::StreamExt;

/// A reservation that has lost a receiver to a send.
fn starve_sink(rig: &Rig) -> Polled {
    let [sink, receive] = [SinkSend, Recv].map(|op| Polled::pending(rig, op));
    assert!(matches!(rig.call(TrySend), Sent(_)) && receive.run().is_some());
    assert_eq!(sink.run(), None);
    sink
}

#[test]
fn a_send_gives_way_to_a_starving_reservation() {
    when_full(0, &["gave way"], |rig| {
        let sink = starve_sink(rig);
        let _waiting = [Recv, Send].map(|op| Polled::pending(rig, op));
        assert!(sink.run().is_some(), "the reservation starves");
    });
}

#[test]
fn a_receive_leaves_offers_for_a_starving_reservation() {
    when_full(0, &["gave way"], |rig| {
        let sink = starve_sink(rig);
        let _waiting = [Send, Recv].map(|op| Polled::pending(rig, op));
        assert!(sink.run().is_some(), "the reservation starves");
    });
}

/// A future that has lost message 0, and so has a claim, and threads that have blocked after it.
fn claim_ahead_of<const N: usize>(rig: &Rig) -> (Polled, [Actor; N]) {
    let (claimant, threads) = (Polled::pending(rig, Recv), cast(rig));
    rig.all(&[TrySend, TryRecv]);
    assert_eq!(claimant.run(), None);
    threads.iter().for_each(|thread| _ = thread.begin(RecvBlocking).run_to(Plain, "park"));
    (claimant, threads)
}

/// Runs a blocked thread that has a message to go on with.
fn served(thread: &Actor) -> Outcome {
    assert!(!thread.run_at_most_to(|_| false).is_busy(), "a thread sleeps beside a message");
    thread.finish()
}

#[test]
fn a_blocked_thread_gives_way_to_a_future_with_a_claim() {
    when_full(0, &["turn claimed"], |rig| {
        let (claimant, [thread]) = claim_ahead_of(rig);
        rig.call(TrySend);
        thread.run_at_most_to(|site| site.is(Cas, "give_way"));
        assert_eq!(claimant.run(), Some(Received(1)), "the future starves");
        rig.call(TrySend);
        assert_eq!(served(&thread), Received(2));
    });
}

#[test]
fn a_thread_that_comes_after_the_message_gives_way_too() {
    when_full(0, &["turn claimed"], |rig| {
        let ((claimant, []), [thread]) = (claim_ahead_of(rig), cast(rig));
        rig.call(TrySend);
        thread.begin(RecvTimeout).run_at_most_to(|site| site.is(Cas, "give_way"));
        assert_eq!(claimant.run(), Some(Received(1)), "the future starves");
    });
}

#[test]
fn a_thread_that_blocked_before_the_claimant_came_is_not_passed_over() {
    when_full(0, &["turn claimed"], |rig| {
        let threads: [Actor; 2] = cast(rig);
        threads.iter().for_each(|thread| _ = thread.begin(RecvBlocking).run_to(Plain, "park"));
        let claimant = Polled::pending(rig, Recv);
        for (id, thread) in (0..).zip(&threads) {
            rig.call(TrySend);
            assert_eq!(claimant.run(), None, "a thread was overtaken");
            assert_eq!(served(thread), Received(id));
        }
    });
}

#[test]
fn a_blocked_thread_is_served_the_oldest_message() {
    when_full(0, &["turn claimed"], |rig| {
        let (claimant, [thread]) = claim_ahead_of(rig);
        assert_eq!([rig.call(TrySend), rig.call(TrySend)], [Sent(1), Sent(2)]);
        assert_eq!([claimant.run(), Some(served(&thread))], [2, 1].map(|id| Some(Received(id))));
    });
}

#[test]
fn a_thread_that_was_passed_over_takes_a_neglected_futures_message() {
    when_full(0, &["order lapsed"], |rig| {
        let (_neglected, [thread]) = claim_ahead_of(rig);
        rig.call(TrySend);
        for _ in 0..NAPS {
            thread.run_at_most_to(|site| site.is(Plain, "park"));
            assert!(thread.is_busy(), "the thread did not wait for the future");
        }
        thread.run_at_most_to(|site| site.is(Plain, "park"));
        assert!(!thread.is_busy(), "the order outlasted its naps");
        assert_eq!(thread.finish(), Received(1));
    });
}

#[test]
fn a_thread_that_was_passed_over_takes_the_message_at_once_if_the_future_leaves() {
    when_full(0, &["turn claimed"], |rig| {
        let (claimant, [thread]) = claim_ahead_of(rig);
        rig.call(TrySend);
        claimant.cancel();
        assert_eq!((served(&thread), noted("gave way")), (Received(1), 0));
    });
}

#[test]
fn a_thread_that_was_passed_over_does_not_report_closed_beside_the_message() {
    when_full(0, &["turn claimed"], |rig| {
        let (_neglected, [thread]) = claim_ahead_of(rig);
        rig.all(&[TrySend, Close]);
        assert_eq!(served(&thread), Received(1));
    });
}

#[test]
fn a_thread_that_was_passed_over_and_then_served_has_the_next_look_after_the_message() {
    when_full(0, &["turn claimed"], |rig| {
        let (claimant, [first, second]) = claim_ahead_of(rig);
        rig.all(&[TrySend, TrySend]);
        claimant.cancel();
        assert_eq!(served(&first), Received(1));
        assert_eq!(served(&second), Received(2));
    });
}

#[test]
fn a_future_that_has_been_served_admits_no_further_send() {
    when_full(0, &["listening"], |rig| {
        let receive = Polled::pending(rig, Recv);
        rig.call(TrySend);
        assert_eq!((receive.run(), rig.call(TrySend)), (Some(Received(0)), Full));
    });
}

/// Unlike that of `recv`, its wait is not cancelled when it is over.
#[test]
fn a_stream_that_has_been_served_admits_no_further_send() {
    when_full(0, &["listening"], |rig| {
        rig.history.abandon();
        let mut stream = rig.rx.clone();
        assert!(rig.poll_once(Next, stream.next()).is_none());
        assert_eq!(rig.call(TrySend), Sent(0));
        assert!(rig.poll_once(Next, stream.next()).is_some());
        assert_eq!(rig.call(TrySend), Full);
    });
}

#[test]
fn a_receive_reminds_reservations() {
    when_full(0, &["reminder"], |rig| {
        let [.., asleep] = &Polled::several::<{ SEATS + 1 }>(rig, SinkSend);
        let receive = Polled::pending(rig, Recv);
        assert!(!asleep.is_woken(), "the first woken sink had no time to run");
        assert_eq!(receive.run(), None);
        assert!(asleep.run().is_some(), "a sink was left asleep");
    });
}

#[test]
fn a_dropped_permit_gets_past_neglected_sinks_to_a_sleeping_future() {
    when_full(0, &["reminder"], |rig| {
        let receive = Polled::pending(rig, Recv);
        let permit = rig.tx.try_reserve().unwrap();
        let [.., asleep] = &Polled::several::<{ SEATS + 1 }>(rig, SinkSend);
        drop(permit);
        assert_eq!(receive.run(), None);
        assert!(asleep.run().is_some(), "a sink was left asleep");
    });
}

#[test]
fn a_dropped_permit_has_a_blocked_thread_remind_the_sinks() {
    when_full(0, &["reminder"], |rig| {
        let [thread] = cast(rig);
        thread.begin(RecvBlocking).run_to(Plain, "park");
        let permit = rig.tx.try_reserve().unwrap();
        let [.., asleep] = &Polled::several::<{ SEATS + 1 }>(rig, SinkSend);
        drop(permit);
        thread.run_to(Plain, "park");
        assert!(asleep.run().is_some(), "a sink was left asleep");
        assert!(matches!(served(&thread), Received(_)));
    });
}

#[test]
fn an_offer_wakes_a_receiver_for_each_idle_permit() {
    when_full(0, &["listening"], |rig| {
        rig.history.abandon();
        let [_neglected, live] = [(); 2].map(|()| Polled::pending(rig, Recv));
        let _idle = [(); 2].map(|()| rig.tx.try_reserve().unwrap());
        let _offer = Polled::pending(rig, Send);
        assert!(live.run().is_some(), "both sides sleep");
    });
}

#[test]
fn an_offer_that_was_passed_leaves_no_room_until_it_is_taken() {
    fn scene(rig: &Rig, is_cancelled: bool) {
        rig.history.abandon();
        let _neglected = [(); 3].map(|()| Polled::pending(rig, Recv));
        let permits = [(); 3].map(|()| rig.tx.try_reserve().unwrap());
        let offer = Polled::pending(rig, Send);
        drop(permits);
        assert!(matches!(rig.call(TrySend), Sent(_)));
        assert!(matches!(rig.call(TryRecv), Received(_)));
        assert_eq!(rig.call(TrySend), Full, "the offer was passed twice");

        let reservations = [(); 3].map(|()| Polled::pending(rig, CancelledReserve));
        reservations.iter().for_each(|it| assert_eq!(it.run(), None));
        match is_cancelled {
            true => offer.cancel(),
            false => assert!(matches!(rig.call(TryRecv), Received(_))),
        }
        assert!(reservations.iter().all(Polled::is_woken), "a reservation sleeps beside room");
    }
    when_full(0, &["listening"], |rig| scene(rig, false));
    when_full(0, &["listening"], |rig| scene(rig, true));
}

#[test]
fn a_receive_that_gives_way_is_expected_all_the_same() {
    when_full(0, &["gave way"], |rig| {
        let (_neglected, []) = claim_ahead_of(rig);
        rig.call(TrySend);
        let _polite = Polled::pending(rig, Recv);
        assert_eq!(rig.call(TrySend), Sent(2), "a waiting receiver admits no send");
    });
}

#[test]
fn an_offer_is_woken_through_its_latest_waker() {
    when_full(0, &["sleep checked"], |rig| {
        let send = Polled::pending(rig, Send);
        let former = send.change_task();
        assert_eq!((send.poll(), former.wakers()), (None, 0), "a waker outlived its wait");
        rig.call(TryRecv);
        assert_eq!(send.run(), Some(Sent(0)), "a sender was left asleep");
    });
}

#[test]
fn a_woken_reservation_that_leaves_gets_past_neglected_ones() {
    when_full(0, &["wake-up passed on"], |rig| {
        let [first, .., last] = &Polled::several::<5>(rig, CancelledReserve);
        let _neglected = Polled::pending(rig, Recv);
        assert!(first.is_woken() && !last.is_woken(), "script: another was woken");
        first.cancel();
        assert!(last.run().is_some(), "a reservation sleeps beside a receiver");
    });
}

#[test]
fn a_receive_that_leaves_reminds_reservations_of_one_that_stays() {
    when_full(0, &["reminder"], |rig| {
        let [.., last] = &Polled::several::<5>(rig, CancelledReserve);
        let [leaving, _neglected] = Polled::several(rig, Recv);
        assert!(!last.is_woken(), "script: all were woken");
        leaving.cancel();
        assert!(last.run().is_some(), "a reservation sleeps beside a receiver");
    });
}

#[test]
fn a_receive_in_turn_leaves_offers_for_a_starving_reservation_until_the_order_lapses() {
    when_full(0, &["order lapsed"], |rig| {
        let _waiting = (starve_sink(rig), Polled::pending(rig, Send));
        let refusals = (0..LOOKS.1).take_while(|_| !rig.rx.channel.may_recv_in_turn());
        // The look at which it lapses goes ahead.
        assert_eq!(refusals.count() + 1, LOOKS.0.into());
    });
}

#[test]
fn a_receive_sees_an_offer_that_comes_as_it_sets_its_waker() {
    when_full(0, &["listening"], |rig| {
        let (receive, [actor]) = (Polled::new(rig, Recv), cast(rig));
        actor.begin_poll(&receive).run_to(Plain, "arm");
        let _idle = rig.tx.try_reserve().unwrap();
        let _offer = Polled::pending(rig, Send);
        assert_eq!(actor.finish(), Received(0));
    });
}

#[test]
fn a_reservation_that_an_offer_has_passed_gets_a_claim() {
    when_full(0, &["turn claimed"], |rig| {
        let [sink, _offer] = [SinkSend, Send].map(|op| Polled::pending(rig, op));
        assert!(matches!(rig.call(TryRecv), Received(_)));
        assert_eq!(sink.run(), None);
        let _waiting = [Send, Recv].map(|op| Polled::pending(rig, op));
        assert!(sink.run().is_some(), "the reservation starves");
    });
}

#[test]
fn a_reservation_reminds_receivers_whether_it_parks_before_or_after_their_message() {
    explore(&["reminder"], || {
        for parks_first in [true, false] {
            play(Some(0), move |rig| {
                let [_neglected, live] = Polled::several(rig, Recv);
                let [sending, _idle] = [(); 2].map(|()| rig.tx.try_reserve().unwrap());
                let earlier = parks_first.then(|| Polled::pending(rig, CancelledReserve));
                assert!(sending.send(Message::fresh()).is_ok());
                let reservation = earlier.unwrap_or_else(|| Polled::pending(rig, CancelledReserve));
                assert_eq!(reservation.run(), None);
                assert!(live.run().is_some(), "both sides sleep beside a message");
            });
        }
    });
}

#[test]
fn receives_that_are_polled_only_once_get_an_offer_past_a_starving_reservation() {
    when_full(0, &["gave way"], |rig| {
        let (sink, _offer) = (starve_sink(rig), Polled::pending(rig, Send));
        let is_received = |_| {
            let outcome = rig.call(CancelledRecv);
            assert_eq!(sink.run(), None);
            matches!(outcome, Received(_))
        };
        assert!((0..=LOOKS.0).any(is_received), "the offer starves");
    });
}

#[test]
fn offers_keep_their_order_whichever_of_them_leave() {
    explore(&["sleep checked"], || {
        for leaving in 0..1 << 5 {
            play(Some(0), move |rig| {
                let offers = (0..).zip(Polled::several::<5>(rig, Send));
                let (gone, left): (Vec<_>, Vec<_>) =
                    offers.partition(|(id, _)| leaving >> id & 1 == 1);
                gone.iter().rev().for_each(|(_, offer)| offer.cancel());
                assert_eq!(rig.tx.waiting_senders(), left.len());
                for (id, offer) in left {
                    assert_eq!((rig.call(TryRecv), offer.run()), (Received(id), Some(Sent(id))));
                }
            });
        }
    });
}

#[test]
fn a_thread_that_is_served_as_it_looks_after_a_futures_message_does_not_sleep() {
    when_full(0, &["turn claimed"], |rig| {
        let (claimant, [thread]) = claim_ahead_of(rig);
        rig.call(TrySend);
        thread.run_to(Lock, "keep_waiting");
        rig.call(TrySend);
        let _offer = Polled::pending(rig, Send);
        assert_eq!([claimant.run(), Some(served(&thread))], [2, 1].map(|id| Some(Received(id))));
    });
}
