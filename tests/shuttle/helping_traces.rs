//! Schedules on which Yang and Mellor-Crummey's listings, or their C code, lose or repeat a value,
//! and their like for the steps that only this queue has.
//!
//! A script's history is checked when it ends, so a lost value fails it without an assertion.
//! Tickets start at 1. Messages are numbered from 0, in the order in which their sends begin.
//! A receive makes one try, so that no second can make up for it.

use crate::actor::{cast, play, script};
use crate::model::Outcome::*;
use crate::model::execution::{explore, noted};
use crate::model::rig::Op::{self, RecvOnce, TrySend};
use crate::model::site::Kind::*;

#[test]
fn a_helper_that_loses_the_claim_to_the_owner_still_takes_the_value() {
    script(&["enqueue helped"], |rig| {
        let [receiver, sender] = cast(rig);
        sender.publish_send(rig);
        sender.run_to(Cas, "place");
        receiver.begin(RecvOnce).run_to(Cas, "place");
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
        helper.begin(RecvOnce).run_to(Cas, "place").run_to_cell();
        assert_eq!(sender.finish(), Sent(0));
        sender.publish_send(rig);
        assert_eq!(helper.finish(), Received(0));
        assert_eq!(sender.finish(), Sent(1));
        assert_eq!(rig.call(RecvOnce), Received(1));
    });
}

#[test]
fn a_request_is_committed_before_its_record_is_reused() {
    script(&["slow enqueue"], |rig| {
        let [helper, sender] = cast(rig);
        sender.publish_send(rig).run_to(Cas, "place");
        helper.begin(RecvOnce).run_to(Load, "place");
        assert_eq!(sender.finish(), Sent(0));
        sender.publish_send(rig);
        assert_eq!(helper.finish(), Received(0));
    });
}

#[test]
fn a_sender_takes_its_own_cell_that_a_helper_has_reserved_for_it() {
    script(&["slow enqueue"], |rig| {
        let [helper, sender] = cast(rig);
        sender.publish_send(rig).run_to_cell();
        helper.begin(RecvOnce).run_to(Load, "place");
        assert_eq!(sender.finish(), Sent(0));
        assert_eq!(rig.call(RecvOnce), Empty, "the sender went on to another cell");
        assert_eq!(helper.finish(), Received(0));
    });
}

#[test]
fn the_oldest_request_is_helped_first() {
    script(&["second record leased"], |rig| {
        let [older, newer, stalled] = cast(rig);
        older.begin(TrySend).run_to_cell();
        newer.begin(TrySend).run_to_cell();
        assert_eq!(rig.call(RecvOnce), Empty);
        newer.run_to(Update, "draw_tail");
        older.run_to(Update, "draw_tail");
        stalled.begin(TrySend).run_to_cell();
        assert_eq!(rig.call(RecvOnce), Received(0));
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
        receivers.iter().for_each(|it| _ = it.begin(RecvOnce).run_to_head_ticket());
        receivers.iter().for_each(|it| _ = it.step());

        fourth.run_to(Load, "place");
        assert_eq!(sender.finish(), Sent(0));
        assert_eq!(second.finish(), Received(0));
        // The request went elsewhere, so cell 4 is about to be given up.
        fourth.run_to_cell();
        assert_eq!(third.finish(), Empty);

        // Had the tail stayed behind, this would fail at cell 3 and come to cell 4.
        assert_eq!(sender.call(TrySend), Sent(1));
        assert_eq!(noted("slow enqueue"), 1, "the tail stayed behind a reserved cell");
        let taken = fourth.finish();
        assert!(taken == Received(1) || rig.call(RecvOnce) == Received(1), "the value was lost");
    });
}

#[test]
fn a_late_helper_does_not_give_the_next_request_a_cell_behind_it() {
    script(&["slow dequeue"], |rig| {
        let [late, holder, stalled, sender] = cast(rig);
        sender.begin(TrySend).run_to_cell();
        late.begin(RecvOnce).run_to(Load, "help");
        sender.run_to(Update, "draw_tail");
        // Cell 2 gets two visitors: a slow receive, and the holder of its ticket.
        stalled.begin(TrySend).run_to_cell();
        late.run_to(Load, "state");
        holder.begin(RecvOnce).run_to(Load, "place");
        assert_eq!(sender.finish(), Sent(0));
        holder.run_to_cell();
        assert_eq!(rig.call(RecvOnce), Received(0));

        sender.publish_send(rig);
        late.finish();
        holder.finish();
        assert_eq!(sender.finish(), Sent(2));
    });
}

#[test]
fn a_request_does_not_overtake_a_value_that_was_sent_before_it_began() {
    script(&["slow enqueue"], |rig| {
        let [stalled, batch, sender] = cast(rig);
        stalled.begin(TrySend).run_to_cell();
        assert_eq!(rig.call(TrySend), Sent(1));
        batch.begin(Op::TryRecvMany(2)).run_to(Load, "state");
        sender.publish_send(rig);
        assert_eq!(batch.finish(), ReceivedMany(vec![1]));
    });
}

#[test]
fn a_cell_reserved_for_a_request_that_has_ended_is_given_up() {
    script(&["tail raised"], |rig| {
        let [second, third, fourth, sender] = cast(rig);
        sender.publish_send(rig).run_to_cell();
        let receivers = [&second, &third, &fourth];
        receivers.iter().for_each(|it| _ = it.begin(RecvOnce).run_to_head_ticket());
        receivers.iter().for_each(|it| _ = it.step());
        fourth.run_to(Load, "raise_tail_past");

        assert_eq!(sender.finish(), Sent(0));
        assert_eq!(second.finish(), Received(0));
        assert_eq!(third.finish(), Empty);
        // The second request failed at cell 3, so it would accept cell 4.
        sender.begin(TrySend).run_to(Store, "enqueue_slowly").step();
        assert_eq!(fourth.finish(), Empty);
        assert_eq!(sender.finish(), Sent(1));
    });
}

#[test]
fn a_value_that_a_helper_saw_outlives_a_request_that_ends_empty() {
    script(&["slow dequeue"], |rig| {
        let [stalled, helper, owner] = cast(rig);
        stalled.begin(TrySend).run_to_cell();
        owner.begin(RecvOnce).run_to(Cas, "help");
        rig.all(&[TrySend, TrySend]);
        helper.begin(RecvOnce).run_to(Cas, "help");
        assert_eq!(owner.finish(), Empty);
        assert_eq!(helper.finish(), Received(1));
        assert_eq!(rig.call(RecvOnce), Received(2));
    });
}

#[test]
fn a_ticket_holder_does_not_take_an_announced_value_without_a_claim() {
    script(&["slow dequeue"], |rig| {
        let [stalled, owner, rival] = cast(rig);
        stalled.begin(TrySend).run_to_cell();
        rig.all(&[TrySend, TrySend]);
        owner.begin(RecvOnce).run_to(Cas, "help").run_to_cell();
        assert_eq!(rival.call(RecvOnce), Received(2));
        assert_eq!(owner.finish(), Received(1));
    });
}

#[test]
fn a_batch_does_not_take_an_announced_value_without_a_claim() {
    script(&["dequeue helped"], |rig| {
        let [stalled, owner] = cast(rig);
        stalled.begin(TrySend).run_to_cell();
        rig.all(&[TrySend, TrySend]);
        owner.begin(RecvOnce).run_to(Cas, "help").run_to_cell();
        assert_eq!(rig.call(Op::TryRecvMany(2)), ReceivedMany(vec![2]));
        assert_eq!(owner.finish(), Received(1));
    });
}

#[test]
fn a_cell_that_its_sender_left_unused_is_not_counted() {
    script(&["hole left"], |rig| {
        let [helper, stalled, sender] = cast(rig);
        sender.publish_send(rig);
        stalled.begin(TrySend).run_to_cell();
        sender.run_to_cell();
        assert_eq!(helper.call(RecvOnce), Received(0));
        assert_eq!(sender.finish(), Sent(0));
        assert!(rig.rx.is_empty(), "a hole alone was taken for a value");
        assert_eq!(stalled.finish(), Sent(1));
        assert_eq!(rig.rx.len(), 1);
        assert_eq!(rig.call(RecvOnce), Received(1));
        rig.call(TrySend);
        assert_eq!(rig.rx.len(), 1);
    });
}

#[test]
fn a_hole_between_two_values_is_not_counted() {
    script(&["hole left"], |rig| {
        let [stalled, sender] = cast(rig);
        sender.publish_send(rig);
        stalled.begin(TrySend).run_to_cell();
        rig.call(TrySend);
        sender.run_to_cell();
        assert_eq!(rig.call(RecvOnce), Received(0));
        assert_eq!([sender.finish(), stalled.finish()], [Sent(0), Sent(1)]);
        assert_eq!(rig.rx.len(), 2);
        assert_eq!(rig.call(RecvOnce), Received(2));
        rig.call(TrySend);
        assert_eq!(rig.rx.len(), 2, "a hole at the head was subtracted twice");
        assert_eq!(rig.drain(), 2);
        rig.all(&[TrySend, TrySend]);
        assert_eq!(rig.rx.len(), 2);
    });
}

#[test]
fn a_request_placed_just_before_its_withdrawal_counts_as_sent() {
    script(&["enqueue helped"], |rig| {
        let [helper, stalled, sender] = cast(rig);
        sender.publish_send(rig);
        stalled.begin(TrySend).run_to_cell();
        helper.begin(RecvOnce).run_to(Cas, "place");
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
        owner.begin(RecvOnce).run_to(Load, "help");
        // The helper draws the last ticket, and is about to tell the owner that the queue is empty.
        rig.call(TrySend);
        helper.begin(RecvOnce).run_to(Cas, "help");
        assert_eq!(owner.finish(), Empty);
        assert_eq!(stalled.finish(), Sent(0));
        assert_eq!(rig.call(RecvOnce), Received(0));

        stalled.begin(TrySend).run_to_cell();
        assert_eq!(rig.call(TrySend), Sent(3));
        owner.begin(RecvOnce).run_to(Load, "help");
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
        other.begin(RecvOnce).run_to(Load, "help");
        owner.begin(RecvOnce).run_to(Store, "dequeue_slowly").step();
        helper.begin(RecvOnce).run_to(Load, "help");
        assert_eq!(other.finish(), Received(2));
        // The helper announces value 3, and is about to claim it.
        helper.run_to(Cas, "help").run_to_cell();
        let taken = rival.call(RecvOnce);
        helper.finish();
        assert_ne!(owner.finish(), taken);
    });
}

#[test]
fn a_request_has_its_value_from_the_moment_it_is_published() {
    script(&["slow enqueue"], |rig| {
        let [helper, stalled, sender] = cast(rig);
        sender.begin(TrySend).run_to_cell();
        assert_eq!(rig.call(RecvOnce), Empty);
        sender.run_to(Store, "enqueue_slowly").step();
        stalled.begin(TrySend).run_to_cell();
        assert_eq!(helper.call(RecvOnce), Received(0));
    });
}

#[test]
fn a_request_is_not_helped_once_a_receiver_was_told_closed() {
    script(&["enqueue withdrawn"], |rig| {
        let [helper, sender] = cast(rig);
        sender.publish_send(rig);
        rig.call(Op::Close);
        assert_eq!(rig.call(RecvOnce), RecvClosed);
        // Until it is handed back, the refused ticket makes the queue look as if it had a value.
        sender.step();
        assert_eq!(helper.call(RecvOnce), RecvClosed);
        assert_eq!(sender.finish(), SendClosed);
    });
}

#[test]
fn a_ticket_holder_that_loses_its_value_to_a_request_takes_the_next() {
    script(&["slow dequeue"], |rig| {
        let [stalled, owner, rival] = cast(rig);
        stalled.begin(TrySend).run_to_cell();
        rig.all(&[TrySend, TrySend]);
        owner.begin(RecvOnce).run_to(Cas, "help").run_to_cell();
        rival.begin(RecvOnce).run_to_cell();
        assert_eq!(owner.finish(), Received(1));
        assert_eq!(rival.finish(), Received(2));
    });
}

#[test]
fn a_helper_that_loses_the_claim_to_the_owner_does_not_look_further() {
    script(&["dequeue helped"], |rig| {
        let [stalled, owner, helper] = cast(rig);
        stalled.begin(TrySend).run_to_cell();
        rig.all(&[TrySend, TrySend]);
        owner.begin(RecvOnce).run_to(Cas, "help").run_to_cell();
        helper.begin(RecvOnce).run_to_cell();
        owner.step();
        assert_eq!(helper.finish(), Received(2));
        assert_eq!(owner.finish(), Received(1));
    });
}

#[test]
fn a_queue_that_always_held_a_value_is_not_reported_empty() {
    script(&[], |rig| {
        let [receiver] = cast(rig);
        rig.call(TrySend);
        receiver.begin(RecvOnce).run_to(Load, "tail_beyond").step();
        rig.all(&[TrySend, RecvOnce]);
        assert_eq!(receiver.finish(), Received(1));
    });
}

#[test]
fn a_queue_found_empty_before_its_last_send_is_not_reported_closed() {
    script(&[], |rig| {
        let [receiver] = cast(rig);
        receiver.begin(RecvOnce).run_to(Load, "tail_beyond").step();
        rig.all(&[TrySend, Op::Close]);
        assert_eq!(receiver.finish(), Empty);
    });
}

#[test]
fn a_record_that_passes_to_an_older_send_does_not_reopen_its_cells() {
    script(&["slow enqueue"], |rig| {
        let [helper, former, heir] = cast(rig);
        heir.begin(TrySend).run_to_cell();
        assert_eq!(rig.call(RecvOnce), Empty);

        // The helper sees cell 3 reserved for a request that then ends.
        former.publish_send(rig).run_to(Load, "place");
        helper.begin(RecvOnce).run_to(Load, "place");
        assert_eq!(former.finish(), Sent(1));

        heir.run_to(Update, "draw_tail");
        assert_eq!(helper.finish(), Received(1));
        assert_eq!(heir.finish(), Sent(0));
        assert_eq!(rig.call(RecvOnce), Received(0));
    });
}

#[test]
fn a_request_that_claims_a_forwarded_cell_finds_its_value() {
    script(&["slow dequeue", "slow enqueue"], |rig| {
        let [sender, owner] = cast(rig);
        sender.begin(TrySend).run_to_cell();
        owner.begin(RecvOnce).run_to(Load, "help");
        assert_eq!(sender.finish(), Sent(0));
        assert_eq!(owner.finish(), Received(0));
    });
}

#[test]
fn a_cell_is_not_claimed_before_its_source_is_in_the_record() {
    script(&["slow dequeue"], |rig| {
        let [stalled, helper, owner] = cast(rig);
        stalled.begin(TrySend).run_to_cell();
        rig.all(&[TrySend, TrySend]);
        owner.begin(RecvOnce).run_to(Load, "help");
        helper.begin(RecvOnce).run_to_cell().step();
        assert_eq!(owner.finish(), Received(2));
        assert_eq!(helper.finish(), Received(1));
    });
}

#[test]
fn a_late_helper_does_not_replace_the_source_of_the_next_request() {
    script(&["slow dequeue"], |rig| {
        let [stalled, helper, owner] = cast(rig);
        stalled.begin(TrySend).run_to_cell();
        rig.all(&[TrySend, TrySend]);
        owner.begin(RecvOnce).run_to(Load, "help");
        // The helper has read the source, the cell and the request, and is about to write the source.
        helper.begin(RecvOnce).run_to(Load, "claim").run_to(Load, "claim").step();
        assert_eq!(owner.finish(), Received(2));
        assert_eq!([stalled.finish(), rig.call(RecvOnce)], [Sent(0), Received(0)]);

        stalled.begin(TrySend).run_to_cell();
        assert_eq!(rig.call(TrySend), Sent(4));
        owner.begin(RecvOnce).run_to(Cas, "pass");
        assert_eq!(helper.finish(), Received(1));
        assert_eq!(owner.finish(), Received(4));
    });
}

#[test]
fn a_batch_whose_first_cell_is_given_up_keeps_its_order() {
    script(&["cell given up"], |rig| {
        let [sender, receiver] = cast(rig);
        sender.begin(Op::TrySendMany(3)).run_to_cell();
        receiver.begin(RecvOnce).run_to(Update, "lease");
        assert_eq!(sender.finish(), Sent(2));
        assert_eq!(receiver.finish(), Received(0));
    });
}

#[test]
fn a_close_in_the_middle_of_a_batch_leaves_the_rest_with_its_sender() {
    explore(&[], || {
        for has_slot_of_second_run in [false, true] {
            play(Some(3), move |rig| {
                let [sender] = cast(rig);
                sender.begin(Op::TrySendMany(3)).run_to_cell();
                if has_slot_of_second_run {
                    sender.run_to(Update, "draw_tail");
                }
                rig.call(Op::Close);
                assert_eq!(sender.finish(), SendClosed);
                assert_eq!(rig.tx.free_slots(), Some(1));
                assert_eq!(rig.call(Op::TryRecvMany(3)), ReceivedMany(vec![0, 1]));
            });
        }
    });
}

#[test]
fn a_request_in_the_second_record_is_helped() {
    script(&["second record leased"], |rig| {
        let [first, second, stalled, also_stalled] = cast(rig);
        stalled.begin(TrySend).run_to_cell();
        also_stalled.begin(TrySend).run_to_cell();
        rig.all(&[TrySend, TrySend]);
        first.begin(RecvOnce).run_to(Update, "dequeue_slowly");
        second.begin(RecvOnce).run_to(Load, "help");
        assert_eq!(rig.call(RecvOnce), Received(2));
        assert_eq!(noted("dequeue helped"), 1, "the request was passed by");
    });
}

#[test]
fn a_close_that_has_yet_to_set_its_bit_refuses_nothing() {
    script(&[], |rig| {
        let [closer] = cast(rig);
        closer.begin(Op::Close).run_to(Update, "close").step();
        assert_eq!([rig.call(Op::TrySendMany(1)), rig.call(TrySend)], [Sent(0), Sent(1)]);
    });
}

#[test]
fn of_two_requests_that_announce_one_cell_the_loser_takes_the_next() {
    for has_read_the_cell in [false, true] {
        script(&["second record leased"], move |rig| {
            let [first, second, stalled, also_stalled] = cast(rig);
            stalled.begin(TrySend).run_to_cell();
            also_stalled.begin(TrySend).run_to_cell();
            rig.all(&[TrySend, TrySend]);
            first.begin(RecvOnce).run_to(Update, "dequeue_slowly");
            second.begin(RecvOnce).run_to(Load, "claim");
            if has_read_the_cell {
                second.run_to_cell();
            }
            assert_eq!([first.finish(), second.finish()], [Received(2), Received(3)]);
        });
    }
}

#[test]
fn a_request_that_its_owner_has_placed_is_not_placed_again() {
    script(&["slow enqueue"], |rig| {
        let [helper, stalled, sender] = cast(rig);
        sender.publish_send(rig);
        stalled.begin(TrySend).run_to_cell();
        helper
            .begin(RecvOnce)
            .run_at_most_to(|site| site.kind != Load && site.function() == "place");
        assert_eq!([sender.finish(), helper.finish()], [Sent(0), Received(0)]);
        assert_eq!(rig.call(RecvOnce), Empty);
    });
}
