//! Hides bytes in the ways that `--decode` sees through, apart from the code under test.

use std::io::Write;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use flate2::Compression;
use flate2::write::{DeflateEncoder, GzEncoder, ZlibEncoder};

use crate::join;

/// A request for WebSocket, and its answer.
pub const UPGRADE: [&[u8]; 2] = [
    b"GET /chat HTTP/1.1\r\nHost: a\r\nUpgrade: WebSocket\r\nConnection: Upgrade\r\n\r\n",
    b"HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n\r\n",
];

/// In gzip's format.
pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    gzip_at(6, bytes)
}

/// The same at a level of compression. At 0, the bytes are stored as they are.
pub fn gzip_at(level: u32, bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::new(level));
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// In zlib's format, which HTTP calls deflate.
pub fn zlib(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// In Brotli's format.
pub fn brotli(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = brotli::CompressorWriter::new(Vec::new(), 4096, 5, 18);
    encoder.write_all(bytes).unwrap();
    encoder.into_inner()
}

/// The data of compressed WebSocket messages, each of which may refer to those before.
pub fn deflate_messages(messages: &[&[u8]]) -> Vec<Vec<u8>> {
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::default());
    let compress = |message: &&[u8]| {
        encoder.write_all(message).unwrap();
        encoder.flush().unwrap();
        let data = std::mem::take(encoder.get_mut());
        data.strip_suffix(&[0, 0, 0xff, 0xff]).unwrap().to_vec()
    };
    messages.iter().map(compress).collect()
}

/// In the standard alphabet, with padding.
pub fn base64(bytes: &[u8]) -> Vec<u8> {
    STANDARD.encode(bytes).into()
}

/// In the alphabet for URLs, with no padding.
pub fn base64_url(bytes: &[u8]) -> Vec<u8> {
    URL_SAFE_NO_PAD.encode(bytes).into()
}

/// With all but letters and digits as `%xx`.
pub fn percent(bytes: &[u8]) -> Vec<u8> {
    let escape = |byte: &u8| match byte.is_ascii_alphanumeric() {
        true => vec![*byte],
        false => format!("%{byte:02X}").into(),
    };
    bytes.iter().flat_map(escape).collect()
}

/// UTF-8 as UTF-16, with each unit's bytes as `order` has them.
pub fn utf16(text: &[u8], order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    str::from_utf8(text)
        .unwrap()
        .encode_utf16()
        .flat_map(order)
        .collect()
}

/// An HTTP response with these header `fields`, each with its line end, and a counted body.
pub fn response(fields: &str, body: &[u8]) -> Vec<u8> {
    let head = format!(
        "HTTP/1.1 200 OK\r\n{fields}Content-Length: {}\r\n\r\n",
        body.len()
    );
    join![head.as_bytes(), body]
}

/// The same with a body in chunks of `size` bytes.
pub fn chunked_response(fields: &str, body: &[u8], size: usize) -> Vec<u8> {
    let chunk = |data: &[u8]| join![format!("{:x}\r\n", data.len()).as_bytes(), data, b"\r\n"];
    let head = format!("HTTP/1.1 200 OK\r\n{fields}Transfer-Encoding: chunked\r\n\r\n");
    join![
        head.as_bytes(),
        Vec::from_iter(body.chunks(size).flat_map(chunk)),
        b"0\r\n\r\n"
    ]
}

/// A WebSocket frame with this `first` byte. A client's `is_masked`.
pub fn websocket_frame(first: u8, is_masked: bool, data: &[u8]) -> Vec<u8> {
    let mut length = match data.len() {
        ..126 => vec![data.len() as u8],
        126..65536 => join![[126], (data.len() as u16).to_be_bytes()],
        _ => join![[127], (data.len() as u64).to_be_bytes()],
    };
    if !is_masked {
        return join![[first], length, data];
    }
    length[0] |= 0x80;
    let mask = [0x37, 0xfa, 0x21, 0x3d];
    let masked = data
        .iter()
        .zip(mask.iter().cycle())
        .map(|(byte, key)| byte ^ key);
    join![[first], length, mask, Vec::from_iter(masked)]
}
