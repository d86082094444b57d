//! Versioned pointers: a node's 32-bit number, two bits of state and a 30-bit version in one word.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Release, SeqCst};

pub type NodeId = u32;
pub const NULL: NodeId = 0;
pub const SENTINEL: NodeId = 1;

const STATE_SHIFT: u32 = NodeId::BITS;
const VERSION_SHIFT: u32 = STATE_SHIFT + 2;

/// How far the sentinel's change-over has come. Every other link is always `Clear`.
#[derive(Clone, Copy, PartialEq)]
pub enum State {
    Clear,
    Remove,
    Insert,
}

/// What a [`Link`] held at one time.
#[derive(Clone, Copy, PartialEq)]
pub struct Seen(u64);

impl Seen {
    pub fn node(self) -> NodeId {
        self.0 as NodeId
    }

    pub fn state(self) -> State {
        match (self.0 >> STATE_SHIFT) & 0b11 {
            0 => State::Clear,
            1 => State::Remove,
            _ => State::Insert,
        }
    }

    fn successor(self, node: NodeId, state: State) -> u64 {
        let version = (self.0 >> VERSION_SHIFT) + 1;
        (version << VERSION_SHIFT) | ((state as u64) << STATE_SHIFT) | u64::from(node)
    }
}

/// Every write raises the version. All zeroes is a null link.
pub struct Link(AtomicU64);

impl Link {
    pub fn new(node: NodeId) -> Self {
        Self(AtomicU64::new(node.into()))
    }

    pub fn load(&self) -> Seen {
        Seen(self.0.load(SeqCst))
    }

    /// Points the link at `node`, unless it has been written since `seen`.
    pub fn swing(&self, seen: Seen, node: NodeId) -> bool {
        self.swing_to_state(seen, node, State::Clear)
    }

    pub fn swing_to_state(&self, seen: Seen, node: NodeId, state: State) -> bool {
        let new = seen.successor(node, state);
        self.0.compare_exchange(seen.0, new, SeqCst, SeqCst).is_ok()
    }

    /// Writes the link of a node that is in neither the queue nor the stack.
    pub fn set(&self, node: NodeId) {
        // Pairs with `load`: a late reader that sees this also sees that the node was removed.
        self.0.store(self.load().successor(node, State::Clear), Release);
    }
}
