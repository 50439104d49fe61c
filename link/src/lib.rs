//! Numbered, resumable streams between Standfast's processes.
