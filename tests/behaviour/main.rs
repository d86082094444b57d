//! What users can count on, and the whole public API, on every flavour of channel.

#[path = "../support/task.rs"]
mod task;
#[path = "../support/watchdog.rs"]
mod watchdog;

mod flavours;
mod forms;
mod tracked;
mod waits;

mod auto_traits;
mod batches;
mod capacity;
mod closing;
mod coop;
mod errors;
mod force_send;
mod handles;
mod message_types;
mod messages;
mod misuse;
mod permits;
mod queue;
mod rendezvous;
mod sink;
mod stream;
mod timeouts;
mod waking;
