//! A channel with eight cells a segment, since a batch publishes no run in a segment of two.
//!
//! Cell 1 is in the first segment, and 2 to 9 in the next. Its first cell is never part of a run.

use super::Outcome::{self, *};
use super::channel::{self, Receiver, Sender};
use super::history::History;
use super::message::Message;
use super::rig::vacancy;
use super::thread::{self, JoinHandle};
use std::sync::Arc;

#[derive(Clone)]
pub struct Wide(Arc<Ends>);

struct Ends {
    tx: Sender<Box<Message>>,
    rx: Receiver<Box<Message>>,
    history: History,
}

impl Wide {
    /// Uses up this many cells first, and as many message ids.
    pub fn after(cells: usize) -> Self {
        Self::with_capacity(None, cells)
    }

    pub fn with_capacity(capacity: Option<usize>, cells: usize) -> Self {
        let (tx, rx) = capacity.map_or_else(channel::unbounded, channel::bounded);
        for _ in 0..cells {
            tx.try_send(Box::new(Message::fresh())).unwrap();
            rx.try_recv().unwrap();
        }
        Self(Arc::new(Ends { tx, rx, history: History::default() }))
    }

    pub fn spawn(&self, part: impl FnOnce(&Self) + Send + 'static) -> JoinHandle {
        let wide = self.clone();
        thread::spawn(move || part(&wide))
    }

    /// Gives the last message's outcome.
    pub fn send(&self, count: usize) -> Outcome {
        let mut batch: Vec<_> = (0..count).map(|_| Box::new(Message::fresh())).collect();
        let ids: Vec<_> = batch.iter().map(|message| message.id()).collect();
        let start = self.0.history.now();
        let error = self.0.tx.try_send_many(&mut batch).err();
        let refusal = error.map(|it| if it.is_full() { Full } else { SendClosed });
        let sent = count - batch.len();
        let left = batch.iter().map(|message| message.id());
        assert!(left.eq(ids[sent..].iter().copied()), "the wrong ones are left");
        self.0.history.record_batch(start, &ids, sent, refusal.as_ref());
        refusal.unwrap_or(Sent(ids[count - 1]))
    }

    fn record(&self, call: impl FnOnce(&Receiver<Box<Message>>) -> Outcome) -> Outcome {
        thread::take_steps();
        let start = self.0.history.now();
        let outcome = call(&self.0.rx);
        self.0.history.record(start, &outcome);
        outcome
    }

    pub fn receive(&self) -> Outcome {
        self.record(|rx| rx.try_recv().map_or_else(vacancy, |message| Received(message.id())))
    }

    pub fn receive_many(&self, limit: usize) -> Outcome {
        let mut buffer = Vec::new();
        self.record(|rx| match rx.try_recv_many(&mut buffer, limit) {
            Ok(_) => ReceivedMany(buffer.iter().map(|message| message.id()).collect()),
            Err(error) => vacancy(error),
        })
    }

    /// Drops the permit at once.
    pub fn reserve(&self) {
        let mut permit = None;
        self.record(|_| match self.0.tx.try_reserve().map(|it| permit = Some(it)) {
            Ok(()) => Reserved,
            Err(error) if error.is_full() => Full,
            Err(_) => SendClosed,
        });
        if let Some(permit) = permit {
            self.record(|_| (drop(permit), PermitDropped).1);
        }
    }

    pub fn close(&self) {
        self.record(|rx| Close(rx.close()));
    }

    /// Empties the channel, which is at rest, and checks its history.
    pub fn check(&self) {
        let len = self.0.rx.len();
        let drained = (0..).take_while(|_| matches!(self.receive(), Received(_))).count();
        self.0.history.check(self.0.rx.capacity());
        assert_eq!(len, drained, "the length at rest is wrong");
        // The count of free slots stops at the capacity, so it shows a drift only while one is taken.
        if let Ok(_permit) = self.0.tx.try_reserve() {
            let others = self.0.tx.capacity().map(|slots| slots - 1);
            assert_eq!(self.0.tx.free_slots(), others, "the capacity has drifted");
        }
    }
}
