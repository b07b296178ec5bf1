//! Compiled rules against naive models of what they mean.

mod fields;
mod groups;
mod images;
mod search;
mod segments;
