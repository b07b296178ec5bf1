//! X.509 certificates, with their fields spelt as Suricata spells them.

use sha1::{Digest, Sha1};
use tls_parser::{TlsMessageHandshake, parse_tls_handshake_msg_certificate};
use x509_parser::certificate::{X509Certificate, X509CertificateParser};
use x509_parser::nom::Parser;

/// One certificate.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Certificate<'a> {
    /// All of it.
    pub der: &'a [u8],
}

/// The certificates in the `body` of a handshake message.
pub(super) fn chain(body: &[u8]) -> Vec<Certificate<'_>> {
    let Ok((_, TlsMessageHandshake::Certificate(message))) =
        parse_tls_handshake_msg_certificate(body)
    else {
        return Vec::new();
    };
    message
        .cert_chain
        .iter()
        .map(|it| Certificate { der: it.data })
        .collect()
}

/// Bytes in hex, with colons between them.
fn with_colons(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(3 * bytes.len());
    for byte in bytes {
        let digits = [byte >> 4, byte & 15].map(|it| char::from_digit(it.into(), 16));
        text.extend(digits.into_iter().flatten().chain([':']));
    }
    text.pop();
    text
}

impl<'a> Certificate<'a> {
    fn parse(&self) -> Option<X509Certificate<'a>> {
        let mut parser = X509CertificateParser::new().with_deep_parse_extensions(false);
        parser
            .parse(self.der)
            .ok()
            .map(|(_, certificate)| certificate)
    }

    /// Whom it is for, such as `C=FR, CN=example.org`.
    pub fn subject(&self) -> Option<String> {
        Some(self.parse()?.subject().to_string())
    }

    /// Who signed it.
    pub fn issuer(&self) -> Option<String> {
        Some(self.parse()?.issuer().to_string())
    }

    /// Its serial number, such as `00:9C:1F`.
    pub fn serial(&self) -> Option<String> {
        Some(with_colons(self.parse()?.raw_serial()).to_ascii_uppercase())
    }

    /// Its SHA-1, such as `4a:a3:66` and 17 bytes more.
    pub fn fingerprint(&self) -> String {
        with_colons(&Sha1::digest(self.der))
    }
}
