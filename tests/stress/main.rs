//! Races on real threads, with messages that own heap memory. Nothing here leaks on purpose, so the
//! whole target can run under a leak checker.

extern crate alloc;

#[path = "../support/channel_model.rs"]
mod channel_model;
#[path = "../support/jittery.rs"]
mod jittery;
#[path = "../support/linearize.rs"]
mod linearize;
#[path = "../support/watchdog.rs"]
mod watchdog;

mod ledger;
mod plan;
mod slow_paths;
mod soak;
mod specification;

#[path = "."]
mod shipped {
    use wfchan as build;
    pub mod suite;
}

#[path = "."]
mod tiny {
    use crate::jittery as build;
    #[allow(clippy::duplicate_mod)]
    pub mod suite;
}
