//! A few spare nodes, so that a steady flow never calls the allocator.

use super::segment::Node;
use super::sync::AtomicPtr;
use alloc::boxed::Box;
use core::ptr;
use core::sync::atomic::Ordering::SeqCst;

/// Room for one spare node.
pub(super) struct Place(AtomicPtr<Node>);

impl Place {
    pub(super) fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    fn is_filled(&self) -> bool {
        !self.0.load(SeqCst).is_null()
    }

    /// The node is then the caller's alone.
    pub(super) fn take(&self) -> Option<*mut Node> {
        let node = self.is_filled().then(|| self.0.swap(ptr::null_mut(), SeqCst));
        node.filter(|node| !node.is_null())
    }

    /// Returns false if the place is filled.
    pub(super) fn keep(&self, node: *mut Node) -> bool {
        self.0.compare_exchange(ptr::null_mut(), node, SeqCst, SeqCst).is_ok()
    }
}

/// Each operation is at most one pass over the places, which are few. It may miss one that changes
/// meanwhile, which costs an allocation at worst.
pub(super) struct Pool(Box<[Place]>);

impl Pool {
    pub(super) fn new(places: usize) -> Self {
        Self((0..places).map(|_| Place::new()).collect())
    }

    pub(super) fn take(&self) -> Option<*mut Node> {
        self.0.iter().find_map(Place::take)
    }

    /// Returns false if there is no room.
    pub(super) fn keep(&self, node: *mut Node) -> bool {
        self.0.iter().any(|place| !place.is_filled() && place.keep(node))
    }

    /// Takes the nodes out, in one pass.
    pub(super) fn drain(&self) -> impl Iterator<Item = *mut Node> {
        self.0.iter().filter_map(Place::take)
    }

    /// How many more nodes it would take to have `count`, or to be full.
    pub(super) fn short_of(&self, count: usize) -> usize {
        let count = count.min(self.0.len());
        count - self.0.iter().filter(|place| place.is_filled()).take(count).count()
    }
}
