//! An async multi-producer multi-consumer channel on a wait-free queue.
