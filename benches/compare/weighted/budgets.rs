//! Channels that bound the bytes in use, until a worker has dealt with each message.

use std::marker::PhantomData;
use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::channels::Channel;

/// Stands for a payload of so many bytes, which would take longer to allocate than to send.
pub struct Parcel {
    pub number: u64,
    pub bytes: u32,
}

pub trait Budget: 'static {
    type Sender: Clone + Send + Sync + 'static;
    type Receiver: Send + 'static;

    fn open(limit: usize, receivers: usize) -> (Self::Sender, Vec<Self::Receiver>);
    fn send(sender: &Self::Sender, parcel: Parcel) -> impl Future<Output = ()> + Send;
    /// Receives a parcel, reads its number, and gives its bytes back.
    fn handle(receiver: &mut Self::Receiver) -> impl Future<Output = Option<u64>> + Send;
}

macro_rules! adapt_weighted {
    ($adapter:ident, $package:ident) => {
        pub struct $adapter;

        impl Budget for $adapter {
            type Sender = $package::weighted::Sender<Parcel>;
            type Receiver = $package::weighted::Receiver<Parcel>;

            fn open(limit: usize, receivers: usize) -> (Self::Sender, Vec<Self::Receiver>) {
                let weigh = |parcel: &Parcel| parcel.bytes as usize;
                let (sender, receiver) = $package::weighted::channel(limit, weigh);
                (sender, vec![receiver; receivers])
            }
            async fn send(sender: &Self::Sender, parcel: Parcel) {
                assert!(sender.send(parcel).await.is_ok());
            }
            async fn handle(receiver: &mut Self::Receiver) -> Option<u64> {
                receiver.recv().await.ok().map(|held| held.number)
            }
        }
    };
}

adapt_weighted!(Weighted, wfchan);
adapt_weighted!(WeightedDirectWakers, wfchan_direct_wakers);

/// tokio's `Semaphore` before an unbounded channel, with the permits in the message.
pub struct WithSemaphore<C>(PhantomData<C>);

type Permitted = (Parcel, OwnedSemaphorePermit);

impl<C: Channel<Permitted>> Budget for WithSemaphore<C> {
    type Sender = (Arc<Semaphore>, C::Sender);
    type Receiver = C::Receiver;

    fn open(limit: usize, receivers: usize) -> (Self::Sender, Vec<Self::Receiver>) {
        let (sender, receivers) = C::open_shared(None, receivers);
        ((Arc::new(Semaphore::new(limit)), sender), receivers)
    }
    async fn send((semaphore, sender): &Self::Sender, parcel: Parcel) {
        let permits = Arc::clone(semaphore).acquire_many_owned(parcel.bytes).await;
        assert!(C::try_send(sender, (parcel, permits.expect("an open semaphore"))));
    }
    async fn handle(receiver: &mut Self::Receiver) -> Option<u64> {
        C::recv(receiver).await.map(|(parcel, _permits)| parcel.number)
    }
}
