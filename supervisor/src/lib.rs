//! Standfast's journal, store, in-transit buffer and recovery.
