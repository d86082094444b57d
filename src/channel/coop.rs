//! Tokio's cooperative budget, with the `tokio` feature.

use core::task::{Context, Poll};

/// Polls if the task has budget left, and spends one unit on completion.
///
/// The budget is asked first, so that a forced yield consumes no message and no wake-up.
#[inline(always)]
pub(super) fn budgeted<R>(
    is_cooperative: bool,
    cx: &mut Context<'_>,
    poll: impl FnOnce(&mut Context<'_>) -> Poll<R>,
) -> Poll<R> {
    #[cfg(feature = "tokio")]
    if is_cooperative {
        let budget = core::task::ready!(tokio::task::coop::poll_proceed(cx));
        let outcome = poll(cx);
        if outcome.is_ready() {
            budget.made_progress();
        }
        return outcome;
    }
    let _ = is_cooperative;
    poll(cx)
}
