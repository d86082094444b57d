//! A map for numbers that mostly rise. Unlike a tree, it allocates nothing while its size stays about the same.

use super::tuning::SPARE_PARCELS;
use alloc::collections::VecDeque;

/// Gives back the memory of a crowd that has left.
pub(super) fn trim<T>(list: &mut VecDeque<T>) {
    let enough = list.len() + SPARE_PARCELS;
    if list.capacity() > 4 * enough {
        list.shrink_to(2 * enough);
    }
}

pub(super) struct Entries<T> {
    /// In order. One that is removed leaves a gap, but the first is never a gap.
    list: VecDeque<(u64, Option<T>)>,
    len: usize,
}

impl<T> Entries<T> {
    pub(super) fn new() -> Self {
        Self { list: VecDeque::new(), len: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// For a number that it has never had.
    pub(super) fn insert(&mut self, number: u64, entry: T) {
        let index = self.list.partition_point(|&(other, _)| other < number);
        self.list.insert(index, (number, Some(entry)));
        self.len += 1;
    }

    fn find(&mut self, number: u64) -> Option<&mut Option<T>> {
        let index = self.list.binary_search_by_key(&number, |&(other, _)| other).ok()?;
        Some(&mut self.list[index].1)
    }

    pub(super) fn get_mut(&mut self, number: u64) -> Option<&mut T> {
        self.find(number)?.as_mut()
    }

    pub(super) fn first_number(&self) -> Option<u64> {
        self.list.front().map(|&(number, _)| number)
    }

    pub(super) fn remove(&mut self, number: u64) -> Option<T> {
        let entry = self.find(number)?.take()?;
        self.len -= 1;
        while self.list.front().is_some_and(|(_, entry)| entry.is_none()) {
            self.list.pop_front();
        }
        if self.list.len() > 2 * self.len {
            self.list.retain(|(_, entry)| entry.is_some());
        }
        trim(&mut self.list);
        Some(entry)
    }

    pub(super) fn pop_first(&mut self) -> Option<T> {
        self.remove(self.first_number()?)
    }

    pub(super) fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.list.iter_mut().filter_map(|(_, entry)| entry.as_mut())
    }
}
