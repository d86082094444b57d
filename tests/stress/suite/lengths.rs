//! Races leave `len` and the capacity exact.

use super::{calls, open};
use crate::ledger::{Ledger, Message, Verdict};
use crate::plan::{CAPACITIES, RecvForm, SendForm, repeat};
use fastrand::Rng;
use std::thread;

#[test]
fn len_and_capacity_are_exact_after_races() {
    const SENDS: [SendForm; 4] =
        [SendForm::Try, SendForm::TryReserve, SendForm::Cancelled, SendForm::CancelledSink];
    const RECVS: [RecvForm; 3] = [RecvForm::Try, RecvForm::Cancelled, RecvForm::TryMany];

    repeat(|seed| {
        let mut rng = Rng::with_seed(seed);
        let capacity = CAPACITIES[seed as usize % CAPACITIES.len()].filter(|&slots| slots != 0);
        let (tx, rx) = open(capacity);
        let (closes, forces) = (rng.u8(..4) == 0, rng.u8(..4) == 0);
        let workers = [0, 1, 2, 3].map(|worker| {
            let (tx, mut rx, mut rng) = (tx.clone(), rx.clone(), rng.fork());
            thread::spawn(move || {
                let (mut ledger, mut batch) = (Ledger::new(worker), Vec::new());
                for call in 0..60 {
                    if closes && worker == 0 && call == 50 {
                        tx.close();
                    } else if rng.u8(..5) < 3 {
                        let form = rng.choice(SENDS).unwrap();
                        let form = if forces && rng.bool() { SendForm::Force } else { form };
                        ledger.send(|message| calls::send(form, &tx, message, &mut rng));
                    } else {
                        calls::receive(rng.choice(RECVS).unwrap(), &mut rx, &mut batch, &mut rng);
                        batch.drain(..).for_each(Message::receive);
                    }
                }
                ledger
            })
        });
        let ledgers = workers.map(|worker| worker.join().unwrap());

        let queued: usize = ledgers.iter().map(Ledger::outstanding).sum();
        let slots = capacity.unwrap_or(usize::MAX);
        // Only `force_send` is allowed to leave more than the capacity.
        assert!(forces || queued <= slots);
        for left in (0..=queued).rev() {
            let expected = (left, left == 0, left >= slots);
            assert_eq!((rx.len(), rx.is_empty(), rx.is_full()), expected);
            assert_eq!(rx.try_recv().map(Message::receive).is_ok(), left != 0);
        }
        ledgers.iter().for_each(|ledger| _ = ledger.audit());

        let mut refill = Ledger::new(0);
        let mut send = || refill.send(|message| calls::send(SendForm::Try, &tx, message, &mut rng));
        let room = (0..100).take_while(|_| send() == Verdict::Accepted).count();
        assert_eq!(room, if closes { 0 } else { slots.min(100) });
    });
}
