//! Capture files to payloads: read, decode and reassemble.
//!
//! [`Input::list`] turns paths into inputs, a [`Reader`] turns one input into [`Frame`]s in
//! constant memory, and [`Frame::decode`] finds the [`Packet`] inside a frame, through any links
//! and tunnels. [`Frame::packets`] does so too for a frame that holds several.
//!
//! A [`Tracker`] follows TCP connections and joins IP fragments; a [`Reassembler`] is the same for
//! a caller who wants only the bytes. A [`Writer`] saves frames.
//!
//! ```
//! use fwm_captures::{Input, Protocol, Reader};
//!
//! let mut udp_packets = 0;
//! for input in Input::list(&["sample.pcap"]) {
//!     let mut reader = Reader::open(&input?)?;
//!     while let Some(frame) = reader.next_frame()? {
//!         if frame.decode().is_ok_and(|packet| packet.flow().protocol == Protocol::UDP) {
//!             udp_packets += 1;
//!         }
//!     }
//! }
//! assert_eq!(udp_packets, 28);
//! # Ok::<(), fwm_captures::Error>(())
//! ```

mod decode;
mod error;
mod flow;
mod flow_key;
mod frame;
mod input;
mod payloads;
mod read;
mod reassemble;
mod write;

pub use decode::{Headers, MAX_TUNNELS, Packet, Undecoded};
pub use error::{Archive, Cause, Error};
pub use flow::{Flow, Protocol};
pub use flow_key::FlowKey;
pub use frame::{Frame, LinkType, OwnedFrame, Timestamp};
pub use input::Input;
pub use payloads::Payloads;
pub use read::{Batch, ForeignCapture, MAX_RECORD_BYTES, Reader};
pub use reassemble::{
    Closing, ConnectionSink, Defragmenter, Direction, Joined, Piece, Reading, Reassembler, Segment,
    Sink, TcpFlags, Totals, Tracker,
};
pub use write::Writer;
