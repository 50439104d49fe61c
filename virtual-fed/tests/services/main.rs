//! HLA's services through the public API, against an executive on the same thread.

mod bulk;
mod catalogue;
mod effects;
mod exceptions;
mod hub;
mod manual;
mod names;
mod random;
mod synchronizing;
