//! Schedules on which a waiter would starve, or a neglected one would hold up the others.

use crate::actor::{cast, play, script, when_full};
use crate::crowd::Crowd;
use crate::model::Outcome::{Empty, Full, Received, ReceivedMany, Reserved, SendClosed};
use crate::model::execution::{explore, noted};
use crate::model::message::Message;
use crate::model::polled::Polled;
use crate::model::rig::Op::{self, *};
use crate::model::rig::Rig;
use crate::model::site::Kind::{Cas, Plain, Update};
use crate::model::tuning::{LOOKS, NAPS, SPINS_A_TURN};
use futures::StreamExt;
use std::time::Duration;

/// A script for each of some kinds of waiter, on a channel that has nothing for them.
fn for_each(ops: &[Op], capacity: usize, reaches: &[&str], script: fn(&Crowd<'_>)) {
    explore(reaches, || {
        ops.iter().for_each(|&op| play(Some(capacity), move |rig| script(&Crowd::new(rig, op))));
    });
}

fn for_each_kind(reaches: &[&str], script: fn(&Crowd<'_>)) {
    for_each(&[Recv, Next, Send, SinkSend], 1, reaches, script);
}

/// A look at which the order lapses takes the item, and so does not count.
fn times_given_way(work: impl FnOnce()) -> u16 {
    let so_far = || noted("gave way") - noted("order lapsed");
    let before = so_far();
    work();
    (so_far() - before) as u16
}

/// Polls a newcomer until it is served, and returns how often it gave way.
fn times_newcomer_gives_way(crowd: &Crowd<'_>) -> u16 {
    times_given_way(|| {
        let [newcomer] = crowd.park();
        assert!(newcomer.is_over() || newcomer.run().is_some(), "a newcomer was kept out");
    })
}

/// Whether a newcomer is served at its first poll. If not, it leaves.
fn serves_newcomer_at_once(crowd: &Crowd<'_>) -> bool {
    let [newcomer] = crowd.park();
    let is_served = newcomer.is_over();
    newcomer.cancel();
    is_served
}

#[test]
fn newcomers_give_way_to_a_waiter_that_has_lost() {
    for_each_kind(&["turn claimed"], |crowd| {
        let [claimant] = crowd.park();
        crowd.rob(&claimant);
        crowd.feed();
        let [newcomer] = crowd.park();
        assert!(newcomer.is_woken(), "a newcomer did not yield");
        assert!(claimant.is_woken() && claimant.poll().is_some(), "the waiter starves");
        crowd.feed();
        let gave_way = noted("gave way");
        assert!(newcomer.run().is_some());
        assert_eq!(noted("gave way"), gave_way, "a claim outlived its waiter");
    });
}

#[test]
fn the_order_ends_with_a_receivers_claim_and_lasts_while_senders_wait() {
    for_each(&[Recv, Send], 1, &["turn claimed"], |crowd| {
        let [claimant, next] = crowd.park();
        crowd.rob(&claimant);
        crowd.feed();
        assert!(claimant.run().is_some());
        crowd.feed();
        assert_eq!(serves_newcomer_at_once(crowd), crowd.receives());
        next.cancel();

        crowd.feed();
        assert!(serves_newcomer_at_once(crowd), "a newcomer gave way to nobody");
        crowd.park::<1>();
        crowd.feed();
        assert!(serves_newcomer_at_once(crowd), "the order outlived all its waiters");
    });
}

#[test]
fn at_a_small_capacity_the_order_ends_with_a_senders_claim_while_receivers_are_to_spare() {
    explore(&["turn claimed"], || {
        for (capacity, receives, ends) in [(1, 1, false), (1, 2, true), (2, 2, true), (3, 2, false)]
        {
            play(Some(capacity), move |rig| {
                let _neglected = Vec::from_iter((0..receives).map(|_| Polled::pending(rig, Recv)));
                let crowd = Crowd::new(rig, Send);
                let [claimant, _next] = crowd.park();
                crowd.rob(&claimant);
                crowd.feed();
                assert!(claimant.run().is_some());
                crowd.feed();
                assert_eq!(serves_newcomer_at_once(&crowd), ends);
            });
        }
    });
}

#[test]
fn of_two_items_a_woken_sender_leaves_both_while_an_earlier_one_has_a_claim() {
    for_each(&[Recv, Send], 4, &["turn claimed"], |crowd| {
        let [claimant, later, _last] = crowd.park();
        crowd.rob(&claimant);
        (0..2).for_each(|_| crowd.feed());
        assert!(later.is_woken(), "script: it was not woken");
        assert_eq!(later.poll().is_some(), crowd.receives());
    });
}

#[test]
fn an_order_lapses_and_is_claimed_later_and_for_longer_each_time() {
    for_each_kind(&["order lapsed"], |crowd| {
        let [slow] = crowd.park();
        let looks = [(); 12].map(|()| {
            crowd.feed();
            let looks = times_newcomer_gives_way(crowd);
            assert_eq!(slow.poll(), None);
            looks
        });
        assert_eq!(looks, [0, 2, 0, 4, 0, 0, 0, 8, 0, 0, 0, 8]);
    });
}

/// Leaves one item, which a call that is never polled has claimed.
fn neglect_a_claim(crowd: &Crowd<'_>) -> Polled {
    let [claimant] = crowd.park();
    crowd.rob(&claimant);
    crowd.feed();
    claimant
}

#[test]
fn any_number_of_calls_give_way_for_as_many_rounds_as_one() {
    for_each_kind(&["order lapsed"], |crowd| {
        neglect_a_claim(crowd);
        let polite = crowd.park::<{ 2 * LOOKS.1 as usize }>();
        assert!(!polite.iter().any(Polled::is_over), "the order lapsed in its first round");
        for _ in 1..LOOKS.0 {
            polite.iter().for_each(|call| assert_eq!(call.poll(), None, "the order lapsed early"));
        }
        assert!(polite[0].poll().is_some(), "the order outlasted its rounds");
    });
}

#[test]
fn a_call_that_comes_late_does_not_begin_the_rounds_anew() {
    for_each_kind(&["order lapsed"], |crowd| {
        neglect_a_claim(crowd);
        let [early] = crowd.park();
        (1..LOOKS.0).for_each(|_| assert_eq!(early.poll(), None));
        let [late] = crowd.park();
        assert!(late.poll().is_some(), "the order outlasted its rounds");
    });
}

#[test]
fn calls_that_are_polled_only_once_are_not_kept_out_for_ever() {
    for_each_kind(&["order lapsed"], |crowd| {
        neglect_a_claim(crowd);
        let refused = (0..LOOKS.1).take_while(|_| !serves_newcomer_at_once(crowd)).count();
        assert_eq!(refused, LOOKS.0.into());
    });
}

#[test]
fn a_look_that_is_overtaken_does_not_end_a_renewed_order() {
    explore(&["gave way"], || {
        play(Some(1), |rig| {
            let (crowd, [slow]) = (Crowd::new(rig, Send), cast(rig));
            let [claimant, next] = crowd.park();
            crowd.rob(&claimant);
            crowd.feed();
            let [polite] = crowd.park();
            (1..LOOKS.0).for_each(|_| assert_eq!(polite.poll(), None));
            slow.begin_poll(&polite).run_to(Cas, "give_way");
            assert!(claimant.run().is_some());
            crowd.feed();
            assert_eq!(slow.finish(), Empty, "a waiter was overtaken");
            assert!(!serves_newcomer_at_once(&crowd) && next.run().is_some(), "the order is gone");
        });
    });
}

#[test]
fn a_streams_lapses_end_with_its_wait() {
    script(&["order lapsed"], |rig| {
        let (crowd, mut stream) = (Crowd::new(rig, Recv), rig.rx.clone());
        let mut is_served = || rig.poll_once(Next, stream.next()).is_some();
        for _ in 0..2 {
            assert!(!is_served());
            for looks in [0, LOOKS.0] {
                crowd.feed();
                assert_eq!(times_newcomer_gives_way(&crowd), looks);
                assert!(!is_served());
            }
            crowd.feed();
            assert!(is_served());
        }
    });
}

#[test]
fn a_later_loser_does_not_take_or_end_an_earlier_ones_claim() {
    for_each_kind(&["turn claimed"], |crowd| {
        let [earlier, later] = crowd.park();
        (0..2).for_each(|_| _ = (crowd.feed(), crowd.steal()));
        assert_eq!([earlier.poll(), later.poll()], [None, None]);
        later.cancel();
        crowd.feed();
        assert_eq!(times_newcomer_gives_way(crowd), 2, "the earlier one lost its claim");
    });
}

#[test]
fn a_woken_waiter_leaves_an_item_to_an_earlier_one_that_claimed_after_it() {
    for_each_kind(&["gave way"], |crowd| {
        let [earlier, later] = crowd.park();
        (0..2).for_each(|_| _ = (crowd.feed(), crowd.steal()));
        assert_eq!([later.poll(), earlier.poll()], [None, None]);
        crowd.feed();
        crowd.steal();
        crowd.feed();
        assert_eq!(later.poll(), None, "the earlier one was overtaken");
        assert!(earlier.poll().is_some());
    });
}

#[test]
fn a_woken_waiter_leaves_nothing_to_those_behind_it() {
    for_each(&[Recv, Send], 2, &["turn claimed"], |crowd| {
        let [claimant, woken, _, _] = crowd.park();
        crowd.rob(&claimant);
        (0..2).for_each(|_| crowd.feed());
        assert!(woken.poll().is_some(), "a waiter gave way to later ones");
    });
    for_each(&[Send], 1, &["turn claimed"], |crowd| {
        let [claimant, next, _] = crowd.park();
        crowd.rob(&claimant);
        for call in [claimant, next] {
            crowd.feed();
            assert!(call.poll().is_some(), "a waiter gave way to a later one");
        }
    });
}

/// Checks the fewest items at which a newcomer goes ahead of `N` waiters, the first of which has a claim.
fn fewest_for_a_newcomer<const N: usize>(op: Op, capacity: usize, fewest: usize) {
    explore(&["gave way"], || {
        for items in [fewest - 1, fewest] {
            play(Some(capacity), move |rig| {
                let crowd = Crowd::new(rig, op);
                crowd.rob(&crowd.park::<N>()[0]);
                (0..items).for_each(|_| crowd.feed());
                assert_eq!(serves_newcomer_at_once(&crowd), items == fewest, "with {items} items");
            });
        }
    });
}

#[test]
fn a_newcomer_leaves_one_item_for_each_waiter() {
    fewest_for_a_newcomer::<3>(Recv, 4, 4);
    fewest_for_a_newcomer::<3>(Send, 8, 4);
}

#[test]
fn a_newcomer_leaves_no_more_than_half_the_capacity() {
    fewest_for_a_newcomer::<4>(Send, 4, 3);
    fewest_for_a_newcomer::<4>(SinkSend, 3, 3);
}

#[test]
fn one_that_has_given_way_leaves_nothing_for_itself() {
    script(&["gave way"], |rig| {
        let (crowd, [ringer]) = (Crowd::new(rig, Recv), cast(rig));
        let [claimant] = crowd.park();
        crowd.rob(&claimant);
        crowd.feed();
        let [polite] = crowd.park();
        ringer.begin(TrySend).run_to_waking();
        assert!(polite.poll().is_some(), "a waiter gave way to itself");
    });
}

#[test]
fn a_batch_takes_only_what_is_spare() {
    let claim_and_feed = |crowd: &Crowd<'_>| {
        let [claimant] = crowd.park();
        crowd.rob(&claimant);
        (0..3).for_each(|_| crowd.feed());
    };
    explore(&["turn claimed"], || {
        play(None, move |rig| {
            let crowd = Crowd::new(rig, Recv);
            claim_and_feed(&crowd);
            assert_eq!(rig.call(RecvMany(3)), ReceivedMany(vec![1, 2]));
        });
        play(Some(3), move |rig| {
            let crowd = Crowd::new(rig, Send);
            claim_and_feed(&crowd);
            let mut batch = Vec::from([(); 3].map(|()| Message::fresh()));
            assert!(rig.poll_once(SendMany(3), rig.tx.send_many(&mut batch)).is_none());
            assert_eq!(batch.len(), 1);
        });
    });
}

#[test]
fn a_try_in_turn_gives_way_until_the_order_lapses() {
    explore(&["order lapsed"], || {
        for op in [Recv, Send] {
            play(Some(1), move |rig| {
                let crowd = Crowd::new(rig, op);
                let [neglected] = crowd.park();
                crowd.rob(&neglected);
                crowd.feed();
                let served = [(); 3].map(|()| match op {
                    Recv => rig.rx.channel.may_recv_in_turn(),
                    _ => rig.tx.channel.may_send_in_turn(),
                });
                assert_eq!(served, [false, false, true]);
            });
        }
    });
}

#[test]
fn the_order_does_not_lapse_while_senders_keep_coming_for_their_slots() {
    for_each(&[Send], 1, &["gave way"], |crowd| {
        let (waiters, polite) = (crowd.park::<4>(), crowd.add());
        crowd.rob(&waiters[0]);
        for waiter in waiters {
            crowd.feed();
            assert_eq!(polite.poll(), None, "a waiter was overtaken");
            assert!(waiter.run().is_some());
        }
        assert_eq!(noted("order lapsed"), 0, "the order lapsed although it was used");
    });
}

#[test]
fn later_waiters_do_not_keep_a_neglected_claim_from_lapsing() {
    for_each(&[Recv], 2, &["gave way"], |crowd| {
        let [neglected, later] = crowd.park();
        crowd.rob(&neglected);
        crowd.feed();
        let [polite] = crowd.park();
        (1..LOOKS.0).for_each(|_| assert_eq!(polite.poll(), None));
        crowd.feed();
        assert!(later.poll().is_some());
        assert!(polite.poll().is_some(), "the claim was renewed");
    });
}

#[test]
fn each_of_two_claimants_learns_of_its_own_lapse() {
    for_each(&[Recv, Send], 1, &["order lapsed"], |crowd| {
        let [earlier, later] = crowd.park();
        crowd.rob(&earlier);
        let lapse = || assert_eq!((crowd.feed(), times_newcomer_gives_way(crowd)).1, LOOKS.0);
        lapse();
        crowd.rob(&later);
        lapse();
        let claims = noted("turn claimed");
        assert_eq!([earlier.poll(), later.poll()], [None, None]);
        assert_eq!(noted("turn claimed"), claims, "a lapse was forgotten");
    });
}

#[test]
fn a_lapse_is_counted_once() {
    for_each(&[Recv, Send], 1, &["order lapsed"], |crowd| {
        let [slow] = crowd.park();
        crowd.rob(&slow);
        crowd.feed();
        times_newcomer_gives_way(crowd);
        assert_eq!(slow.poll(), None);
        let claims = noted("turn claimed");
        (0..2).for_each(|_| crowd.rob(&slow));
        assert_eq!(noted("turn claimed"), claims + 2, "a theft was taken for a lapse");
    });
}

#[test]
fn a_senders_longer_claim_ends_with_its_turn() {
    for_each(&[Send], 1, &["order lapsed"], |crowd| {
        let [slow, _neglected] = crowd.park();
        crowd.rob(&slow);
        crowd.feed();
        times_newcomer_gives_way(crowd);
        assert_eq!(slow.poll(), None);
        crowd.rob(&slow);
        crowd.feed();
        assert!(slow.run().is_some());
        crowd.feed();
        assert_eq!(times_newcomer_gives_way(crowd), LOOKS.0);
    });
}

#[test]
fn losers_are_woken_before_those_who_have_yet_to_try() {
    for_each_kind(&["lane joined"], |crowd| {
        let [first, second, third] = crowd.park();
        (0..2).for_each(|_| _ = (crowd.feed(), crowd.steal()));
        assert_eq!([first.poll(), second.poll()], [None, None]);
        for waiter in [first, second, third] {
            crowd.feed();
            assert!(waiter.run().is_some(), "a loser was overtaken");
        }
    });
}

#[test]
fn a_claimant_that_has_had_to_go_behind_another_hangs_nobody() {
    script(&["lane joined", "order lapsed"], |rig| {
        let ([claimant, later], [ringer]) = (Polled::several(rig, Recv), cast(rig));
        ringer.begin(TrySend).run_to(Plain, "ring");
        rig.call(TryRecv);
        assert_eq!(claimant.poll(), None);
        for (id, waiter) in [(1, later), (2, claimant)] {
            rig.call(TrySend);
            assert_eq!(waiter.run(), Some(Received(id)));
        }
    });
}

#[test]
fn a_waiter_whose_every_change_is_taken_by_a_rival_is_served() {
    for_each_kind(&["gave way"], |crowd| {
        let [victim] = crowd.park();
        let mut rival = crowd.add();
        let losses = (0..10).take_while(|_| {
            crowd.feed();
            if rival.poll().is_some() {
                rival = crowd.add();
            }
            victim.poll().is_none()
        });
        assert_eq!(
            losses.count(),
            1,
            "the victim was not served after the losses that are allowed"
        );
    });
}

#[test]
fn a_newcomer_that_gives_way_joins_the_line() {
    for_each(&[Recv, Send], 1, &["gave way"], |crowd| {
        let [claimant] = crowd.park();
        crowd.rob(&claimant);
        crowd.feed();
        let [polite] = crowd.park();
        assert!(claimant.run().is_some());
        let [later] = crowd.park();
        crowd.feed();
        assert!(!later.is_woken(), "one that gave way was overtaken");
        assert!(polite.poll().is_some());
    });
}

#[test]
fn a_newcomer_with_nothing_to_give_sleeps() {
    for_each_kind(&["turn claimed"], |crowd| {
        let [claimant] = crowd.park();
        crowd.rob(&claimant);
        let [newcomer] = crowd.park();
        assert!(!newcomer.is_woken(), "an idle channel uses the processor");
        assert_eq!(newcomer.poll(), None);
        assert!(!newcomer.is_woken(), "an idle channel uses the processor");
    });
}

#[test]
fn a_blocked_thread_that_gives_way_goes_on_by_itself() {
    explore(&["gave way"], || {
        play(None, |rig| {
            let crowd = Crowd::new(rig, Recv);
            let [neglected] = crowd.park();
            crowd.rob(&neglected);
            crowd.feed();
            assert!(rig.rx.recv_timeout(Duration::ZERO).is_ok(), "it timed out beside a message");
            crowd.feed();
            assert!(matches!(rig.call(RecvBlocking), Received(_)));
        });
    });
}

#[test]
fn a_threads_claim_lasts_the_most_looks_and_a_few_naps() {
    explore(&["order lapsed"], || {
        for (op, looks) in [(Recv, LOOKS.1), (RecvBlocking, NAPS)] {
            play(None, move |rig| {
                let [thread] = cast(rig);
                thread.begin(RecvTimeout).run_to(Plain, "park");
                rig.all(&[TrySend, TryRecv]);
                thread.run_to(Plain, "park");
                rig.call(TrySend);
                assert_eq!(times_given_way(|| assert_eq!(rig.call(op), Received(1))), looks);
                assert_eq!(thread.finish(), Empty);
            });
        }
    });
}

#[test]
fn a_call_that_falls_behind_adds_no_rounds() {
    script(&["order lapsed"], |rig| {
        let [thread] = cast(rig);
        thread.begin(RecvTimeout).run_to(Plain, "park");
        rig.all(&[TrySend, TryRecv]);
        thread.run_to(Plain, "park");
        rig.call(TrySend);
        let [slow, quick] = Polled::several(rig, Recv);
        (1..LOOKS.1).for_each(|_| assert_eq!(quick.poll(), None));
        assert_eq!([slow.poll(), quick.poll()], [None, Some(Received(1))]);
    });
}

#[test]
fn close_ends_the_giving_way() {
    for_each_kind(&["turn claimed"], |crowd| {
        let [neglected] = crowd.park();
        crowd.rob(&neglected);
        crowd.close();
        assert_eq!(times_newcomer_gives_way(crowd), 0);
    });
}

/// Makes a reservation of two slots lose once, so that it has a claim.
fn starve_reservation(rig: &Rig) -> Polled {
    let reservation = Polled::pending(rig, ReserveMany(2));
    rig.call(TryRecv);
    assert_eq!(reservation.run(), None);
    reservation
}

#[test]
fn a_starving_reservation_collects_slots_one_by_one() {
    when_full(2, &["turn claimed"], |rig| {
        let reservation = starve_reservation(rig);
        assert_eq!(rig.call(TrySend), Full, "the free slot was not collected");
        rig.call(TryRecv);
        assert_eq!(reservation.run(), Some(Reserved));
    });
}

#[test]
fn a_reservation_that_is_cancelled_or_closed_frees_what_it_collected() {
    when_full(2, &["turn claimed"], |rig| {
        let reservation = starve_reservation(rig);
        let send = Polled::pending(rig, Send);
        reservation.cancel();
        assert!(send.run().is_some(), "a collected slot was not freed");

        let reservation = starve_reservation(rig);
        rig.call(Close);
        assert_eq!(reservation.run(), Some(SendClosed));
        assert_eq!(rig.tx.free_slots(), Some(1));
    });
}

#[test]
fn a_reservation_that_finds_its_first_slot_gone_collects_the_next() {
    when_full(2, &["turn claimed"], |rig| {
        let (reservation, [actor]) = (Polled::pending(rig, ReserveMany(2)), cast(rig));
        rig.call(TryRecv);
        actor.begin_poll(&reservation).run_to(Update, "start_collecting");
        rig.call(TrySend);
        assert_eq!(actor.finish(), Empty);
        rig.call(TryRecv);
        assert_eq!(reservation.run(), None);
        assert_eq!(rig.call(TrySend), Full, "nobody may collect any more");
    });
}

#[test]
fn one_reservation_at_a_time_collects_slots() {
    when_full(3, &["order lapsed"], |rig| {
        let [first, second] = [ReserveMany(3); 2].map(|op| Polled::pending(rig, op));
        rig.call(TryRecv);
        assert_eq!(first.run(), None);
        // The first is slow, so its claim lapses on a send, and the second makes one.
        rig.call(TryRecv);
        assert!(Polled::pending(rig, Send).run().is_some());
        rig.call(TryRecv);
        assert_eq!(second.run(), None);
        rig.call(TryRecv);
        assert_eq!(second.run(), None);
        assert_eq!(first.run(), Some(Reserved), "two reservations deadlocked");
        assert_eq!(second.run(), Some(Reserved));

        (0..3).for_each(|_| _ = rig.call(TrySend));
        let _third = starve_reservation(rig);
        assert_eq!(rig.call(TrySend), Full, "nobody may collect any more");
    });
}

#[test]
fn a_task_whose_spins_all_succeed_still_parks_and_a_thread_need_not() {
    use crate::model::wait::{Blocker, Caller, Lines, Receiving, Role, Side, Step, Supply, Waiter};
    struct Plenty;
    impl Supply for Plenty {
        fn available(&self, _: Side) -> usize {
            1
        }
    }

    when_full(1, &[], |_| {
        let longest_run = |is_thread| {
            let (lines, blocker) = (Lines::new(None, true), Blocker::new(true));
            let caller = if is_thread {
                Caller::Thread(&blocker)
            } else {
                Caller::Task(std::task::Waker::noop())
            };
            let spins = Vec::from_iter((0..100).map(|_| {
                crate::model::thread::take_steps();
                let (mut waiter, mut tries, parks) =
                    (Waiter::new(Role::InTurn), 0.., noted("listening"));
                let second_try = |_| tries.next() == Some(1);
                let step = lines.poll::<Receiving>(&mut waiter, caller, &Plenty, 1, second_try);
                matches!(step, Step::Ready(())) && noted("listening") == parks
            }));
            spins.split(|&has_spun| !has_spun).map(<[bool]>::len).max()
        };
        assert_eq!(longest_run(false), Some(SPINS_A_TURN.into()));
        assert!(longest_run(true) > Some(90));
    });
}
