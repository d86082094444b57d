//! Runs the examples as a user would: as programs.
#![cfg(not(miri))]

mod pipeline;
mod program;
