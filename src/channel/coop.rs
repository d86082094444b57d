//! Tokio's cooperative budget, with the `tokio` feature.

use std::task::{Context, Poll};

/// Polls if the task has budget left, and spends one unit on completion.
///
/// The budget is asked first, so that a forced yield consumes no message and no wake-up.
#[inline(always)]
pub(crate) fn budgeted<R>(
    cx: &mut Context<'_>,
    poll: impl FnOnce(&mut Context<'_>) -> Poll<R>,
) -> Poll<R> {
    #[cfg(feature = "tokio")]
    {
        let budget = std::task::ready!(tokio::task::coop::poll_proceed(cx));
        let outcome = poll(cx);
        if outcome.is_ready() {
            budget.made_progress();
        }
        outcome
    }
    #[cfg(not(feature = "tokio"))]
    poll(cx)
}

/// Makes one attempt if the task has budget left, and spends one unit if it succeeds.
#[inline(always)]
pub(super) fn try_budgeted<R>(
    cx: &mut Context<'_>,
    attempt: impl FnOnce() -> Option<R>,
) -> Poll<Option<R>> {
    let mut outcome = Poll::Pending;
    let _ = budgeted(cx, |_| {
        outcome = Poll::Ready(attempt());
        if let Poll::Ready(Some(_)) = outcome { Poll::Ready(()) } else { Poll::Pending }
    });
    outcome
}
