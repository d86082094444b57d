//! Larger races on the shipped code, under shuttle: random, scripted and hostile schedules, with
//! every access sequentially consistent.
//!
//! `WFCHAN_MODEL_DEPTH=n` runs `10^n` times as many random schedules, and `WFCHAN_MODEL_SEED` picks
//! others. The same two values always give the same schedules.

extern crate alloc;

#[path = "../support/model/mod.rs"]
mod model;

mod actor;
mod backend;
mod crowd;
mod scheduler;

mod adversary;
mod first_try_traces;
mod helping_traces;
mod length;
mod line_traces;
mod overdrafts;
mod parcel_traces;
mod random_calls;
mod reclamation_traces;
mod reminder_traces;
mod rendezvous_traces;
mod runs;
mod seat_traces;
mod slots;
mod stopped_thread;
mod stopped_waiter;
mod totals;
mod turn_traces;
mod waiting;
mod waker_traces;
mod watch_traces;
mod weighted;
mod weighted_rig;
mod weighted_stopped;
