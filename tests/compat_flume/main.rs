//! `compat::flume`: where it agrees with flume, where it does not, and its selector.

#[path = "../support/task.rs"]
mod task;
#[path = "../support/watchdog.rs"]
mod watchdog;

mod differences;
mod select;

/// The same tests run on flume itself, which shows that they expect what flume does.
#[path = "."]
mod original {
    use ::flume;
    mod agreement;
}

#[path = "."]
mod compat {
    use wfchan::compat::flume;
    #[allow(clippy::duplicate_mod)]
    mod agreement;
}

/// Runs `body`, and fails if it hangs.
fn watched(body: impl FnOnce() + Send + 'static) {
    watchdog::watched(std::thread::current().name().unwrap_or_default().to_owned(), body);
}
