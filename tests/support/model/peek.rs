//! Reads a channel's state between two steps, and leaves no trace: no step, no write, no ordering, no wake-up.
//!
//! It goes by the gauges and the queue's two ends, and so never asks what a waiting call asks.

use super::channel::Receiver;
use super::execution::unwatched;
use super::memory;
use super::message::Message;
use super::site::{Kind, Site};
use std::cell::{Cell, RefCell};

thread_local! {
    static IS_ON: Cell<bool> = const { Cell::new(false) };
    /// The last two words that `tally_queued` has read.
    static ENDS: RefCell<[u32; 2]> = const { RefCell::new([0; 2]) };
}

pub fn is_on() -> bool {
    IS_ON.get()
}

fn peek<R>(look: impl FnOnce() -> R) -> R {
    IS_ON.set(true);
    let seen = unwatched(look);
    IS_ON.set(false);
    seen
}

/// Stands in for an access. The lines seem empty, so that no gauge reminds anybody.
pub(super) fn read(word: u32, site: Site) -> u64 {
    if site.is_in("length.rs") && site.is(Kind::Load, "tally_queued") {
        ENDS.with_borrow_mut(|ends| *ends = [ends[1], word]);
    }
    if site.is_under("/wait/") { 0 } else { memory::latest(word) }
}

/// What a channel has for its calls at one instant.
#[derive(Debug)]
pub enum State {
    Closed,
    Buffered { tickets: u64, free_slots: usize },
    Rendezvous { handed: usize, offers: usize, blocked_receivers: usize, has_room: bool },
}

/// The words that hold a queue's head and tail.
pub struct Gauge([u32; 2]);

impl Gauge {
    /// For a new channel.
    pub fn of(rx: &Receiver<Message>) -> Self {
        peek(|| rx.total_sent());
        Self(ENDS.take())
    }

    /// At capacity 0, nobody may be using the table.
    pub fn read(&self, rx: &Receiver<Message>) -> State {
        peek(|| match rx.capacity() {
            _ if rx.is_closed() => State::Closed,
            Some(0) => State::Rendezvous {
                handed: rx.len(),
                offers: rx.waiting_senders(),
                blocked_receivers: rx.waiting_receivers(),
                // No gauge tells this, and a permit that is given back leaves the table as it was.
                has_room: rx.channel.reserve(1).map(|()| rx.channel.unreserve(1)).is_ok(),
            },
            _ => {
                let [head, tail] = self.0.map(memory::latest);
                let free_slots = rx.free_slots().unwrap_or(usize::MAX);
                State::Buffered { tickets: tail.saturating_sub(head), free_slots }
            }
        })
    }
}
