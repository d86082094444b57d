//! std's atomics, each on one word of the checker.

use super::heap;
use super::memory::{self, Word};
use super::site::{Kind, Site};
use std::marker::PhantomData;
use std::ptr;
use std::sync::atomic::Ordering;

#[derive(Clone, Copy)]
pub enum Access {
    Load,
    Store(u64),
    Swap(u64),
    Add(u64),
    And(u64),
    Or(u64),
    Cas { from: u64, to: u64, on_failure: Ordering },
}

impl Access {
    /// What this writes over `before`, if anything.
    pub fn written(self, before: u64) -> Option<u64> {
        match self {
            Self::Load => None,
            Self::Store(value) | Self::Swap(value) => Some(value),
            Self::Add(value) => Some(before.wrapping_add(value)),
            Self::And(value) => Some(before & value),
            Self::Or(value) => Some(before | value),
            Self::Cas { from, to, .. } => (before == from).then_some(to),
        }
    }
}

pub trait Bits: Copy {
    fn to_bits(self) -> u64;
    fn from_bits(bits: u64) -> Self;

    /// Sees a value that a CAS is about to offer.
    fn offered(self, _: Site) {}
    /// Sees a value that a CAS has stored.
    fn installed(self, _: Site) {}
    /// Sees a value that a load or a swap has returned.
    fn found(self, _: Site) {}
}

macro_rules! integer_bits {
    ($($type:ty),*) => {$(
        impl Bits for $type {
            fn to_bits(self) -> u64 {
                self as u64
            }

            fn from_bits(bits: u64) -> Self {
                bits as Self
            }
        }
    )*};
}

integer_bits!(u8, u16, u32, u64, usize);

impl Bits for bool {
    fn to_bits(self) -> u64 {
        self.into()
    }

    fn from_bits(bits: u64) -> Self {
        bits != 0
    }
}

/// Pointers also tell when a block enters or leaves a pool.
impl<T> Bits for *mut T {
    fn to_bits(self) -> u64 {
        self.expose_provenance() as u64
    }

    fn from_bits(bits: u64) -> Self {
        ptr::with_exposed_provenance_mut(bits as usize)
    }

    fn offered(self, site: Site) {
        if site.is_in("pool.rs") && !self.is_null() {
            // SAFETY: pools hold whole blocks.
            memory::assert_exclusive(&unsafe { heap::extent(self.cast()) });
        }
    }

    fn installed(self, site: Site) {
        if site.is_in("pool.rs") && !self.is_null() {
            // SAFETY: pools hold whole blocks.
            memory::enter_pool(unsafe { heap::extent(self.cast()) });
        }
    }

    fn found(self, site: Site) {
        if site.kind == Kind::Update && site.is_in("pool.rs") {
            memory::leave_pool(self.addr());
        }
    }
}

pub struct Atomic<V>(Word, PhantomData<fn(V) -> V>);

pub type AtomicBool = Atomic<bool>;
pub type AtomicPtr<T> = Atomic<*mut T>;
pub type AtomicU8 = Atomic<u8>;
pub type AtomicU16 = Atomic<u16>;
pub type AtomicU32 = Atomic<u32>;
pub type AtomicU64 = Atomic<u64>;
pub type AtomicUsize = Atomic<usize>;

impl<V: Bits> Atomic<V> {
    pub fn new(value: V) -> Self {
        Self(Word::new(value.to_bits()), PhantomData)
    }

    #[track_caller]
    fn read(&self, access: Access, order: Ordering, kind: Kind) -> V {
        let site = Site::here(kind);
        let bits = self.0.access(access, order, site);
        if bits != 0 {
            V::from_bits(bits).found(site);
        }
        V::from_bits(bits)
    }

    #[track_caller]
    pub fn load(&self, order: Ordering) -> V {
        self.read(Access::Load, order, Kind::Load)
    }

    #[track_caller]
    pub fn store(&self, value: V, order: Ordering) {
        let site = Site::here(Kind::Store);
        self.0.access(Access::Store(value.to_bits()), order, site);
        if order == Ordering::Relaxed && site.function() == "reset" {
            self.0.begin_new_life(site);
        }
    }

    #[track_caller]
    pub fn swap(&self, value: V, order: Ordering) -> V {
        self.read(Access::Swap(value.to_bits()), order, Kind::Update)
    }

    #[track_caller]
    pub fn fetch_add(&self, value: V, order: Ordering) -> V {
        self.read(Access::Add(value.to_bits()), order, Kind::Update)
    }

    #[track_caller]
    pub fn fetch_sub(&self, value: V, order: Ordering) -> V {
        self.read(Access::Add(value.to_bits().wrapping_neg()), order, Kind::Update)
    }

    #[track_caller]
    pub fn fetch_and(&self, value: V, order: Ordering) -> V {
        self.read(Access::And(value.to_bits()), order, Kind::Update)
    }

    #[track_caller]
    pub fn fetch_or(&self, value: V, order: Ordering) -> V {
        self.read(Access::Or(value.to_bits()), order, Kind::Update)
    }

    #[track_caller]
    pub fn compare_exchange(
        &self,
        from: V,
        to: V,
        order: Ordering,
        on_failure: Ordering,
    ) -> Result<V, V> {
        let site = Site::here(Kind::Cas);
        to.offered(site);
        let access = Access::Cas { from: from.to_bits(), to: to.to_bits(), on_failure };
        let before = self.0.access(access, order, site);
        if before != from.to_bits() {
            return Err(V::from_bits(before));
        }
        to.installed(site);
        Ok(from)
    }

    /// A loop, as on x86.
    #[track_caller]
    pub fn fetch_max(&self, value: V, order: Ordering) -> V
    where
        V: Ord,
    {
        let raised = self.fetch_update(order, order, |current| Some(current.max(value)));
        raised.unwrap_or_else(|current| current)
    }

    #[track_caller]
    pub fn fetch_update(
        &self,
        order: Ordering,
        on_failure: Ordering,
        mut update: impl FnMut(V) -> Option<V>,
    ) -> Result<V, V> {
        let mut current = self.load(on_failure);
        while let Some(next) = update(current) {
            match self.compare_exchange(current, next, order, on_failure) {
                Ok(before) => return Ok(before),
                Err(before) => current = before,
            }
        }
        Err(current)
    }
}
