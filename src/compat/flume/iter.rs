//! Iterators over a channel's messages.

use super::Receiver;
use std::collections::VecDeque;
use std::fmt;
use std::marker::PhantomData;

/// The iterator of [`Receiver::iter`].
pub struct Iter<'a, T>(pub(super) &'a Receiver<T>);

/// The iterator of [`Receiver::try_iter`].
pub struct TryIter<'a, T>(pub(super) &'a Receiver<T>);

/// Like [`Iter`], but owns its receiver.
pub struct IntoIter<T>(Receiver<T>);

macro_rules! iterates_with {
    ($receive:ident, $name:ident $(<$lifetime:lifetime>)?) => {
        impl<T> Iterator for $name<$($lifetime,)? T> {
            type Item = T;

            fn next(&mut self) -> Option<T> {
                self.0.$receive().ok()
            }
        }

        impl<T> fmt::Debug for $name<$($lifetime,)? T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name)).field("receiver", &self.0).finish()
            }
        }
    };
}

iterates_with!(recv, Iter<'_>);
iterates_with!(try_recv, TryIter<'_>);
iterates_with!(recv, IntoIter);

impl<'a, T> IntoIterator for &'a Receiver<T> {
    type Item = T;
    type IntoIter = Iter<'a, T>;

    fn into_iter(self) -> Iter<'a, T> {
        self.iter()
    }
}

impl<T> IntoIterator for Receiver<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self)
    }
}

/// The iterator of [`Receiver::drain`]. It owns its messages, and drops those that are left.
#[derive(Debug)]
pub struct Drain<'a, T> {
    messages: VecDeque<T>,
    receiver: PhantomData<&'a ()>,
}

impl<T> Drain<'_, T> {
    pub(super) fn new(messages: Vec<T>) -> Self {
        Self { messages: messages.into(), receiver: PhantomData }
    }
}

impl<T> Iterator for Drain<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.messages.pop_front()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.messages.len(), Some(self.messages.len()))
    }
}

impl<T> ExactSizeIterator for Drain<'_, T> {}
