//! Compares channels.
fn main() {}
