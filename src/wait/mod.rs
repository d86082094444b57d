//! Waiting for a change, and waking those who do. It knows nothing of messages.
//!
//! **A call sleeps only if, with its waker set, it has seen too little for it.** The other side makes its
//! change, and then looks for a sleeper. All of that is sequentially consistent, so either the waiter sees the
//! change or the other side sees the waiter. Fairness may make a call yield and never sleep, so no mistake in
//! it can hang a program.
//!
//! A wake-up hands nothing over, since a future that is no longer polled would keep it for good. The woken
//! waiter competes, and [`turns`] says who must leave it an item.
//!
//! Begin at [`lines`], which has the one loop that every call waits in. Only [`sleepers`] has `unsafe` code.

#[forbid(unsafe_code)]
mod caller;
#[forbid(unsafe_code)]
mod line;
#[forbid(unsafe_code)]
mod lines;
mod sleepers;
#[forbid(unsafe_code)]
mod spin;
#[forbid(unsafe_code)]
mod supply;
#[forbid(unsafe_code)]
mod turns;
#[forbid(unsafe_code)]
mod watch;

use super::{storage, sync, tuning, unwind};

#[cfg(not(target_os = "none"))]
pub(crate) use caller::{Blocker, Limit, NAP, block_on};
pub(crate) use caller::{Caller, Step, poll_step};
pub(crate) use line::Waiter;
pub(crate) use lines::{End, Lines, Receiving, Sending};
pub(crate) use sleepers::{Alarm, Arrival, Direct, Role};
pub(crate) use supply::{Side, Supply};
pub(crate) use watch::Watch;
