//! Schedules on which Yang and Mellor-Crummey's listings, or their C code, lose or repeat a value,
//! and their like for the steps that only this queue has.
//!
//! A script's history is checked when it ends, so a lost value fails it without an assertion.
//! Tickets start at 1. Messages are numbered from 0, in the order in which their sends begin.

use crate::actor::{Actor, cast, script};
use crate::model::Outcome::*;
use crate::model::rig::Op::{self, TryRecv, TrySend};
use crate::model::site::Kind::*;
use crate::model::site::Site;

#[test]
fn a_helper_that_loses_the_claim_to_the_owner_still_takes_the_value() {
    script(&["enqueue helped"], |rig| {
        let [receiver, sender] = cast(rig);
        sender.publish_send(rig);
        sender.run_to(Cas, "place");
        receiver.begin(TryRecv).run_to(Cas, "place");
        sender.step();
        assert_eq!(receiver.finish(), Received(0));
        assert_eq!(sender.finish(), Sent(0));
    });
}

#[test]
fn a_stalled_helper_does_not_commit_the_value_of_the_next_request() {
    script(&["enqueue helped"], |rig| {
        let [helper, sender] = cast(rig);
        sender.publish_send(rig);
        sender.run_to_cell();
        helper.begin(TryRecv).run_to(Load, "commit");
        assert_eq!(sender.finish(), Sent(0));
        sender.publish_send(rig);
        assert_eq!(helper.finish(), Received(0));
        assert_eq!(sender.finish(), Sent(1));
        assert_eq!(rig.call(TryRecv), Received(1));
    });
}

#[test]
fn a_cell_reserved_for_one_request_is_not_used_by_the_next() {
    script(&["slow enqueue"], |rig| {
        let [second, third, fourth, sender] = cast(rig);
        sender.publish_send(rig);
        sender.run_to_cell();
        // Three receivers see one ticket out, and carry the head past the tail.
        let receivers = [&second, &third, &fourth];
        receivers.iter().for_each(|it| _ = it.begin(TryRecv).run_to_head_ticket());
        receivers.iter().for_each(|it| _ = it.step());

        fourth.run_to(Load, "place");
        assert_eq!(sender.finish(), Sent(0));
        assert_eq!(second.finish(), Received(0));
        // The request went elsewhere, so cell 4 is about to be given up.
        fourth.run_to_cell();
        assert_eq!(third.finish(), Empty);

        // Had the tail stayed behind, this would fail at cell 3 and take cell 4.
        sender.begin(TrySend).run_at_most_to(|site| site.is(Load, "commit"));
        let taken = fourth.finish();
        assert_eq!(sender.finish(), Sent(1));
        assert!(taken == Received(1) || rig.call(TryRecv) == Received(1), "the value was lost");
    });
}

#[test]
fn a_late_helper_does_not_give_the_next_request_a_cell_behind_it() {
    script(&["slow dequeue"], |rig| {
        let [late, holder, stalled, sender] = cast(rig);
        sender.begin(TrySend).run_to_cell();
        late.begin(TryRecv).run_to(Load, "help");
        sender.run_to(Update, "draw_tail");
        // Cell 2 gets two visitors: a slow receive, and the holder of its ticket.
        stalled.begin(TrySend).run_to_cell();
        late.run_to(Load, "state");
        holder.begin(TryRecv).run_to(Load, "place");
        assert_eq!(sender.finish(), Sent(0));
        holder.run_to_cell();
        assert_eq!(rig.call(TryRecv), Received(0));

        sender.publish_send(rig);
        late.run_at_most_to(|site| site.is(Load, "commit"));
        holder.finish();
        late.finish();
        assert_eq!(sender.finish(), Sent(2));
    });
}

#[test]
fn a_cell_is_not_reserved_for_a_request_that_ended_before_the_tail_was_raised() {
    script(&["slow dequeue"], |rig| {
        let [late, second, third, fourth, sender] = cast(rig);
        sender.begin(TrySend).run_to_cell();
        late.begin(TryRecv).run_to(Load, "help");
        sender.run_to(Update, "draw_tail").run_to_cell();
        for receiver in [&second, &third, &fourth] {
            receiver.begin(TryRecv).run_to_head_ticket();
        }
        second.step();
        third.step();
        // The slow receive reads the head at cell 4, whose holder then sees the first request.
        late.run_to(Load, "peek_head").step();
        fourth.run_to(Load, "may_reserve").step();

        assert_eq!(sender.finish(), Sent(0));
        assert_eq!(second.finish(), Received(0));
        assert_eq!(third.finish(), Empty);
        sender.begin(TrySend).run_to(Store, "enqueue_slowly");
        fourth.run_at_most_to(|site| site.is(Load, "place")).run_at_most_to(Site::changes_cell);
        // The second request failed at cell 3, so it would accept cell 4.
        sender.run_to(Update, "draw_tail");
        late.run_at_most_to(|site| site.is(Load, "commit"));
        fourth.finish();
        late.finish();
        assert_eq!(sender.finish(), Sent(1));
    });
}

#[test]
fn a_value_that_a_helper_saw_outlives_a_request_that_ends_empty() {
    script(&["slow dequeue"], |rig| {
        let [stalled, helper, owner] = cast(rig);
        stalled.begin(TrySend).run_to_cell();
        owner.begin(TryRecv).run_to(Cas, "help");
        rig.all(&[TrySend, TrySend]);
        helper.begin(TryRecv).run_to(Cas, "help");
        assert_eq!(owner.finish(), Empty);
        assert_eq!(helper.finish(), Received(1));
        assert_eq!(rig.call(TryRecv), Received(2));
    });
}

#[test]
fn a_ticket_holder_does_not_take_an_announced_value_without_a_claim() {
    script(&["slow dequeue"], |rig| {
        // The newest record is idle, so the rival's turn to help passes the owner by.
        let [stalled, owner, rival, _idle] = cast(rig);
        stalled.begin(TrySend).run_to_cell();
        rig.all(&[TrySend, TrySend]);
        owner.begin(TryRecv).run_to(Cas, "help").run_to_cell();
        assert_eq!(rival.call(TryRecv), Received(1));
        assert_eq!(owner.finish(), Received(2));
    });
}

#[test]
fn a_cell_that_its_sender_left_unused_is_not_counted() {
    script(&["hole left"], |rig| {
        let [helper, stalled, sender] = cast(rig);
        sender.publish_send(rig);
        stalled.begin(TrySend).run_to_cell();
        sender.run_to_cell();
        assert_eq!(helper.call(TryRecv), Received(0));
        assert_eq!(sender.finish(), Sent(0));
        assert_eq!(stalled.finish(), Sent(1));
        assert_eq!(rig.rx.len(), 1);
        assert_eq!(rig.call(TryRecv), Received(1));
        rig.call(TrySend);
        assert_eq!(rig.rx.len(), 1);
    });
}

#[test]
fn a_request_placed_just_before_its_withdrawal_counts_as_sent() {
    script(&["enqueue helped"], |rig| {
        let [helper, stalled, sender] = cast(rig);
        sender.publish_send(rig);
        stalled.begin(TrySend).run_to_cell();
        helper.begin(TryRecv).run_to(Cas, "place");
        rig.call(Op::Close);
        sender.run_at_most_to(|site| site.kind != Load && site.function() == "enqueue_slowly");
        assert_eq!(helper.finish(), Received(0));
        assert_eq!(sender.finish(), Sent(0));
        assert_eq!(stalled.finish(), SendClosed);
    });
}

#[test]
fn a_stalled_helper_does_not_end_the_next_request_as_empty() {
    script(&["slow dequeue"], |rig| {
        let [stalled, helper, owner] = cast(rig);
        stalled.begin(TrySend).run_to_cell();
        owner.begin(TryRecv).run_to(Load, "help");
        // The helper draws the last ticket, and is about to tell the owner that the queue is empty.
        rig.call(TrySend);
        helper.begin(TryRecv).run_to(Cas, "help");
        assert_eq!(owner.finish(), Empty);
        assert_eq!(stalled.finish(), Sent(0));
        assert_eq!(rig.call(TryRecv), Received(0));

        stalled.begin(TrySend).run_to_cell();
        assert_eq!(rig.call(TrySend), Sent(3));
        owner.begin(TryRecv).run_to(Load, "help");
        assert_eq!(helper.finish(), Received(1));
        assert_eq!(owner.finish(), Received(3));
    });
}

#[test]
fn a_request_is_counted_before_a_helper_can_see_it() {
    script(&["dequeue helped"], |rig| {
        let [stalled, also_stalled, other, rival, helper, owner] = cast(rig);
        stalled.begin(TrySend).run_to_cell();
        also_stalled.begin(TrySend).run_to_cell();
        rig.all(&[TrySend, TrySend, TrySend, TrySend]);
        // Another request makes the helper look at the owner's, and then ends.
        other.begin(TryRecv).run_to(Load, "help");
        owner.begin(TryRecv).run_to(Store, "dequeue_slowly").step();
        helper.begin(TryRecv).run_to(Load, "help");
        assert_eq!(other.finish(), Received(3));
        // The helper announces value 4, and is about to claim it.
        helper.run_to(Cas, "help").run_to_cell();
        let taken = rival.call(TryRecv);
        assert_eq!(helper.finish(), Received(2));
        assert_ne!(owner.finish(), taken);
    });
}

#[test]
fn a_request_is_not_helped_before_its_parcel_is_there() {
    script(&["slow enqueue"], |rig| {
        let [helper, stalled, sender] = cast(rig);
        sender.begin(TrySend).run_to_cell();
        assert_eq!(rig.call(TryRecv), Empty);
        sender.run_to(Store, "enqueue_slowly").step();
        stalled.begin(TrySend).run_to_cell();
        assert_eq!(helper.call(TryRecv), Empty);
    });
}

#[test]
fn a_request_is_not_helped_once_a_receiver_was_told_closed() {
    script(&["enqueue withdrawn"], |rig| {
        let [helper, sender] = cast(rig);
        sender.publish_send(rig);
        rig.call(Op::Close);
        assert_eq!(rig.call(TryRecv), RecvClosed);
        // Until it is handed back, the refused ticket makes the queue look as if it had a value.
        sender.step();
        assert_eq!(helper.call(TryRecv), RecvClosed);
        assert_eq!(sender.finish(), SendClosed);
    });
}

#[test]
fn a_ticket_holder_that_loses_its_value_to_a_request_takes_the_next() {
    script(&["slow dequeue"], |rig| {
        let [stalled, owner, rival, _idle] = cast(rig);
        stalled.begin(TrySend).run_to_cell();
        rig.all(&[TrySend, TrySend]);
        owner.begin(TryRecv).run_to(Cas, "help").run_to_cell();
        rival.begin(TryRecv).run_to_cell();
        assert_eq!(owner.finish(), Received(1));
        assert_eq!(rival.finish(), Received(2));
    });
}

#[test]
fn a_queue_that_always_held_a_value_is_not_reported_empty() {
    script(&[], |rig| {
        let [receiver] = cast(rig);
        rig.call(TrySend);
        receiver.begin(TryRecv).run_to(Load, "peek_head").step().step();
        rig.all(&[TrySend, TryRecv]);
        assert_eq!(receiver.finish(), Received(1));
    });
}

#[test]
fn a_queue_found_empty_before_its_last_send_is_not_reported_closed() {
    script(&[], |rig| {
        let [receiver] = cast(rig);
        receiver.begin(TryRecv).run_to(Load, "peek_head").step().step();
        rig.all(&[TrySend, Op::Close]);
        assert_eq!(receiver.finish(), Empty);
    });
}

#[test]
fn a_first_send_does_not_reopen_the_cells_of_a_thread_that_exits_meanwhile() {
    script(&["slow enqueue"], |rig| {
        let [helper, former] = cast(rig);
        // A new thread draws cell 1 and loses it. If it had no record yet, it would inherit one.
        let heir = Actor::new(rig);
        heir.begin(TrySend).run_at_most_to(|site| site.kind == Update && site.is_in("enqueue.rs"));
        heir.step();
        assert_eq!(rig.call(TryRecv), Empty);

        // The helper sees cell 3 reserved for a record whose owner then fills it and exits.
        former.publish_send(rig).run_to(Load, "place");
        helper.begin(TryRecv).run_to(Load, "place");
        assert_eq!(former.finish(), Sent(1));
        drop(former);

        heir.run_to(Update, "draw_tail");
        assert_eq!(helper.finish(), Received(1));
        assert_eq!(heir.finish(), Sent(0));
        assert_eq!(rig.call(TryRecv), Received(0));
    });
}
