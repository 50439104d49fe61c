//! Standfast's pool of idle physical federates.
