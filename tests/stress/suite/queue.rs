//! The bare queue.

use super::build::queue::Queue;
use crate::ledger::{Inbox, Ledger, Verdict};
use crate::plan::repeat;
use fastrand::Rng;
use std::thread;

#[test]
fn exactly_once_and_in_order_through_one_shared_handle() {
    repeat(|seed| {
        let handle = Queue::new().handle();
        let work = |worker| {
            let mut rng = Rng::with_seed(seed << 8 | worker as u64);
            let (mut ledger, mut inbox) = (Ledger::new(worker), Inbox::default());
            for _ in 0..500 {
                if rng.bool() {
                    ledger.send(|message| {
                        handle.enqueue(message);
                        Verdict::Accepted
                    });
                } else if let Some(message) = handle.dequeue() {
                    inbox.receive(message);
                }
            }
            ledger
        };
        let ledgers = thread::scope(|scope| {
            let workers = [0, 1, 2, 3, 4].map(|worker| scope.spawn(move || work(worker)));
            workers.map(|worker| worker.join().unwrap())
        });
        assert_eq!(handle.len(), ledgers.iter().map(Ledger::outstanding).sum());
        drop(handle);
        ledgers.iter().for_each(|ledger| _ = ledger.audit());
    });
}
