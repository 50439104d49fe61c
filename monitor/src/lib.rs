//! A run as people see it: the terminal's display, the live page, the report, the metrics and the
//! warnings, all made of its status and history. Nothing here can change a run.

mod access;
pub mod diagnosis;
pub mod forecast;
mod meter;
mod metrics;
mod page;
mod results;
mod series;
mod server;
pub mod terminal;
#[cfg(test)]
mod tests;
pub mod words;

pub use meter::Meter;
pub use page::report;
pub use server::Server;
