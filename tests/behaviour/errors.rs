//! The errors' texts and accessors, and `Debug` for a message type that has none.

use std::error::Error;
use wfchan::*;

struct Opaque;

#[test]
fn texts() {
    let send_closed = "sending into a closed channel";
    let recv_closed = "receiving from an empty and closed channel";
    let mut sink = unbounded().0.into_sink();
    let sink_error = futures::SinkExt::start_send_unpin(&mut sink, Opaque).unwrap_err();
    let errors: [(&dyn Error, &str, &str); 11] = [
        (&SendError(Opaque), "SendError(..)", send_closed),
        (&TrySendError::Full(Opaque), "Full(..)", "sending into a full channel"),
        (&TrySendError::Closed(Opaque), "Closed(..)", send_closed),
        (
            &SendTimeoutError::Timeout(Opaque),
            "Timeout(..)",
            "timed out sending into a full channel",
        ),
        (&SendTimeoutError::Closed(Opaque), "Closed(..)", send_closed),
        (&sink_error, "SinkError(..)", send_closed),
        (&RecvError, "RecvError", recv_closed),
        (&TryRecvError::Empty, "Empty", "receiving from an empty channel"),
        (&TryRecvError::Closed, "Closed", recv_closed),
        (&RecvTimeoutError::Timeout, "Timeout", "timed out receiving from an empty channel"),
        (&RecvTimeoutError::Closed, "Closed", recv_closed),
    ];
    for (error, debug, display) in errors {
        assert_eq!(format!("{error:?}"), debug);
        assert_eq!(error.to_string(), display);
        assert!(error.source().is_none());
    }
}

#[test]
fn accessors() {
    let (full, closed) = (TrySendError::Full(1), TrySendError::Closed(2));
    assert_eq!((full.is_full(), full.is_closed(), full.into_inner()), (true, false, 1));
    assert_eq!((closed.is_full(), closed.is_closed(), closed.into_inner()), (false, true, 2));
    assert!(TryRecvError::Empty.is_empty() && !TryRecvError::Empty.is_closed());
    assert!(TryRecvError::Closed.is_closed() && !TryRecvError::Closed.is_empty());
    assert_eq!(SendError(3).into_inner(), 3);
    assert_eq!(SendTimeoutError::Timeout(4).into_inner(), 4);
    assert_eq!(SendTimeoutError::Closed(5).into_inner(), 5);
}

#[test]
fn handles_futures_and_permits_print_their_names() {
    let (tx, rx) = unbounded::<u32>();
    let queue = queue::Queue::<u32>::new();
    let mut batch = Vec::new();
    let values: [(&dyn std::fmt::Debug, &str); 15] = [
        (&tx, "Sender"),
        (&rx, "Receiver"),
        (&tx.downgrade(), "WeakSender"),
        (&rx.downgrade(), "WeakReceiver"),
        (&tx.send(1), "Send"),
        (&tx.reserve(), "Reserve"),
        (&tx.clone().reserve_owned(), "ReserveOwned"),
        (&tx.closed(), "Closed"),
        (&rx.recv(), "Recv"),
        (&rx.recv_many(&mut batch, 1), "RecvMany"),
        (&tx.try_reserve().unwrap(), "Permit"),
        (&crate::task::now(tx.clone().reserve_owned()).unwrap(), "OwnedPermit"),
        (&tx.clone().into_sink(), "SendSink"),
        (&queue, "Queue"),
        (&queue.handle(), "Handle"),
    ];
    for (value, name) in values {
        assert_eq!(format!("{value:?}"), format!("{name} {{ .. }}"));
    }
}
