//! The interfaces of other channel crates, on this crate's channel.
//!
//! async-channel needs none: its interface is part of the crate root's.

pub mod flume;
