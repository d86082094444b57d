//! Turns of about the same length for every channel, however fast it is.

use std::time::Duration;

use super::Cost;
use crate::channels::Contender;
use crate::machine::Span;
use crate::rounds::Case;

/// A row that can pass any number of messages.
pub struct Scalable {
    pub name: String,
    /// Times the passing of so many messages, if the crate has such a channel.
    pub run: Box<dyn Fn(Contender, u64) -> Option<Span>>,
}

/// What a channel has passed so far, and in what time.
#[derive(Clone, Copy)]
struct Pace {
    messages: u64,
    elapsed: Duration,
}

impl Scalable {
    pub fn in_turns_of(self, length: Duration) -> Case<Cost> {
        let mut paces = [None; Contender::ALL.len()];
        Case::new(self.name.clone(), move |contender| {
            let pace = &mut paces[contender as usize];
            let pace = pace.get_or_insert_with(|| self.warm_up(contender, length)).as_mut()?;
            let messages =
                (pace.messages as f64 * length.div_duration_f64(pace.elapsed)).ceil() as u64;
            let span = (self.run)(contender, messages)?;
            pace.messages += messages;
            pace.elapsed += span.elapsed;
            Some(Cost::per_message(span, messages))
        })
    }

    fn warm_up(&self, contender: Contender, length: Duration) -> Option<Pace> {
        let mut messages = 1000;
        loop {
            // The faster of two, so that one stall does not shrink the first turns.
            let time = || (self.run)(contender, messages).map(|span| span.elapsed);
            let elapsed = time()?.min(time()?);
            if elapsed > length / 8 {
                return Some(Pace { messages, elapsed });
            }
            messages *= 4;
        }
    }
}
