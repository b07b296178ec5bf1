//! ClamAV's signatures through the whole program, and every algorithm as firmware.

mod clamscan;
mod plant;
mod support;
