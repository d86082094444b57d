//! The two kinds of channel. They know nothing of handles and futures.

mod buffered;
mod calls;
mod rendezvous;

use super::{queue, room, sync, tuning, unwind, wait};

pub(super) use buffered::Buffered;
pub(super) use calls::Flavour;
pub(crate) use calls::{RecvWait, Refused, SendWait};
pub(super) use rendezvous::Rendezvous;
