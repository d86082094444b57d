//! Tokio's cooperative budget, with the `tokio` feature.

use core::task::{Context, Poll};

/// Leave to poll once. It costs the task nothing unless it is spent.
pub(super) struct Budget(#[cfg(feature = "tokio")] Option<tokio::task::coop::RestoreOnPending>);

impl Budget {
    /// It is asked first, so that a forced yield consumes no message and no wake-up.
    #[inline(always)]
    #[cfg_attr(not(feature = "tokio"), allow(unused_variables))]
    pub(super) fn ask(is_cooperative: bool, cx: &mut Context<'_>) -> Poll<Self> {
        #[cfg(feature = "tokio")]
        return match is_cooperative {
            true => tokio::task::coop::poll_proceed(cx).map(|unit| Self(Some(unit))),
            false => Poll::Ready(Self(None)),
        };
        #[cfg(not(feature = "tokio"))]
        Poll::Ready(Self())
    }

    /// For a call that has completed.
    #[inline(always)]
    pub(super) fn spend(self) {
        #[cfg(feature = "tokio")]
        if let Some(unit) = self.0 {
            unit.made_progress();
        }
    }
}
