//! Object models: reading modules, merging them, and looking things up.
