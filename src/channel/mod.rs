//! The channel as its users see it: handles, futures and errors, over a flavour.

mod batch;
#[cfg(not(target_os = "none"))]
mod blocking;
mod builder;
mod cancel;
pub(crate) mod coop;
pub(crate) mod counts;
pub(crate) mod debug;
mod error;
mod flavour;
mod futures;
mod inspect;
mod iter;
mod permit;
mod receiver;
mod recv;
mod send;
mod sender;
mod shared;
mod sink;
#[cfg(not(any(target_os = "none", target_family = "wasm")))]
mod threads;
mod until;
mod weak;

use super::{queue, room, sync, tuning, unwind, wait};

pub use builder::{Builder, bounded, channel, unbounded};
pub use error::{
    RecvError, RecvTimeoutError, SendError, SendTimeoutError, SinkError, TryRecvError, TrySendError,
};
pub use futures::{Closed, Reserve, ReserveMany, ReserveOwned, SendMany};
#[cfg(not(any(target_os = "none", target_family = "wasm")))]
pub use iter::IterBlocking;
pub use iter::TryIter;
pub use permit::{OwnedPermit, Permit, PermitIterator};
pub use receiver::Receiver;
pub use recv::{Recv, RecvMany};
pub use send::Send;
pub use sender::Sender;
pub use sink::SendSink;
pub use until::{RecvManyUntil, RecvUntil, SendUntil};
pub use weak::{WeakReceiver, WeakSender};

pub(crate) use flavour::Refused;
#[allow(unused_imports, reason = "for `compat`, which some builds leave out")]
pub(crate) use flavour::{RecvWait, SendWait};
