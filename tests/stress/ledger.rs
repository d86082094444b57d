//! Messages that record what became of them, and the audit of those records.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

#[derive(Default)]
struct Fate {
    receipts: AtomicUsize,
    drops: AtomicUsize,
}

pub struct Message {
    /// The producer and its sequence number. Boxed, so that a sanitizer sees a stale copy.
    origin: Box<(usize, usize)>,
    fate: Arc<Fate>,
}

impl Message {
    /// Records that the message came out of the channel.
    pub fn receive(self) {
        assert_eq!(self.fate.receipts.fetch_add(1, SeqCst), 0, "{:?} came twice", self.origin);
    }
}

impl Drop for Message {
    fn drop(&mut self) {
        self.fate.drops.fetch_add(1, SeqCst);
    }
}

/// What a send told its caller.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Accepted,
    /// Full, timed out or cancelled.
    NotSent,
    Closed,
    /// Cancelled at capacity 0, where a receiver may have taken it.
    Unknown,
}

/// One producer's record of its sends.
pub struct Ledger {
    producer: usize,
    sends: Vec<(Arc<Fate>, Verdict)>,
}

impl Ledger {
    pub fn new(producer: usize) -> Self {
        Self { producer, sends: Vec::new() }
    }

    /// Makes the next message, and records what `send` says of it.
    pub fn send(&mut self, send: impl FnOnce(Message) -> Verdict) -> Verdict {
        let verdict = send(self.next_message());
        self.sends.last_mut().unwrap().1 = verdict;
        verdict
    }

    /// Makes a batch. What `send` says holds for the messages that it leaves, and the rest were accepted.
    pub fn send_many(
        &mut self,
        count: usize,
        send: impl FnOnce(&mut Vec<Message>) -> Verdict,
    ) -> Verdict {
        let mut batch = Vec::from_iter((0..count).map(|_| self.next_message()));
        let verdict = send(&mut batch);
        assert_eq!(verdict == Verdict::Accepted, batch.is_empty());
        let unsent = self.sends.len() - batch.len()..self.sends.len();
        assert!(
            batch.iter().map(|message| message.origin.1).eq(unsent.clone()),
            "not the batch's end"
        );
        self.sends[unsent].iter_mut().for_each(|send| send.1 = verdict);
        verdict
    }

    fn next_message(&mut self) -> Message {
        let fate = Arc::<Fate>::default();
        let origin = Box::new((self.producer, self.sends.len()));
        self.sends.push((fate.clone(), Verdict::Accepted));
        Message { origin, fate }
    }

    pub fn attempts(&self) -> usize {
        self.sends.len()
    }

    /// Accepted messages that nobody has received.
    pub fn outstanding(&self) -> usize {
        let accepted = self.sends.iter().filter(|(_, verdict)| *verdict == Verdict::Accepted);
        accepted.filter(|(fate, _)| fate.receipts.load(SeqCst) == 0).count()
    }

    /// Checks that each message was dropped once, and that none that failed was received. Returns
    /// how many were received.
    pub fn audit(&self) -> usize {
        let mut received = 0;
        for (sequence, (fate, verdict)) in self.sends.iter().enumerate() {
            let send = (self.producer, sequence, verdict);
            let receipts = fate.receipts.load(SeqCst);
            assert_eq!(fate.drops.load(SeqCst), 1, "drops of {send:?}");
            if let Verdict::NotSent | Verdict::Closed = verdict {
                assert_eq!(receipts, 0, "receipts of {send:?}");
            }
            received += receipts;
        }
        received
    }
}

/// One consumer's check that each producer's messages reach it in order.
#[derive(Default)]
pub struct Inbox {
    next_from: Vec<usize>,
    pub count: usize,
}

impl Inbox {
    pub fn receive(&mut self, message: Message) {
        let (producer, sequence) = *message.origin;
        self.next_from.resize(self.next_from.len().max(producer + 1), 0);
        assert!(sequence >= self.next_from[producer], "{:?} was overtaken", message.origin);
        self.next_from[producer] = sequence + 1;
        self.count += 1;
        message.receive();
    }
}
