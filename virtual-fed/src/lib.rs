//! The library that a Standfast model links.
