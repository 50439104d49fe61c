//! Empty: this package is the `standfast` command, and models link `standfast-virtual-fed`.
//! Cargo lets only a library depend on itself, which is how the tests turn on `test-models`.
