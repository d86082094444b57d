//! A channel's heap follows its messages, not its age or the threads that have used it.

use crate::meter::{live_bytes, metered};
use crate::rig::*;
use std::sync::{Barrier, Mutex};

const KIB: usize = 1 << 10;
/// The words in a message of 256 bytes.
const LARGE: usize = 32;

/// Checks what a new channel keeps after `traffic`.
#[track_caller]
fn assert_keeps_at_most<const WORDS: usize>(
    most: usize,
    capacity: Capacity,
    traffic: impl Fn(&Pair<WORDS>),
) {
    let before = live_bytes();
    let channel = open_for(capacity);
    traffic(&channel);
    let kept = live_bytes() - before;
    assert!(kept <= most, "{kept} bytes");
}

/// The live bytes when each of `count` threads has done `work`, one at a time, and is still alive.
fn live_bytes_with_threads(count: usize, work: impl Fn() + Sync) -> usize {
    let (last, all_done) = (Mutex::new(0), Barrier::new(count));
    on_threads(count, || {
        let mut last = last.lock().unwrap();
        metered(&work);
        *last = live_bytes();
        drop(last);
        all_done.wait();
    });
    last.into_inner().unwrap()
}

#[test]
fn one_message_takes_672_bytes() {
    on(BUFFERED, |capacity| assert_keeps_at_most::<1>(672, capacity, |it| pass(it, 1)));
}

#[test]
fn a_small_channel_takes_4_kib_after_a_million_messages() {
    on(&[Some(16)], |capacity| {
        assert_keeps_at_most::<1>(4 * KIB, capacity, |it| {
            (0..MILLION / 16).for_each(|_| pass(it, 16))
        });
    });
}

#[test]
fn a_queued_message_takes_17_bytes_and_a_drained_million_leave_8_kib() {
    on(&[None], |capacity| {
        let before = live_bytes();
        let (tx, rx) = open(capacity);
        fill(&tx, MILLION);
        assert!(live_bytes() - before <= MILLION * 171 / 10, "{}", live_bytes() - before);
        take(&rx, MILLION);
        assert!(live_bytes() - before <= 8 * KIB, "{}", live_bytes() - before);
    });
}

#[test]
fn one_slot_for_large_messages_takes_4_kib_after_a_million() {
    on(&[Some(1)], |capacity| {
        assert_keeps_at_most::<LARGE>(4 * KIB, capacity, |it| {
            (0..MILLION).for_each(|_| pass(it, 1))
        });
    });
}

#[test]
fn a_drained_backlog_of_large_messages_leaves_16_kib() {
    on(&[None, Some(BURST)], |capacity| {
        assert_keeps_at_most::<LARGE>(16 * KIB, capacity, |it| pass(it, BURST));
    });
}

#[test]
fn live_threads_that_have_used_a_channel_keep_little_of_it() {
    on(&[Some(16)], |capacity| {
        for (threads, most) in [(64, 48 * KIB), (512, 160 * KIB)] {
            let before = live_bytes();
            let channel = open_for(capacity);
            let kept = live_bytes_with_threads(threads, || pass::<LARGE>(&channel, 16)) - before;
            assert!(kept <= most, "{kept} bytes with {threads} threads");
        }
    });
}

#[test]
fn ten_thousand_channels_used_by_64_threads_take_4_kib_each() {
    const CHANNELS: usize = 10_000;
    on(&[Some(16)], |capacity| {
        let mut channels = Vec::with_capacity(CHANNELS);
        let before = live_bytes();
        channels.resize_with(CHANNELS, || open_for(capacity));
        let use_all = || channels.iter().for_each(|channel| pass::<1>(channel, 1));
        let each = (live_bytes_with_threads(64, use_all) - before) / CHANNELS;
        assert!(each <= 4 * KIB, "{each} bytes");
    });
}

#[test]
fn threads_that_have_exited_keep_nothing() {
    on(&[None, Some(16)], |capacity| {
        let before = live_bytes();
        let channel = open_for(capacity);
        (0..100).for_each(|_| pass::<LARGE>(&channel, 16));
        let by_one_thread = live_bytes() - before;
        drop(channel);

        let (channel, other) = (open_for(capacity), crate::meter::unmetered(|| open_for(capacity)));
        live_bytes_with_threads(100, || pass::<LARGE>(&channel, 16));
        // Their successors never touch the first channel.
        let use_other = || crate::meter::unmetered(|| pass::<1>(&other, 1));
        assert_eq!(live_bytes_with_threads(100, use_other) - before, by_one_thread);
    });
}
