//! One suite for `wfchan::queue` and for every queue that the benchmark compares it with.

extern crate alloc;

#[path = "../../benches/queues/fifo.rs"]
mod fifo;
#[path = "../../benches/queues/gidenstam.rs"]
mod gidenstam;
#[path = "../../benches/queues/giersch_nolte/mod.rs"]
mod giersch_nolte;
#[path = "../../benches/queues/hammerschmidt/mod.rs"]
mod hammerschmidt;
#[path = "../../benches/queues/kogan_petrank.rs"]
mod kogan_petrank;
#[path = "../support/linearize.rs"]
mod linearize;
#[path = "../../benches/queues/michael_scott.rs"]
mod michael_scott;
#[allow(unused)]
#[path = "../../benches/queues/wfchan_queue.rs"]
mod wfchan_queue;

mod checker;
mod heap;
mod suite;
mod threads;

use fifo::Queue;

#[test]
#[should_panic(expected = "too many handles")]
fn kogan_petrank_refuses_an_extra_handle() {
    let queue = kogan_petrank::Queue::<u8>::new(2);
    let _handles = [(); 3].map(|()| queue.handle());
}

#[test]
fn giersch_nolte_refuses_handles_that_could_overflow_its_index() {
    let queue = giersch_nolte::Queue::<u8>::new(1);
    let mut handles = Vec::from_iter((0..giersch_nolte::MAX_HANDLES).map(|_| queue.handle()));
    let one_more = std::panic::AssertUnwindSafe(|| drop(queue.handle()));
    assert!(std::panic::catch_unwind(one_more).is_err());
    handles.pop();
    drop(queue.handle());
}
