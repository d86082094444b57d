//! A waiter's place in its line, whether that is a seat or in a lane.

use super::alarm::Alarm;
use super::line::Line;
use super::place::Place;
use super::{Arrival, Lone, Role};
use core::mem;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::ptr::NonNull;
use core::task::Waker;

/// Its owner gives it the same line and role until `vacate`, and keeps that line alive.
pub(super) struct Holding<A>(Kind<A>);

enum Kind<A> {
    Nothing,
    Seat(u8),
    Lane(NonNull<Place<A>>),
}

// SAFETY: it stands for a place, which is `Send` and `Sync`, and changes it only through `&mut self`.
unsafe impl<A: Alarm> Send for Holding<A> {}
// SAFETY: as above.
unsafe impl<A: Alarm> Sync for Holding<A> {}
impl<A> UnwindSafe for Holding<A> {}
impl<A> RefUnwindSafe for Holding<A> {}

impl<A: Alarm> Holding<A> {
    pub(super) const NOTHING: Self = Self(Kind::Nothing);

    #[inline(always)]
    pub(super) fn of(_: Lone) -> Self {
        Self(Kind::Seat(0))
    }

    #[inline(always)]
    pub(super) fn is_nothing(&self) -> bool {
        matches!(self.0, Kind::Nothing)
    }

    /// Sets the waker in a place that is not armed. It takes a place if it has none, or another if its own
    /// is still ringing.
    #[inline(always)]
    pub(super) fn arm(&mut self, line: &Line<A>, role: Role, arrival: Arrival, waker: &Waker) {
        // SAFETY: the place is ours, and is new or has just been seen idle.
        unsafe {
            match self.0 {
                Kind::Seat(index) if line.seat(index).is_idle() => {}
                Kind::Lane(place) if place.as_ref().is_idle() => {}
                Kind::Nothing => self.take_place(line, role),
                _ => self.change_places(line, role),
            }
            match self.0 {
                Kind::Seat(index) => line.arm_seat(index, role, arrival, waker),
                Kind::Lane(place) => line.lane(role).arm(place.as_ref(), waker),
                Kind::Nothing => unreachable!("it has just taken a place"),
            }
        }
    }

    #[inline(always)]
    fn take_place(&mut self, line: &Line<A>, role: Role) {
        // A seat would put it ahead of those in the lanes.
        let seat = if line.has_crowd() { None } else { line.take_seat() };
        self.0 = seat.map_or_else(|| Self::join_lane(line, role), Kind::Seat);
    }

    #[inline(never)]
    fn join_lane(line: &Line<A>, role: Role) -> Kind<A> {
        line.draw_arrival();
        Kind::Lane(line.enter_lane(role).join())
    }

    #[cold]
    fn change_places(&mut self, line: &Line<A>, role: Role) {
        self.vacate(line, role);
        self.take_place(line, role);
    }

    #[inline(always)]
    pub(super) fn is_armed(&self, line: &Line<A>, role: Role) -> bool {
        match self.0 {
            Kind::Seat(index) => line.is_seat_armed(index, role),
            // SAFETY: the place is ours until `vacate`.
            Kind::Lane(place) => unsafe { place.as_ref() }.is_armed(),
            Kind::Nothing => false,
        }
    }

    /// Stops the place from being rung, or finds that it has been and returns false.
    pub(super) fn disarm(&mut self, line: &Line<A>, role: Role) -> bool {
        match self.0 {
            Kind::Seat(index) => line.disarm_seat(index, role),
            // SAFETY: the place is ours.
            Kind::Lane(place) => line.lane(role).disarm(unsafe { place.as_ref() }),
            Kind::Nothing => false,
        }
    }

    /// Drops the waker of a place that has been disarmed.
    pub(super) fn clear(&mut self, line: &Line<A>) {
        // SAFETY: the place is ours.
        unsafe {
            match self.0 {
                Kind::Seat(index) => line.seat(index).tidy(A::clear),
                Kind::Lane(place) => place.as_ref().tidy(A::clear),
                Kind::Nothing => {}
            }
        }
    }

    /// Has a ringer that is still at the place wake another instead, or returns false. There are too few
    /// seats to need this.
    pub(super) fn decline(&mut self) -> bool {
        // SAFETY: the place is ours.
        matches!(self.0, Kind::Lane(place) if unsafe { place.as_ref() }.decline())
    }

    /// Gives up the place, which is not armed.
    #[inline(always)]
    pub(super) fn vacate(&mut self, line: &Line<A>, role: Role) {
        if matches!(self.0, Kind::Seat(0)) {
            self.0 = Kind::Nothing;
            line.first_seat.leave();
        } else {
            self.vacate_among_others(line, role);
        }
    }

    #[inline(never)]
    fn vacate_among_others(&mut self, line: &Line<A>, role: Role) {
        // SAFETY: the place is ours and not armed, and is forgotten here.
        unsafe {
            match mem::replace(&mut self.0, Kind::Nothing) {
                Kind::Nothing => {}
                Kind::Seat(index) => line.leave_seat(index),
                Kind::Lane(place) => line.lane(role).leave(place, line.exit_lane()),
            }
        }
    }
}
