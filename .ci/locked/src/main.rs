//! Must pass with the originals and with the patch.

use static_assertions::{assert_impl_all, assert_not_impl_any};
use std::collections::BTreeSet;
use std::fmt::Debug;
use std::marker::PhantomPinned;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::thread;
use std::time::{Duration, Instant};

macro_rules! check_selector {
    ($flume:ident, $is_fair:expr) => {{
        use $flume::Selector;
        use $flume::select::SelectError;

        assert_impl_all!(Selector<'static, PhantomPinned>: Debug, Default, Unpin);
        assert_not_impl_any!(Selector<'static, u8>: Clone, Send, Sync, UnwindSafe, RefUnwindSafe);
        assert_eq!(format!("{:?}", Selector::<u8>::new()), "Selector");

        let [(idle_tx, idle), (first_tx, first), (second_tx, second), (third_tx, _third)] =
            [(); 4].map(|()| $flume::unbounded());
        let mut winners = BTreeSet::new();
        for round in 0..300 {
            first_tx.send(()).unwrap();
            second_tx.send(()).unwrap();
            let selector: $flume::select::Selector<u8> =
                if round % 2 == 0 { Selector::new() } else { Selector::default() };
            let selector = selector
                .recv(&idle, |_| 0)
                .recv(&first, |_| 1)
                .send(&third_tx, (), |_| 2)
                .recv(&second, |_| 3);
            winners.insert(match round % 3 {
                0 => selector.wait(),
                1 => selector.wait_timeout(Duration::from_secs(30)).unwrap(),
                _ => selector.wait_deadline(Instant::now() + Duration::from_secs(30)).unwrap(),
            });
        }
        let expected = if $is_fair { &[1, 2, 3][..] } else { &[1] };
        assert_eq!(Vec::from_iter(winners), expected, stringify!($flume));

        let waiting = || Selector::new().recv(&idle, Result::ok);
        assert_eq!(waiting().wait_timeout(Duration::from_millis(1)), Err(SelectError::Timeout));
        assert_eq!(waiting().wait_deadline(Instant::now()), Err(SelectError::Timeout));
        thread::spawn(move || idle_tx.send(()));
        assert_eq!(waiting().wait(), Some(()));
    }};
}

fn check_async_channel_1() {
    // Version 2 has this name, so a shim that had it too would make it ambiguous.
    mod own {
        pub struct Closed;
    }
    use async_channel_1::*;
    use own::*;
    let _: Closed = Closed;

    // In version 2 they are not.
    assert_impl_all!(Receiver<PhantomPinned>: Unpin);
    assert_impl_all!(Send<'static, PhantomPinned>: Unpin);
    assert_impl_all!(Recv<'static, PhantomPinned>: Unpin);

    let (tx, rx): (Sender<u8>, Receiver<u8>) = bounded(1);
    let _: (WeakSender<u8>, WeakReceiver<u8>) = (tx.downgrade(), rx.downgrade());
    assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
    assert_eq!([tx.try_send(1), tx.try_send(2)], [Ok(()), Err(TrySendError::Full(2))]);
    thread::spawn(move || tx.send_blocking(3));
    assert_eq!([(); 3].map(|()| rx.recv_blocking()), [Ok(1), Ok(3), Err(RecvError)]);
    let (tx, _) = unbounded();
    assert_eq!(tx.send_blocking(4), Err(SendError(4)));
}

fn main() {
    check_selector!(flume_0_11, cfg!(feature = "fair-0-11"));
    check_selector!(flume_0_12, cfg!(feature = "fair-0-12"));
    check_async_channel_1();

    let (tx, _rx) = flume_0_11::bounded(1);
    let _: flume_0_11::r#async::SendFut<u8> = tx.send_async(1);
}
