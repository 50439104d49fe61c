//! The `standfast` command.

#[allow(dead_code)]
mod federation_file;

fn main() {}
