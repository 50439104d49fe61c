//! Standfast's Local RTI Component and the process around it.
