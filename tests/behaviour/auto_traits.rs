//! Auto traits, checked at compile time. What a trait bound cannot express is in the crate's
//! `compile_fail` doctests.

use static_assertions::{assert_impl_all, assert_not_impl_any};
use std::cell::Cell;
use std::marker::PhantomPinned;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::rc::Rc;
use std::sync::MutexGuard;
use wfchan::queue::{Handle, Queue};
use wfchan::{Builder, PermitIterator, ReserveMany, SendMany};
use wfchan::{Closed, Recv, RecvMany, Reserve, ReserveOwned, Send as SendFuture};
use wfchan::{OwnedPermit, Permit, Receiver, SendSink, Sender, WeakReceiver, WeakSender};

type SendOnly = Cell<u8>;
type SyncOnly = MutexGuard<'static, u8>;
type Neither = Rc<u8>;
type NotUnwindSafe = &'static mut Cell<u8>;

/// Crossing threads takes a message that is `Send`, and nothing else matters.
macro_rules! assert_follows_message {
    ($($name:ident $(<$lifetime:lifetime>)?),*) => {$(
        assert_impl_all!($name<$($lifetime,)? u8>: Send, Sync, UnwindSafe, RefUnwindSafe);
        assert_impl_all!($name<$($lifetime,)? SendOnly>: Send);
        assert_impl_all!($name<$($lifetime,)? PhantomPinned>: Unpin);
        assert_impl_all!($name<$($lifetime,)? Box<dyn Send>>: std::fmt::Debug);
        assert_not_impl_any!($name<$($lifetime,)? SyncOnly>: Send, Sync);
        assert_not_impl_any!($name<$($lifetime,)? Neither>: Send, Sync);
    )*};
}

/// These hold no message outside the channel, and never lend one.
macro_rules! assert_shareable {
    ($($name:ident $(<$lifetime:lifetime>)?),*) => {$(
        assert_follows_message!($name $(<$lifetime>)?);
        assert_impl_all!($name<$($lifetime,)? SendOnly>: Sync);
        assert_impl_all!($name<$($lifetime,)? NotUnwindSafe>: UnwindSafe, RefUnwindSafe);
    )*};
}

assert_shareable!(Sender, Receiver, WeakSender, WeakReceiver, Queue, Handle);
assert_shareable!(Recv<'static>, Reserve<'static>, ReserveOwned, Closed<'static>);
assert_shareable!(Permit<'static>, OwnedPermit, SendSink);
assert_shareable!(ReserveMany<'static>, PermitIterator<'static>);

assert_follows_message!(SendFuture<'static>);
assert_not_impl_any!(SendFuture<'static, SendOnly>: Sync);

// Like any `&mut`, its buffer is not `UnwindSafe`.
assert_impl_all!(RecvMany<'static, u8>: Send, Sync);
assert_impl_all!(RecvMany<'static, SendOnly>: Send);
assert_impl_all!(RecvMany<'static, PhantomPinned>: Unpin);
assert_not_impl_any!(RecvMany<'static, SendOnly>: Sync);
assert_not_impl_any!(RecvMany<'static, SyncOnly>: Send, Sync);
assert_not_impl_any!(RecvMany<'static, Neither>: Send, Sync);

assert_impl_all!(SendMany<'static, u8>: Send, Sync);
assert_impl_all!(SendMany<'static, SendOnly>: Send);
assert_impl_all!(SendMany<'static, PhantomPinned>: Unpin);
assert_impl_all!(SendMany<'static, Box<dyn Send>>: std::fmt::Debug);
assert_not_impl_any!(SendMany<'static, SendOnly>: Sync);
assert_not_impl_any!(SendMany<'static, SyncOnly>: Send, Sync);
assert_not_impl_any!(SendMany<'static, Neither>: Send, Sync);

assert_impl_all!(PermitIterator<'static, u8>: ExactSizeIterator, std::iter::FusedIterator);
assert_impl_all!(Builder: Clone, Copy, std::fmt::Debug, Default, Send, Sync, Unpin, UnwindSafe);

// Handles are `Clone` whatever the message is. A copy of a permit would be a second slot.
assert_impl_all!(Sender<SyncOnly>: Clone);
assert_impl_all!(Receiver<SyncOnly>: Clone);
assert_impl_all!(WeakSender<SyncOnly>: Clone);
assert_impl_all!(WeakReceiver<SyncOnly>: Clone);
assert_impl_all!(Handle<SyncOnly>: Clone);
assert_not_impl_any!(Permit<'static, u8>: Clone);
assert_not_impl_any!(OwnedPermit<u8>: Clone);
assert_not_impl_any!(PermitIterator<'static, u8>: Clone);

assert_impl_all!(wfchan::SendUntil<'static, u8, std::future::Pending<()>>: Send, Sync, Unpin);
assert_impl_all!(wfchan::RecvUntil<'static, SendOnly, std::future::Pending<()>>: Send, Sync, Unpin);
assert_impl_all!(wfchan::RecvManyUntil<'static, u8, std::future::Pending<()>>: Send, Sync, Unpin);
assert_not_impl_any!(wfchan::RecvUntil<'static, Neither, std::future::Pending<()>>: Send, Sync);
assert_not_impl_any!(wfchan::RecvUntil<'static, u8, PhantomPinned>: Unpin);

// Either would make `StreamExt::map` and its like ambiguous.
assert_not_impl_any!(Receiver<u8>: Iterator, IntoIterator);

// A task holds one of these for each call that it is in.
static_assertions::const_assert!(size_of::<SendFuture<'static, u64>>() <= 64);
static_assertions::const_assert!(size_of::<Recv<'static, u64>>() <= 64);
