//! The race in which one text arrives in chunks.

use std::path::Path;

use anyhow::{Context, Result};
use fwm_bench::contestant::{Call, Fwm};
use fwm_bench::from_c::FromC;
use fwm_bench::generate::{cut, uniform_bytes};
use fwm_bench::peers::Hyperscan;
use fwm_bench::race::nanoseconds_a_byte;
use fwm_bench::report::table;
use fwm_bench::workload::Workload;
use fwm_captures::Payloads;
use fwm_core::Backend;

/// The length of the texts that are cut into single bytes.
const SHORT_TEXT: usize = 1 << 19;

pub fn race(corpus: &Path, traffic: &Payloads, backend: Backend, passes: usize) -> Result<()> {
    let texts = [
        ("traffic", traffic.bytes(), 1460),
        ("traffic", traffic.bytes(), 64),
        ("random", &uniform_bytes(SHORT_TEXT), 1),
        ("zeros", &vec![0; SHORT_TEXT], 1),
    ];
    let mut rows = Vec::new();
    for name in ["community", "et"] {
        let set = Workload::named(name)?.patterns(corpus)?;
        let (tables, theirs) = (Fwm::auto(&set)?, Hyperscan::new(&set, Call::Stream)?);
        let rust = tables.called(Call::Stream, backend)?;
        let c = FromC::new(&tables, Call::Stream, backend)?;
        let states = [theirs.stream_bytes(), rust.stream_bytes(), c.stream_bytes()];
        println!(
            "A stream's bytes for {name}: Hyperscan {}, Rust {}, C {}",
            states[0], states[1], states[2]
        );
        for (text, bytes, chunk) in texts {
            let times = nanoseconds_a_byte(passes, &[&theirs, &rust, &c], &cut(bytes, chunk))
                .context(name)?;
            let mut row = vec![
                name.to_string(),
                text.into(),
                chunk.to_string(),
                format!("{:.2}", times[1]),
            ];
            row.extend(
                times[1..]
                    .iter()
                    .map(|ours| format!("{:.2}", times[0] / ours)),
            );
            rows.push(row);
        }
    }
    println!(
        "\nStreams on {backend}: fwm's time from Rust, and its rate as a multiple of Hyperscan's:\n"
    );
    println!(
        "{}",
        table(&["Workload", "Text", "Chunk", "ns/byte", "Rust", "C"], rows)
    );
    Ok(())
}
