//! Compiled rules against naive models of what they mean.

mod groups;
mod images;
mod search;
