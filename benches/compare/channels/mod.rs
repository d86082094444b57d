//! The channels under comparison, and the one interface through which workloads use them.

mod adapters;

pub use self::adapters::{Flume, TokioUnbounded, Wfchan};
use crate::message::{Message, Payload};

/// `None` is unbounded.
pub type Capacity = Option<usize>;

/// Names a capacity in the title of a row.
pub fn describe(capacity: Capacity) -> String {
    capacity.map_or("unbounded".into(), |slots| format!("cap {slots}"))
}

/// One kind of channel. No workload closes a channel on its senders, so a waiting send that
/// fails panics.
pub trait Channel<T: Payload>: 'static {
    /// The same kind of channel, for another type of message.
    type Carrying<U: Payload>: Channel<U>;
    type Sender: Payload + Clone + Sync;
    type Receiver: Send + 'static;

    fn open(capacity: Capacity) -> (Self::Sender, Self::Receiver);
    fn clone_receiver(receiver: &Self::Receiver) -> Self::Receiver;
    fn len(receiver: &Self::Receiver) -> usize;

    fn try_send(sender: &Self::Sender, message: T) -> bool;
    fn try_recv(receiver: &mut Self::Receiver) -> Option<T>;
    /// [`Self::try_recv`] that reads the message where the crate returns it. To move a large one
    /// into an `Option` can cost more than the call, and more for some crates than for others.
    fn try_read(receiver: &mut Self::Receiver, read: impl FnOnce(&T) -> u64) -> Option<u64>;

    fn send(sender: &Self::Sender, message: T) -> impl Future<Output = ()> + Send;
    fn recv(receiver: &mut Self::Receiver) -> impl Future<Output = Option<T>> + Send;

    /// Sends all of `batch`, which fits the capacity, by the crate's fastest means.
    fn send_many(sender: &Self::Sender, batch: &mut Vec<T>) -> impl Future<Output = ()> + Send
    where
        T: Copy,
    {
        async move {
            for message in batch.drain(..) {
                if !Self::try_send(sender, message) {
                    Self::send(sender, message).await;
                }
            }
        }
    }

    /// Waits for a message and appends it, with those queued behind it, to an empty `batch`.
    /// Leaves `batch` empty once the channel has ended. flume and kanal may exceed `limit`, since
    /// their batch calls take none.
    fn recv_many(
        receiver: &mut Self::Receiver,
        batch: &mut Vec<T>,
        limit: usize,
    ) -> impl Future<Output = ()> + Send {
        async move {
            batch.extend(Self::recv(receiver).await);
            batch.extend(std::iter::from_fn(|| Self::try_recv(receiver)).take(limit - 1));
        }
    }

    fn blocking_sender(sender: Self::Sender) -> impl FnMut(T) + Send;
    fn blocking_receiver(receiver: Self::Receiver) -> impl FnMut() -> Option<T> + Send;

    /// Opens a channel with `count` receivers.
    fn open_shared(capacity: Capacity, count: usize) -> (Self::Sender, Vec<Self::Receiver>) {
        let (sender, first) = Self::open(capacity);
        let mut receivers: Vec<_> = (1..count).map(|_| Self::clone_receiver(&first)).collect();
        receivers.push(first);
        (sender, receivers)
    }
}

/// A measurement that is compiled once for each channel, so that no call is dispatched at run time.
pub trait Workload {
    type Message: Message;
    type Output;

    /// Saves compiling the workload for the crates' separate unbounded types.
    const ALWAYS_BOUNDED: bool = false;
    /// Whether to run on [`Contender::DirectWakers`] too.
    const WITH_DIRECT_WAKERS: bool = false;

    /// How many receivers share a channel.
    fn receivers(&self) -> usize {
        1
    }

    fn run<C: Channel<Self::Message>>(&self, capacity: Capacity) -> Self::Output;
}

/// A crate under comparison.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Contender {
    Wfchan,
    /// wfchan with its feature `direct-wakers`.
    DirectWakers,
    Flume,
    AsyncChannel,
    Kanal,
    Crossfire,
    Tokio,
}

impl Contender {
    pub const ALL: [Self; 7] = [
        Self::Wfchan,
        Self::DirectWakers,
        Self::Flume,
        Self::AsyncChannel,
        Self::Kanal,
        Self::Crossfire,
        Self::Tokio,
    ];
    /// The two channels that wfchan is meant to replace.
    pub const REPLACED: [Self; 2] = [Self::Flume, Self::AsyncChannel];
    /// All the channels that are not wfchan.
    pub const PEERS: [Self; 5] =
        [Self::Flume, Self::AsyncChannel, Self::Kanal, Self::Crossfire, Self::Tokio];

    pub fn name(self) -> &'static str {
        match self {
            Self::Wfchan => "wfchan",
            Self::DirectWakers => "direct-wakers",
            Self::Flume => "flume",
            Self::AsyncChannel => "async-channel",
            Self::Kanal => "kanal",
            Self::Crossfire => "crossfire",
            Self::Tokio => "tokio mpsc",
        }
    }

    /// Runs `workload`, or returns `None` if this crate has no such channel or is left out of it.
    pub fn run<W: Workload>(self, workload: &W, capacity: Capacity) -> Option<W::Output> {
        Some(match (self, capacity) {
            (Self::AsyncChannel | Self::Crossfire | Self::Tokio, Some(0)) => return None,
            (Self::Tokio, _) if workload.receivers() > 1 => return None,
            (Self::Wfchan, _) => workload.run::<Wfchan>(capacity),
            (Self::DirectWakers, _) if const { W::WITH_DIRECT_WAKERS } => {
                workload.run::<adapters::DirectWakers>(capacity)
            }
            (Self::DirectWakers, _) => return None,
            (Self::Flume, _) => workload.run::<Flume>(capacity),
            (Self::AsyncChannel, _) => workload.run::<adapters::AsyncChannel>(capacity),
            (Self::Kanal, _) => workload.run::<adapters::Kanal>(capacity),
            (Self::Crossfire, None) if const { !W::ALWAYS_BOUNDED } => {
                workload.run::<adapters::CrossfireUnbounded>(capacity)
            }
            (Self::Crossfire, _) => workload.run::<adapters::CrossfireBounded>(capacity),
            (Self::Tokio, None) if const { !W::ALWAYS_BOUNDED } => {
                workload.run::<TokioUnbounded>(capacity)
            }
            (Self::Tokio, _) => workload.run::<adapters::TokioBounded>(capacity),
        })
    }
}
