//! A run as people see it: its status and history, and the live page, the report and the metrics
//! that are made of them. Nothing here can change a run.

mod access;
mod history;
mod meter;
mod metrics;
mod page;
mod results;
mod series;
mod server;
pub mod status;
#[cfg(test)]
mod tests;
pub mod words;

pub use history::History;
pub use meter::Meter;
pub use page::report;
pub use server::Server;
