//! The methods of a federate, a module for each group. Their comments are Python's docstrings.

mod declaration;
mod federation;
mod modelling;
mod object;
mod support;
mod time;
