//! Numbered messages, and the check that all of them arrived.

use std::hint::black_box;
use std::iter::Sum;
use std::ops::Range;

/// What every channel can carry.
pub trait Payload: Send + Unpin + 'static {}

impl<T: Send + Unpin + 'static> Payload for T {}

/// A payload that carries a number.
pub trait Message: Payload + Copy + Sync {
    fn new(number: u64) -> Self;
    fn number(&self) -> u64;
}

impl Message for u64 {
    fn new(number: u64) -> Self {
        number
    }

    fn number(&self) -> u64 {
        *self
    }
}

pub type Bytes128 = [u64; 16];
pub type Bytes256 = [u64; 32];
pub type Bytes4096 = [u8; 4096];

impl<const WORDS: usize> Message for [u64; WORDS] {
    fn new(number: u64) -> Self {
        [number; WORDS]
    }

    fn number(&self) -> u64 {
        // Keeps the compiler from copying only the word that is read.
        black_box(self)[WORDS - 1]
    }
}

impl Message for Bytes4096 {
    fn new(number: u64) -> Self {
        let mut bytes = [0; 4096];
        bytes[..8].copy_from_slice(&number.to_le_bytes());
        bytes
    }

    fn number(&self) -> u64 {
        u64::from_le_bytes(*black_box(self).first_chunk().expect("eight bytes"))
    }
}

/// The count and checksum of some messages.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub count: u64,
    checksum: u64,
}

impl Tally {
    pub fn add(&mut self, message: impl Message) {
        self.count += 1;
        self.checksum = self.checksum.wrapping_add(message.number());
    }

    /// Panics unless this tallies the same messages as `sent`.
    #[track_caller]
    pub fn assert_matches(self, sent: Self) {
        assert_eq!(self, sent, "messages were lost or duplicated");
    }

    /// Panics unless this tallies the messages numbered `0..count`.
    #[track_caller]
    pub fn assert_complete(self, count: u64) {
        let checksum = (u128::from(count) * u128::from(count.saturating_sub(1)) / 2) as u64;
        self.assert_matches(Self { count, checksum });
    }
}

impl Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |total, part| Self {
            count: total.count + part.count,
            checksum: total.checksum.wrapping_add(part.checksum),
        })
    }
}

impl<T: Message> Extend<T> for Tally {
    fn extend<I: IntoIterator<Item = T>>(&mut self, messages: I) {
        messages.into_iter().for_each(|message| self.add(message));
    }
}

impl<T: Message> FromIterator<T> for Tally {
    fn from_iter<I: IntoIterator<Item = T>>(messages: I) -> Self {
        let mut tally = Self::default();
        tally.extend(messages);
        tally
    }
}

/// Splits the numbers `0..messages` evenly among `senders`.
pub fn shares(messages: u64, senders: usize) -> impl Iterator<Item = Range<u64>> {
    let senders = senders as u64;
    (0..senders).map(move |index| messages * index / senders..messages * (index + 1) / senders)
}
