//! Writes the corpus's traffic to stdout as pcapng, with 15% of its payload turned into runs
//! of 16 to 256 zeros.

use std::io::BufWriter;

use anyhow::Result;
use fwm_bench::generate::zero_runs;
use fwm_bench::workload::corpus;
use fwm_captures::{Frame, Input, Reader, Writer};

fn main() -> Result<()> {
    let mut writer = Writer::new(BufWriter::new(std::io::stdout().lock()))?;
    let mut add_runs = zero_runs();
    for input in Input::list(&[corpus()?.join("traffic")]) {
        let mut reader = Reader::open(&input?)?;
        while let Some(frame) = reader.next_frame()? {
            let mut data = frame.data.to_vec();
            let payload = frame.decode().map_or(&[][..], |packet| packet.payload);
            if let Some(start) = payload
                .first()
                .and_then(|first| frame.data.element_offset(first))
            {
                add_runs(&mut data[start..start + payload.len()]);
            }
            writer.write(&Frame::new(frame.number, frame.time, frame.link, &data), "")?;
        }
    }
    writer.finish()?;
    Ok(())
}
