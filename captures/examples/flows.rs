//! Writes a capture of many concurrent TCP flows to stdout, to load reassembly.
//!
//! Every flow opens, then every flow sends `NEE`, then every flow sends `DLE`.
//!
//! ```sh
//! cargo run --release --example flows 1000000 | fwm scan --reassemble -c -e NEEDLE -
//! ```

use std::error::Error;
use std::io::{BufWriter, stdout};

use etherparse::PacketBuilder;
use fwm_captures::{Frame, LinkType, Writer};

fn main() -> Result<(), Box<dyn Error>> {
    let flows: u32 = std::env::args()
        .nth(1)
        .ok_or("usage: flows COUNT")?
        .parse()?;
    let mut writer = Writer::new(BufWriter::with_capacity(1 << 16, stdout().lock()))?;
    let mut packet = Vec::new();
    for (sequence, data) in [(0, ""), (1, "NEE"), (4, "DLE")] {
        for flow in 0..flows {
            let client = 0x0a00_0000_u32.wrapping_add(flow).to_be_bytes();
            let tcp =
                PacketBuilder::ipv4(client, [192, 0, 2, 1], 64).tcp(40000, 80, sequence, 1024);
            let tcp = if data.is_empty() {
                tcp.syn()
            } else {
                tcp.ack(1)
            };
            packet.clear();
            tcp.write(&mut packet, data.as_bytes())?;
            writer.write(&Frame::new(0, None, LinkType::RAW, &packet), "")?;
        }
    }
    writer.finish()?;
    Ok(())
}
