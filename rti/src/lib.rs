//! Standfast's federation executive, as a pure state machine.
