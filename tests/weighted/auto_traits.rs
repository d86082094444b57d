//! Auto traits, checked at compile time.

use static_assertions::{assert_impl_all, assert_not_impl_any};
use std::cell::Cell;
use std::fmt::Debug;
use std::future::pending;
use std::marker::PhantomPinned;
use std::ops::DerefMut;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::rc::Rc;
use std::sync::MutexGuard;
use wfchan::weighted::{Held, Receiver, Sender, WeakReceiver, WeakSender};

type SendOnly = Cell<u8>;
type SyncOnly = MutexGuard<'static, u8>;
type Neither = Rc<u8>;

/// Crossing threads takes a message that is `Send`, and nothing else matters.
macro_rules! assert_handle {
    ($($name:ident),*) => {$(
        assert_impl_all!($name<u8>: UnwindSafe, RefUnwindSafe);
        assert_impl_all!($name<SendOnly>: Send, Sync);
        assert_impl_all!($name<PhantomPinned>: Unpin);
        assert_impl_all!($name<Box<dyn Send>>: Clone, Debug);
        assert_not_impl_any!($name<SyncOnly>: Send, Sync);
        assert_not_impl_any!($name<Neither>: Send, Sync);
    )*};
}

assert_handle!(Sender, Receiver, WeakSender, WeakReceiver);
assert_impl_all!(Receiver<u8>: futures::Stream<Item = Held<u8>>);

// It owns its message and lends it. A copy would give the weight back twice.
assert_impl_all!(Held<u8>: Send, Sync, Unpin, Debug, DerefMut<Target = u8>);
assert_impl_all!(Held<()>: Send, Sync, UnwindSafe, RefUnwindSafe);
assert_impl_all!(Held<SendOnly>: Send);
assert_not_impl_any!(Held<SendOnly>: Sync);
assert_not_impl_any!(Held<SyncOnly>: Send);
assert_not_impl_any!(Held<Neither>: Send, Sync);
assert_not_impl_any!(Held<u8>: Clone);

/// A task can await any call, with a message that is only `Send`.
const _: fn(Sender<(SendOnly, PhantomPinned)>, Receiver<SendOnly>) = |tx, rx| {
    fn check(_: impl Future + Send + Unpin + Debug) {}
    check(tx.send(Default::default()));
    check(tx.send_until(Default::default(), pending::<()>()));
    check(tx.drained());
    check(rx.recv());
    check(rx.recv_until(pending::<()>()));
    check(rx.recv_many_until(&mut Vec::new(), 1, pending::<()>()));
    check(rx.drained());
};
