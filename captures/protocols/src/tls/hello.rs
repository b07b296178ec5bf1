//! What a ClientHello or a ServerHello tells: the server's name, and the JA3 fingerprints.

use std::iter;

use md5::{Digest, Md5};
use tls_parser::{
    TlsExtension, parse_tls_extension_sni_content, parse_tls_extension_unknown,
    parse_tls_handshake_client_hello, parse_tls_handshake_server_hello,
};

const SERVER_NAME: u16 = 0;
const SUPPORTED_GROUPS: u16 = 10;
const POINT_FORMATS: u16 = 11;

/// A ClientHello or a ServerHello.
#[derive(Clone, Debug)]
pub struct Hello<'a> {
    version: u16,
    ciphers: Vec<u16>,
    extensions: &'a [u8],
    is_clients: bool,
}

/// The MD5 of a [JA3 string](Hello::ja3), in hex.
pub fn ja3_hash(ja3: &str) -> String {
    format!("{:032x}", u128::from_be_bytes(Md5::digest(ja3).into()))
}

/// Adds a comma and the numbers, with `-` between them, less those that RFC 8701 reserves to be sent
/// at random.
fn add_list(text: &mut String, numbers: impl Iterator<Item = u16>) {
    let is_grease = |number: &u16| number & 0x0F0F == 0x0A0A && number >> 8 == number & 0xFF;
    text.push(',');
    for (index, number) in numbers.filter(|it| !is_grease(it)).enumerate() {
        text.extend([
            if index == 0 { "" } else { "-" },
            itoa::Buffer::new().format(number),
        ]);
    }
}

impl<'a> Hello<'a> {
    pub(super) fn of_client(body: &'a [u8]) -> Option<Self> {
        let (_, hello) = parse_tls_handshake_client_hello(body).ok()?;
        Some(Self {
            version: hello.version.0,
            ciphers: hello.ciphers.iter().map(|cipher| cipher.0).collect(),
            extensions: hello.ext.unwrap_or_default(),
            is_clients: true,
        })
    }

    pub(super) fn of_server(body: &'a [u8]) -> Option<Self> {
        let (_, hello) = parse_tls_handshake_server_hello(body).ok()?;
        Some(Self {
            version: hello.version.0,
            ciphers: vec![hello.cipher.0],
            extensions: hello.ext.unwrap_or_default(),
            is_clients: false,
        })
    }

    /// Each extension's type and data. They are left unparsed, so a bad one hides no other.
    fn extensions(&self) -> impl Iterator<Item = (u16, &'a [u8])> {
        let mut rest = self.extensions;
        iter::from_fn(move || match parse_tls_extension_unknown(rest) {
            Ok((after, TlsExtension::Unknown(kind, data))) => {
                rest = after;
                Some((kind.0, data))
            }
            _ => None,
        })
    }

    /// The data of an extension, after its first `skipped` bytes.
    fn extension(&self, wanted: u16, skipped: usize) -> &'a [u8] {
        let found = self.extensions().find(|(kind, _)| *kind == wanted);
        found
            .and_then(|(_, data)| data.get(skipped..))
            .unwrap_or_default()
    }

    /// The name of the server that the client asks for.
    pub fn server_name(&self) -> Option<&'a [u8]> {
        match parse_tls_extension_sni_content(self.extension(SERVER_NAME, 0)) {
            Ok((_, TlsExtension::SNI(names))) => names.first().map(|(_, name)| *name),
            _ => None,
        }
    }

    /// The JA3 string of a ClientHello, or the JA3S string of a ServerHello.
    pub fn ja3(&self) -> String {
        let mut text = String::with_capacity(400) + itoa::Buffer::new().format(self.version);
        add_list(&mut text, self.ciphers.iter().copied());
        add_list(&mut text, self.extensions().map(|(kind, _)| kind));
        if self.is_clients {
            let groups = self.extension(SUPPORTED_GROUPS, 2).as_chunks().0;
            add_list(&mut text, groups.iter().map(|it| u16::from_be_bytes(*it)));
            add_list(
                &mut text,
                self.extension(POINT_FORMATS, 1)
                    .iter()
                    .map(|it| u16::from(*it)),
            );
        }
        text
    }
}
