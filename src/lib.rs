//! Empty: this package is the `standfast` command, and models link `standfast-virtual-fed`.
//! Cargo lets only a library depend on itself, which is how the tests turn on `test-models`.

/// Compiles the tutorial's program, so that it keeps up with the library.
#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
struct RustTutorial;
