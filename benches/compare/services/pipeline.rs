//! Stages that work on each message and pass it on, between a source and a sink.

use super::work::Work;
use crate::channels::{Capacity, Channel, Workload};
use crate::flow::{checked, receive_all, send_all};
use crate::machine::{Span, Task, run_tasks};
use crate::message::Tally;

/// The whole way from source to sink counts as one message.
pub struct Pipeline {
    pub stages: usize,
    /// The tasks in each stage.
    pub width: usize,
    /// For each message in each stage.
    pub work_nanos: u32,
    pub messages: u64,
}

impl Workload for Pipeline {
    type Message = u64;
    type Output = Span;
    const ALWAYS_BOUNDED: bool = true;
    const WITH_DIRECT_WAKERS: bool = true;

    fn receivers(&self) -> usize {
        self.width
    }

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> Span {
        let work = Work::lasting(self.work_nanos);
        let (mut output, sink) = C::open(capacity);
        let mut tasks = vec![receive_all::<u64, C>(sink)];
        for _ in 0..self.stages {
            let (to_stage, inputs) = C::open_shared(capacity, self.width);
            for input in inputs {
                tasks.push(relay::<C>(input, work, output.clone()));
            }
            output = to_stage;
        }
        tasks.push(send_all::<u64, C>(output, 0..self.messages));
        checked(run_tasks(tasks), self.messages)
    }
}

fn relay<C: Channel<u64>>(mut input: C::Receiver, work: Work, output: C::Sender) -> Task<Tally> {
    Box::pin(async move {
        while let Some(number) = C::recv(&mut input).await {
            work.run();
            C::send(&output, number).await;
        }
        Tally::default()
    })
}
