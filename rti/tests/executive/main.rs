//! The executive and the LRCs together, driven by calls and judged by callbacks.

mod advisories;
mod bulk;
mod distribution;
mod interactions;
mod lifecycle;
mod lrc;
mod management;
mod objects;
mod optimism;
mod ownership;
mod properties;
mod saves;
mod support;
mod synchronization;
mod time;
mod windows;
mod world;
