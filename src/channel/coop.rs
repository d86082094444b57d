//! Polling a call for a task, within tokio's cooperative budget if the `tokio` feature is on.

use super::wait::{Caller, Step, poll_step};
use core::task::{Context, Poll};

/// Runs `poll`, and spends a unit of the budget if that is ready. The budget is asked first, so that a forced
/// yield consumes no message and no wake-up.
#[inline(always)]
#[cfg_attr(not(feature = "tokio"), allow(unused_variables))]
pub(crate) fn budgeted<R>(
    is_cooperative: bool,
    cx: &mut Context<'_>,
    poll: impl FnOnce(&mut Context<'_>) -> Poll<R>,
) -> Poll<R> {
    #[cfg(feature = "tokio")]
    let unit = match is_cooperative {
        true => Some(core::task::ready!(tokio::task::coop::poll_proceed(cx))),
        false => None,
    };
    let outcome = poll(cx);
    #[cfg(feature = "tokio")]
    if let (Some(unit), Poll::Ready(_)) = (unit, &outcome) {
        unit.made_progress();
    }
    outcome
}

/// One step of a call.
#[inline(always)]
pub(crate) fn poll_call<R>(
    is_cooperative: bool,
    cx: &mut Context<'_>,
    step: impl FnOnce(Caller<'_>) -> Step<R>,
) -> Poll<R> {
    budgeted(
        is_cooperative,
        cx,
        #[inline(always)]
        |cx| poll_step(cx, step),
    )
}
