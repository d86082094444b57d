//! The boxes that messages lie in at capacity 0. Every execution ends with a check for leaks and double drops.

use crate::actor::{cast, when_full};
use crate::model::Outcome::{Full, Received, SendClosed, Sent};
use crate::model::execution::unwatched;
use crate::model::message::{Message, undropped};
use crate::model::polled::Polled;
use crate::model::rig::Op::*;
use crate::model::site::Kind::Plain;
use crate::model::tuning::SPARE_PARCELS;
use crate::model::{channel, heap};
use futures::FutureExt;
use std::alloc::Layout;

fn parcels() -> usize {
    heap::live(|block| block == Layout::new::<Option<Message>>())
}

#[test]
fn a_parcel_is_opened_whichever_way_its_offer_ends() {
    when_full(0, &[], |rig| {
        let [taken, cancelled, refused] = Polled::several(rig, Send);
        assert_eq!((rig.call(TryRecv), taken.run()), (Received(0), Some(Sent(0))));
        cancelled.cancel();
        assert_eq!((rig.call(SendTimeout), undropped()), (Full, 1));
        rig.call(Close);
        assert_eq!((refused.run(), undropped()), (Some(SendClosed), 0));
    });
}

#[test]
fn one_parcel_serves_every_way_in_which_a_message_passes() {
    when_full(0, &[], |rig| {
        let ([thread], before) = (cast(rig), parcels());
        for id in [0, 4] {
            let offer = Polled::pending(rig, Send);
            assert_eq!((rig.call(TryRecv), offer.run()), (Received(id), Some(Sent(id))));

            Polled::pending(rig, Send).cancel();

            let receive = Polled::pending(rig, Recv);
            assert_eq!((rig.call(TrySend), receive.run()), (Sent(id + 2), Some(Received(id + 2))));

            thread.begin(RecvBlocking).run_to(Plain, "park");
            assert_eq!((rig.call(TrySend), thread.finish()), (Sent(id + 3), Received(id + 3)));
            assert_eq!((parcels() - before, undropped()), (1, 0), "a parcel was not reused");
        }
    });
}

#[test]
fn a_burst_leaves_only_a_few_parcels() {
    when_full(0, &[], |rig| {
        let before = parcels();
        let offers = Polled::several::<{ SPARE_PARCELS + 3 }>(rig, Send);
        assert_eq!(rig.drain(), offers.len());
        assert_eq!((parcels() - before, undropped()), (SPARE_PARCELS, 0));
    });
}

#[test]
fn the_message_of_a_leaked_call_goes_with_the_channel() {
    when_full(0, &[], |_| {
        let (tx, rx) = channel::bounded(0);
        // The call keeps its buffer for good.
        let mut batch = unwatched(|| Vec::with_capacity(1));
        batch.push(Message::fresh());
        let mut send = std::mem::ManuallyDrop::new(tx.send_many(&mut batch));
        assert!((&mut *send).now_or_never().is_none());
        drop(rx);
        assert_eq!(undropped(), 1);
        drop(tx);
        assert_eq!(undropped(), 0, "a message outlived its channel");
    });
}
