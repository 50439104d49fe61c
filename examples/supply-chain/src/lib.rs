//! A supply chain of three ordinary models. None of them knows about failures.
//!
//! ```text
//! agent ── Order ──▶ factory ── Products ──▶ transport
//!                       ▲                        │
//!                       └──── deliveryReport ────┘
//! ```

mod agent;
mod days;
mod factory;
mod transport;

pub use agent::agent;
pub use factory::factory;
pub use transport::transport;

/// The federation file and its object model, by name.
pub const FILES: [(&str, &str); 2] = [
    ("federation.toml", include_str!("../federation.toml")),
    ("supply-chain.xml", include_str!("../supply-chain.xml")),
];
