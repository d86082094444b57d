//! `Debug` for types that hold messages.

/// Implements `Debug` as the type's bare name, with no bound on the message type.
macro_rules! opaque_debug {
    ($($name:ident $(<$lifetime:lifetime $(, $other:ident)?>)?),*) => {$(
        impl<T $($(, $other)?)?> core::fmt::Debug for $name<$($lifetime,)? T $($(, $other)?)?> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )*};
}

pub(crate) use opaque_debug;
