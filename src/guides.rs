//! The guides. This module has no items, and exists only in the documentation.
//!
//! # Measurements
//!
//! The pages of figures are in the folder `docs` of the crate's source: `performance.md` compares wfchan with other
//! channels, `scaling.md` models it on many cores, and `baselines.md` compares its queue with other queues.

// A page links to another through a label, which it defines at its end as a file. The first definition of a label
// wins, so those here take its place in rustdoc.

/// Batches, priorities, metrics, a memory budget and a graceful shutdown.
///
#[doc = include_str!("../docs/recipes.md")]
pub mod recipes {}

/// From async-channel, flume, tokio's mpsc, std and crossbeam, and what can break.
///
/// [pauses]: crate::guides::design#pauses
/// [targets]: crate::guides::guarantees#targets
/// [turns]: crate::guides::guarantees#turns
///
#[doc = include_str!("../docs/migration.md")]
pub mod migration {}

/// What you can count on, and how that is checked.
///
/// [a-frozen-thread]: crate::guides#measurements
/// [a-memory-budget]: crate::guides::recipes#a-memory-budget
/// [bounds-on-steps]: crate::guides::design#bounds-on-steps
/// [design]: crate::guides::design
/// [storage]: crate::guides::design#storage
///
#[doc = include_str!("../docs/guarantees.md")]
pub mod guarantees {}

/// How it works.
///
/// [guarantees]: crate::guides::guarantees
/// [scaling]: crate::guides#measurements
///
#[doc = include_str!("../docs/design.md")]
pub mod design {}
