//! A waiting call that a test polls by hand, from any thread. It is left out of the history.

use super::Outcome::{self, *};
use super::message::Message;
use super::parker::Parker;
use super::rig::{Op, Rig};
use super::sleep;
use super::tuning::SEATS;
use futures::future::BoxFuture;
use futures::{FutureExt, SinkExt, StreamExt};
use std::sync::{Arc, Mutex, MutexGuard};
use std::task::{Context, Poll};

struct State {
    /// `None` while some thread polls it, and once it is over.
    future: Option<(Rig, Op, BoxFuture<'static, Outcome>)>,
    is_over: bool,
    task: Parker,
}

#[derive(Clone)]
pub struct Polled(Arc<Mutex<State>>);

async fn make_call(rig: Rig, op: Op) -> Outcome {
    let received = |message: Option<Message>| message.map_or(RecvClosed, |it| Received(it.id()));
    match op {
        Op::Recv => received(rig.rx.recv().await.ok()),
        Op::Next => received(rig.rx.clone().next().await),
        Op::ReserveMany(count) => rig.tx.reserve_many(count).await.map_or(SendClosed, |_| Reserved),
        Op::CancelledReserve => rig.tx.reserve().await.map_or(SendClosed, |_| Reserved),
        Op::AwaitClosed => (rig.tx.closed().await, IsClosed(true)).1,
        Op::Send | Op::SinkSend => {
            let message = Message::fresh();
            let sent = Sent(message.id());
            let is_sent = match op {
                Op::Send => rig.tx.send(message).await.is_ok(),
                _ => rig.tx.clone().into_sink().send(message).await.is_ok(),
            };
            if is_sent { sent } else { SendClosed }
        }
        _ => panic!("script: {op:?} cannot be polled"),
    }
}

impl Polled {
    pub fn new(rig: &Rig, op: Op) -> Self {
        rig.history.abandon();
        let future = Some((rig.clone(), op, make_call(rig.clone(), op).boxed()));
        Self(Arc::new(Mutex::new(State { future, is_over: false, task: Parker::new() })))
    }

    /// A call that has been polled once, and had to wait.
    #[track_caller]
    pub fn pending(rig: &Rig, op: Op) -> Self {
        let call = Self::new(rig, op);
        assert_eq!(call.poll(), None, "the call did not have to wait");
        call
    }

    /// `N` such calls, in order of arrival.
    pub fn several<const N: usize>(rig: &Rig, op: Op) -> [Self; N] {
        std::array::from_fn(|_| Self::pending(rig, op))
    }

    /// The same in a lane, where those who had the seats have left.
    pub fn in_lane<const N: usize>(rig: &Rig, op: Op) -> [Self; N] {
        let _seated = Self::several::<SEATS>(rig, op);
        Self::several(rig, op)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.try_lock().expect("no step is taken under this lock")
    }

    pub fn poll(&self) -> Option<Outcome> {
        let (rig, op, mut future) =
            self.state().future.take().expect("script: the call is busy or over");
        self.state().task.reset();
        let poll = sleep::checked(&rig, op, || {
            let waker = self.state().task.waker();
            let poll = future.poll_unpin(&mut Context::from_waker(&waker));
            if poll.is_pending() {
                self.state().task.check_sleep();
            }
            poll
        });
        match poll {
            Poll::Ready(outcome) => {
                self.state().is_over = true;
                Some(outcome)
            }
            Poll::Pending => {
                self.state().future = Some((rig, op, future));
                None
            }
        }
    }

    /// Polls for as long as the call is woken.
    pub fn run(&self) -> Option<Outcome> {
        std::iter::from_fn(|| self.is_woken().then(|| self.poll())).flatten().next()
    }

    /// Runs `reaction` inside its next wake-up, which must come.
    pub fn react(&self, reaction: impl FnOnce() + Send + 'static) {
        self.state().task.react(reaction);
    }

    /// Gives later polls another waker, and returns the former task.
    pub fn change_task(&self) -> Parker {
        std::mem::replace(&mut self.state().task, Parker::new())
    }

    pub fn cancel(&self) {
        let future = self.state().future.take();
        drop(future);
        self.state().is_over = true;
    }

    pub fn is_over(&self) -> bool {
        self.state().is_over
    }

    /// Neither over, nor being polled.
    pub fn is_pending(&self) -> bool {
        self.state().future.is_some()
    }

    /// Whether it was woken during or after its latest poll.
    pub fn is_woken(&self) -> bool {
        self.state().task.is_woken()
    }
}
