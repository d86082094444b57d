//! Races on real threads.

#[path = "../support/channel_model.rs"]
mod channel_model;
#[path = "../support/linearize.rs"]
mod linearize;

mod specification;
