//! The firmware that `fwm` emulates: one bare-metal RV32IM program for each algorithm.
//!
//! The ELF files are committed and embedded, so that using them needs no cross compiler.
//! `npu/firmware/build` rebuilds them from their sources.
//!
//! ```
//! let elf = fwm_prebuilt::elf("fwm-npu").expect("it is one of the algorithms");
//! assert!(elf.starts_with(b"\x7fELF"));
//! assert_eq!(fwm_prebuilt::elf("grep"), None);
//! ```

#![no_std]

/// Each algorithm's name and ELF file.
static FIRMWARE: &[(&str, &[u8])] = include!("../elf/list.in");

/// The ELF file of the algorithm called `name`, as `fwm --algorithm` spells it.
pub fn elf(name: &str) -> Option<&'static [u8]> {
    let (_, elf) = FIRMWARE.iter().find(|(known, _)| *known == name)?;
    Some(elf)
}

/// The ELF file of the IDS firmware, which runs `fwm-sensor` on whole frames.
pub fn sensor() -> &'static [u8] {
    elf("sensor").unwrap_or_default()
}
