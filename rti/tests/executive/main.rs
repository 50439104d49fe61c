//! The executive and the LRCs together, driven by calls and judged by callbacks.

mod interactions;
mod lifecycle;
mod lrc;
mod objects;
mod properties;
mod synchronization;
mod time;
mod world;
