//! Each crate's own calls behind [`Channel`].

use crossfire::mpmc;
use tokio::sync::mpsc;

use super::{Capacity, Channel};
use crate::message::Payload;

/// The two builds of wfchan have the same calls, but no type in common.
macro_rules! adapt_wfchan {
    ($adapter:ident, $package:ident) => {
        pub struct $adapter;

        impl<T: Payload> Channel<T> for $adapter {
            type Carrying<U: Payload> = Self;
            type Sender = $package::Sender<T>;
            type Receiver = $package::Receiver<T>;

            fn open(capacity: Capacity) -> (Self::Sender, Self::Receiver) {
                capacity.map_or_else($package::unbounded, $package::bounded)
            }
            fn clone_receiver(receiver: &Self::Receiver) -> Self::Receiver {
                receiver.clone()
            }
            fn len(receiver: &Self::Receiver) -> usize {
                receiver.len()
            }
            fn try_send(sender: &Self::Sender, message: T) -> bool {
                sender.try_send(message).is_ok()
            }
            fn try_recv(receiver: &mut Self::Receiver) -> Option<T> {
                receiver.try_recv().ok()
            }
            fn try_read(
                receiver: &mut Self::Receiver,
                read: impl FnOnce(&T) -> u64,
            ) -> Option<u64> {
                receiver.try_recv().as_ref().ok().map(read)
            }
            async fn send(sender: &Self::Sender, message: T) {
                assert!(sender.send(message).await.is_ok());
            }
            async fn recv(receiver: &mut Self::Receiver) -> Option<T> {
                receiver.recv().await.ok()
            }
            async fn send_many(sender: &Self::Sender, batch: &mut Vec<T>) {
                assert!(sender.send_many(batch).await.is_ok());
            }
            async fn recv_many(receiver: &mut Self::Receiver, batch: &mut Vec<T>, limit: usize) {
                receiver.recv_many(batch, limit).await;
            }
            fn blocking_sender(sender: Self::Sender) -> impl FnMut(T) + Send {
                move |message| assert!(sender.send_blocking(message).is_ok())
            }
            fn blocking_receiver(receiver: Self::Receiver) -> impl FnMut() -> Option<T> + Send {
                move || receiver.recv_blocking().ok()
            }
        }
    };
}

adapt_wfchan!(Wfchan, wfchan);
adapt_wfchan!(DirectWakers, wfchan_direct_wakers);

pub struct Flume;

impl<T: Payload> Channel<T> for Flume {
    type Carrying<U: Payload> = Self;
    type Sender = flume::Sender<T>;
    type Receiver = flume::Receiver<T>;

    fn open(capacity: Capacity) -> (Self::Sender, Self::Receiver) {
        capacity.map_or_else(flume::unbounded, flume::bounded)
    }
    fn clone_receiver(receiver: &Self::Receiver) -> Self::Receiver {
        receiver.clone()
    }
    fn len(receiver: &Self::Receiver) -> usize {
        receiver.len()
    }
    fn try_send(sender: &Self::Sender, message: T) -> bool {
        sender.try_send(message).is_ok()
    }
    fn try_recv(receiver: &mut Self::Receiver) -> Option<T> {
        receiver.try_recv().ok()
    }
    fn try_read(receiver: &mut Self::Receiver, read: impl FnOnce(&T) -> u64) -> Option<u64> {
        receiver.try_recv().as_ref().ok().map(read)
    }
    async fn send(sender: &Self::Sender, message: T) {
        assert!(sender.send_async(message).await.is_ok());
    }
    async fn recv(receiver: &mut Self::Receiver) -> Option<T> {
        receiver.recv_async().await.ok()
    }
    async fn recv_many(receiver: &mut Self::Receiver, batch: &mut Vec<T>, _: usize) {
        batch.extend(receiver.recv_async().await);
        batch.extend(receiver.drain());
    }
    fn blocking_sender(sender: Self::Sender) -> impl FnMut(T) + Send {
        move |message| assert!(sender.send(message).is_ok())
    }
    fn blocking_receiver(receiver: Self::Receiver) -> impl FnMut() -> Option<T> + Send {
        move || receiver.recv().ok()
    }
}

pub struct AsyncChannel;

impl<T: Payload> Channel<T> for AsyncChannel {
    type Carrying<U: Payload> = Self;
    type Sender = async_channel::Sender<T>;
    type Receiver = async_channel::Receiver<T>;

    fn open(capacity: Capacity) -> (Self::Sender, Self::Receiver) {
        capacity.map_or_else(async_channel::unbounded, async_channel::bounded)
    }
    fn clone_receiver(receiver: &Self::Receiver) -> Self::Receiver {
        receiver.clone()
    }
    fn len(receiver: &Self::Receiver) -> usize {
        receiver.len()
    }
    fn try_send(sender: &Self::Sender, message: T) -> bool {
        sender.try_send(message).is_ok()
    }
    fn try_recv(receiver: &mut Self::Receiver) -> Option<T> {
        receiver.try_recv().ok()
    }
    fn try_read(receiver: &mut Self::Receiver, read: impl FnOnce(&T) -> u64) -> Option<u64> {
        receiver.try_recv().as_ref().ok().map(read)
    }
    async fn send(sender: &Self::Sender, message: T) {
        assert!(sender.send(message).await.is_ok());
    }
    async fn recv(receiver: &mut Self::Receiver) -> Option<T> {
        receiver.recv().await.ok()
    }
    fn blocking_sender(sender: Self::Sender) -> impl FnMut(T) + Send {
        move |message| assert!(sender.send_blocking(message).is_ok())
    }
    fn blocking_receiver(receiver: Self::Receiver) -> impl FnMut() -> Option<T> + Send {
        move || receiver.recv_blocking().ok()
    }
}

pub struct Kanal;

impl<T: Payload> Channel<T> for Kanal {
    type Carrying<U: Payload> = Self;
    type Sender = kanal::AsyncSender<T>;
    type Receiver = kanal::AsyncReceiver<T>;

    fn open(capacity: Capacity) -> (Self::Sender, Self::Receiver) {
        capacity.map_or_else(kanal::unbounded_async, kanal::bounded_async)
    }
    fn clone_receiver(receiver: &Self::Receiver) -> Self::Receiver {
        receiver.clone()
    }
    fn len(receiver: &Self::Receiver) -> usize {
        receiver.len()
    }
    fn try_send(sender: &Self::Sender, message: T) -> bool {
        matches!(sender.try_send(message), Ok(true))
    }
    fn try_recv(receiver: &mut Self::Receiver) -> Option<T> {
        receiver.try_recv().ok().flatten()
    }
    fn try_read(receiver: &mut Self::Receiver, read: impl FnOnce(&T) -> u64) -> Option<u64> {
        receiver.try_recv().as_ref().ok()?.as_ref().map(read)
    }
    async fn send(sender: &Self::Sender, message: T) {
        assert!(sender.send(message).await.is_ok());
    }
    async fn recv(receiver: &mut Self::Receiver) -> Option<T> {
        receiver.recv().await.ok()
    }
    async fn recv_many(receiver: &mut Self::Receiver, batch: &mut Vec<T>, _: usize) {
        batch.extend(receiver.recv().await);
        assert!(receiver.drain_into(batch).is_ok());
    }
    fn blocking_sender(sender: Self::Sender) -> impl FnMut(T) + Send {
        let sender = sender.to_sync();
        move |message| assert!(sender.send(message).is_ok())
    }
    fn blocking_receiver(receiver: Self::Receiver) -> impl FnMut() -> Option<T> + Send {
        let receiver = receiver.to_sync();
        move || receiver.recv().ok()
    }
}

pub struct CrossfireBounded;

impl<T: Payload> Channel<T> for CrossfireBounded {
    type Carrying<U: Payload> = Self;
    type Sender = crossfire::MAsyncTx<mpmc::Array<T>>;
    type Receiver = crossfire::MAsyncRx<mpmc::Array<T>>;

    fn open(capacity: Capacity) -> (Self::Sender, Self::Receiver) {
        mpmc::bounded_async(capacity.expect("a bounded channel"))
    }
    fn clone_receiver(receiver: &Self::Receiver) -> Self::Receiver {
        receiver.clone()
    }
    fn len(receiver: &Self::Receiver) -> usize {
        receiver.len()
    }
    fn try_send(sender: &Self::Sender, message: T) -> bool {
        sender.try_send(message).is_ok()
    }
    fn try_recv(receiver: &mut Self::Receiver) -> Option<T> {
        receiver.try_recv().ok()
    }
    fn try_read(receiver: &mut Self::Receiver, read: impl FnOnce(&T) -> u64) -> Option<u64> {
        receiver.try_recv().as_ref().ok().map(read)
    }
    async fn send(sender: &Self::Sender, message: T) {
        assert!(sender.send(message).await.is_ok());
    }
    async fn recv(receiver: &mut Self::Receiver) -> Option<T> {
        receiver.recv().await.ok()
    }
    fn blocking_sender(sender: Self::Sender) -> impl FnMut(T) + Send {
        let sender = sender.into_blocking();
        move |message| assert!(sender.send(message).is_ok())
    }
    fn blocking_receiver(receiver: Self::Receiver) -> impl FnMut() -> Option<T> + Send {
        let receiver = receiver.into_blocking();
        move || receiver.recv().ok()
    }
}

/// Its `send` never waits, and so is not async.
pub struct CrossfireUnbounded;

impl<T: Payload> Channel<T> for CrossfireUnbounded {
    type Carrying<U: Payload> = Self;
    type Sender = crossfire::MTx<mpmc::List<T>>;
    type Receiver = crossfire::MAsyncRx<mpmc::List<T>>;

    fn open(_: Capacity) -> (Self::Sender, Self::Receiver) {
        mpmc::unbounded_async()
    }
    fn clone_receiver(receiver: &Self::Receiver) -> Self::Receiver {
        receiver.clone()
    }
    fn len(receiver: &Self::Receiver) -> usize {
        receiver.len()
    }
    fn try_send(sender: &Self::Sender, message: T) -> bool {
        sender.try_send(message).is_ok()
    }
    fn try_recv(receiver: &mut Self::Receiver) -> Option<T> {
        receiver.try_recv().ok()
    }
    fn try_read(receiver: &mut Self::Receiver, read: impl FnOnce(&T) -> u64) -> Option<u64> {
        receiver.try_recv().as_ref().ok().map(read)
    }
    async fn send(sender: &Self::Sender, message: T) {
        assert!(sender.send(message).is_ok());
    }
    async fn recv(receiver: &mut Self::Receiver) -> Option<T> {
        receiver.recv().await.ok()
    }
    fn blocking_sender(sender: Self::Sender) -> impl FnMut(T) + Send {
        move |message| assert!(sender.send(message).is_ok())
    }
    fn blocking_receiver(receiver: Self::Receiver) -> impl FnMut() -> Option<T> + Send {
        let receiver = receiver.into_blocking();
        move || receiver.recv().ok()
    }
}

pub struct TokioBounded;

impl<T: Payload> Channel<T> for TokioBounded {
    type Carrying<U: Payload> = Self;
    type Sender = mpsc::Sender<T>;
    type Receiver = mpsc::Receiver<T>;

    fn open(capacity: Capacity) -> (Self::Sender, Self::Receiver) {
        mpsc::channel(capacity.expect("a bounded channel"))
    }
    fn clone_receiver(_: &Self::Receiver) -> Self::Receiver {
        unreachable!("tokio mpsc has one receiver")
    }
    fn len(receiver: &Self::Receiver) -> usize {
        receiver.len()
    }
    fn try_send(sender: &Self::Sender, message: T) -> bool {
        sender.try_send(message).is_ok()
    }
    fn try_recv(receiver: &mut Self::Receiver) -> Option<T> {
        receiver.try_recv().ok()
    }
    fn try_read(receiver: &mut Self::Receiver, read: impl FnOnce(&T) -> u64) -> Option<u64> {
        receiver.try_recv().as_ref().ok().map(read)
    }
    async fn send(sender: &Self::Sender, message: T) {
        assert!(sender.send(message).await.is_ok());
    }
    async fn recv(receiver: &mut Self::Receiver) -> Option<T> {
        receiver.recv().await
    }
    async fn send_many(sender: &Self::Sender, batch: &mut Vec<T>) {
        let permits = sender.reserve_many(batch.len()).await.expect("an open channel");
        permits.zip(batch.drain(..)).for_each(|(permit, message)| permit.send(message));
    }
    async fn recv_many(receiver: &mut Self::Receiver, batch: &mut Vec<T>, limit: usize) {
        receiver.recv_many(batch, limit).await;
    }
    fn blocking_sender(sender: Self::Sender) -> impl FnMut(T) + Send {
        move |message| assert!(sender.blocking_send(message).is_ok())
    }
    fn blocking_receiver(mut receiver: Self::Receiver) -> impl FnMut() -> Option<T> + Send {
        move || receiver.blocking_recv()
    }
}

/// Its `send` never waits, and so is not async.
pub struct TokioUnbounded;

impl<T: Payload> Channel<T> for TokioUnbounded {
    type Carrying<U: Payload> = Self;
    type Sender = mpsc::UnboundedSender<T>;
    type Receiver = mpsc::UnboundedReceiver<T>;

    fn open(_: Capacity) -> (Self::Sender, Self::Receiver) {
        mpsc::unbounded_channel()
    }
    fn clone_receiver(_: &Self::Receiver) -> Self::Receiver {
        unreachable!("tokio mpsc has one receiver")
    }
    fn len(receiver: &Self::Receiver) -> usize {
        receiver.len()
    }
    fn try_send(sender: &Self::Sender, message: T) -> bool {
        sender.send(message).is_ok()
    }
    fn try_recv(receiver: &mut Self::Receiver) -> Option<T> {
        receiver.try_recv().ok()
    }
    fn try_read(receiver: &mut Self::Receiver, read: impl FnOnce(&T) -> u64) -> Option<u64> {
        receiver.try_recv().as_ref().ok().map(read)
    }
    async fn send(sender: &Self::Sender, message: T) {
        assert!(sender.send(message).is_ok());
    }
    async fn recv(receiver: &mut Self::Receiver) -> Option<T> {
        receiver.recv().await
    }
    async fn recv_many(receiver: &mut Self::Receiver, batch: &mut Vec<T>, limit: usize) {
        receiver.recv_many(batch, limit).await;
    }
    fn blocking_sender(sender: Self::Sender) -> impl FnMut(T) + Send {
        move |message| assert!(sender.send(message).is_ok())
    }
    fn blocking_receiver(mut receiver: Self::Receiver) -> impl FnMut() -> Option<T> + Send {
        move || receiver.blocking_recv()
    }
}
