//! What users can count on, and the whole public API, on every flavour of channel.

#[path = "../support/task.rs"]
mod task;
#[path = "../support/watchdog.rs"]
mod watchdog;

mod executors;
mod flavours;
mod forms;
mod hooks;
mod rival;
mod tracked;
mod waits;

mod auto_traits;
mod batches;
mod bounds;
mod builder;
mod capacity;
mod closing;
mod coop;
mod crowds;
mod doorbell;
mod errors;
mod fairness;
mod force_send;
mod gauges;
mod handles;
mod hangs;
mod inspection;
mod lulls;
mod message_types;
mod messages;
mod misuse;
mod neglect;
mod permits;
mod queue;
mod races;
mod rendezvous;
mod reserve_many;
mod send_many;
mod sink;
mod stream;
mod timeouts;
mod turns;
mod until;
mod wakers;
mod waking;
