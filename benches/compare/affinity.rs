//! Keeping a thread on one core. Linux only.

/// Confines this thread to the core of that `rank` among those that it may use.
#[cfg(target_os = "linux")]
pub fn pin(rank: usize) {
    let size = size_of::<libc::cpu_set_t>();
    // SAFETY: all zeroes is an empty set, and each call gets a set of `size` and a core within it.
    unsafe {
        let mut set = std::mem::zeroed();
        assert_eq!(libc::sched_getaffinity(0, size, &mut set), 0);
        let allowed: Vec<_> = (0..8 * size).filter(|&core| libc::CPU_ISSET(core, &set)).collect();
        libc::CPU_ZERO(&mut set);
        libc::CPU_SET(allowed[rank % allowed.len()], &mut set);
        assert_eq!(libc::sched_setaffinity(0, size, &set), 0);
    }
}

#[cfg(not(target_os = "linux"))]
pub fn pin(_rank: usize) {}
