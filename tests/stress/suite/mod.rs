//! The tests that run on both builds. The parent module says which one `build` is.

mod calls;
mod guards;
pub mod histories;
mod lengths;
mod queue;
pub mod traffic;

use super::build::{self, Receiver, Sender};
use crate::plan::{BatchForm as B, Ending, Plan, RecvForm as R, SendForm as S, repeat};

fn open<T>(capacity: Option<usize>) -> (Sender<T>, Receiver<T>) {
    capacity.map_or_else(build::unbounded, build::bounded)
}

/// Runs random plans, each as changed by `adjust`.
fn stress(adjust: fn(Plan) -> Plan) {
    repeat(move |seed| _ = traffic::run(adjust(Plan::random(seed))));
}

#[test]
fn exactly_once_and_in_order() {
    stress(|plan| Plan {
        quota: 500,
        sends: &[S::Async, S::Blocking],
        recvs: &[R::Async, R::Blocking, R::Try],
        ending: Ending::SendersLeave,
        ..plan
    });
}

#[test]
fn no_wake_up_is_lost() {
    stress(|plan| Plan {
        quota: 3,
        sends: &[S::Async, S::Blocking, S::Reserve, S::Sink],
        recvs: &[R::Async, R::Blocking, R::Stream],
        ending: Ending::Drained,
        ..plan
    });
}

#[test]
fn close_races_with_sends() {
    stress(|plan| Plan { quota: 10, ending: Ending::Closed, ..plan });
}

#[test]
fn the_last_receivers_drop_races_with_sends() {
    stress(|plan| Plan { quota: 10, ending: Ending::ReceiversLeave, ..plan });
}

#[test]
fn cancellation_and_timeouts() {
    stress(|plan| Plan {
        sends: &[S::Async, S::Cancelled, S::CancelledReserve, S::CancelledSink, S::Timeout],
        recvs: &[R::Async, R::Cancelled, R::CancelledMany, R::AbandonedStream, R::Timeout],
        ending: Ending::Drained,
        ..plan
    });
}

#[test]
fn batches() {
    stress(|plan| Plan {
        sends: &[S::Blocking],
        recvs: &[R::Many, R::ManyBlocking, R::TryMany, R::Try],
        ..plan
    });
}

/// Without permits or forced sends, a bounded channel's slots stay fused with its tickets.
#[test]
fn no_permits() {
    stress(|plan| Plan {
        sends: &[S::Async, S::Blocking, S::Try, S::Timeout, S::Cancelled],
        batches: &[B::Async, B::Blocking, B::Try, B::Cancelled],
        ..plan
    });
}

#[test]
fn permits() {
    stress(|plan| Plan {
        sends: &[S::Reserve, S::ReserveOwned, S::TryReserve, S::DroppedPermit, S::Sink, S::Async],
        ..plan
    });
}

#[test]
fn force_send() {
    stress(|plan| Plan { sends: &[S::Force, S::Force, S::Blocking, S::Reserve], ..plan });
}

#[test]
fn threads_come_and_go() {
    stress(|plan| Plan { quota: 40, churns: true, ..plan });
}

#[test]
fn many_threads_at_once() {
    stress(|plan| Plan { producers: 20, consumers: 20, quota: 20, ..plan });
}
