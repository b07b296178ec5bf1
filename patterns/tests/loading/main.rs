//! Tests of the readers, through the crate's public interface.

mod archives;
mod buffers;
mod configurations;
mod corpus;
mod files;
mod forms;
mod includes;
mod lists;
mod rules;
mod signatures;
mod support;
mod whole;
