//! Writes the corpus's traffic to stdout as pcapng, with 15% of its payload turned into runs
//! of 16 to 256 zeros.

use std::io::BufWriter;

use anyhow::Result;
use fastrand::Rng;
use fwm_bench::workload::corpus;
use fwm_captures::{Frame, Input, Reader, Writer};

const PERCENT: usize = 15;

fn main() -> Result<()> {
    let mut writer = Writer::new(BufWriter::new(std::io::stdout().lock()))?;
    let mut zeroed = runs(Rng::with_seed(5));
    for input in Input::list(&[corpus()?.join("traffic")]) {
        let mut reader = Reader::open(&input?)?;
        while let Some(frame) = reader.next_frame()? {
            let mut data = frame.data.to_vec();
            let payload = frame.decode().map_or(&[][..], |packet| packet.payload);
            if let Some(start) = payload
                .first()
                .and_then(|first| frame.data.element_offset(first))
            {
                for byte in &mut data[start..start + payload.len()] {
                    *byte = if zeroed.next() == Some(true) {
                        0
                    } else {
                        *byte
                    };
                }
            }
            writer.write(&Frame::new(frame.number, frame.time, frame.link, &data), "")?;
        }
    }
    writer.finish()?;
    Ok(())
}

/// Says of each byte in turn whether it lies in a run.
fn runs(mut rng: Rng) -> impl Iterator<Item = bool> {
    let lens = std::iter::repeat_with(move || rng.usize(16..=256));
    lens.flat_map(|len| (0..len * 100 / PERCENT).map(move |at| at < len))
}
