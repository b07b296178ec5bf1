//! Rule files and ClamAV's signatures through the whole program, and every algorithm as firmware.

mod clamscan;
mod firmware;
mod plant;
mod rule_files;
mod support;
