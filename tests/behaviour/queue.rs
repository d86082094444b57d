//! `wfchan::queue`.

use crate::tracked::DropLog;
use std::panic::{AssertUnwindSafe, catch_unwind};
use wfchan::queue::Queue;

#[test]
fn is_first_in_first_out_with_an_exact_length() {
    let queue = Queue::default();
    let (producer, consumer) = (queue.handle(), queue.handle().clone());
    for burst in [0, 1, 7, 8, 9, 64, 65, 5000_u32] {
        (0..burst).for_each(|n| producer.enqueue(n));
        for n in 0..burst {
            assert_eq!((producer.len(), producer.is_empty()), ((burst - n) as usize, false));
            assert_eq!(consumer.dequeue(), Some(n));
        }
        assert_eq!((consumer.dequeue(), consumer.len(), consumer.is_empty()), (None, 0, true));
    }
}

#[test]
fn values_live_until_the_queue_and_its_last_handle_are_gone() {
    let log = DropLog::default();
    let queue = Queue::new();
    (0..200).for_each(|id| queue.handle().enqueue(log.message(id)));
    let handle = queue.handle();
    drop(queue);
    assert_eq!(handle.dequeue().unwrap().id, 0);
    assert_eq!(log.ids(), [0]);
    drop(handle);
    assert_eq!(log.ids(), Vec::from_iter(0..200));
}

#[test]
fn a_later_panic_whose_payload_panics_does_not_stop_the_other_drops() {
    struct Payload;
    impl Drop for Payload {
        fn drop(&mut self) {
            panic!("in the payload");
        }
    }

    let (log, handle) = (DropLog::default(), Queue::new().handle());
    handle.enqueue(log.message_that(0, || panic!("first")));
    handle.enqueue(log.message_that(1, || std::panic::resume_unwind(Box::new(Payload))));
    handle.enqueue(log.message(2));
    assert!(catch_unwind(AssertUnwindSafe(|| drop(handle))).is_err());
    assert_eq!(log.ids(), [0, 1, 2]);
}

#[test]
fn panicking_destructors_do_not_stop_the_other_drops() {
    let log = DropLog::default();
    let handle = Queue::new().handle();
    (0..200).for_each(|id| handle.enqueue(log.message_that(id, move || assert_ne!(id % 90, 5))));
    assert!(catch_unwind(AssertUnwindSafe(|| drop(handle))).is_err());
    assert_eq!(log.ids(), Vec::from_iter(0..200));
}
