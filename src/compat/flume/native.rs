//! What makes a handle interchangeable with the native one that it wraps.

/// Implements `Clone`, and `From` both ways, for wrappers of the root's types of the same names.
macro_rules! wraps_native {
    ($($handle:ident),*) => {$(
        impl<T> From<crate::$handle<T>> for $handle<T> {
            fn from(native: crate::$handle<T>) -> Self {
                Self { native }
            }
        }

        impl<T> From<$handle<T>> for crate::$handle<T> {
            fn from(handle: $handle<T>) -> Self {
                handle.native
            }
        }

        impl<T> Clone for $handle<T> {
            fn clone(&self) -> Self {
                self.native.clone().into()
            }
        }
    )*};
}

pub(super) use wraps_native;
