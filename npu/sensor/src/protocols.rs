//! What a payload may be, to a host that parses protocols. Each guess errs on the side of "may".

use fwm_rules::Service;

pub(crate) const HTTP: u8 = Service::Http.bit();
pub(crate) const DNS: u8 = Service::Dns.bit();
pub(crate) const TLS: u8 = Service::Tls.bit();
pub(crate) const SSH: u8 = Service::Ssh.bit();
const SMB: u8 = Service::Smb.bit();
const SMTP_OR_FTP: u8 = Service::Smtp.bit() | Service::Ftp.bit();

const DNS_PORT: u16 = 53;

/// A host needs so many bytes of a stream to tell its protocol.
pub(crate) const TELLING_BYTES: usize = 20;

bitflags::bitflags! {
    /// What the scan has found in a payload, beside candidates.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Marks: u8 {
        /// The version of HTTP, as in any first line.
        const VERSION = 1;
        /// The same after a space, as in a request's.
        const REQUEST = 1 << 1;
        /// The name of a field that announces a compressed or chunked body.
        const CODING = 1 << 2;
        /// The name of the field that gives a body's length.
        const LENGTH = 1 << 3;
        /// A rule for messages may hold.
        const SUSPECT = 1 << 4;
    }
}

/// A payload that is exactly the head of one HTTP request.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    /// Whether normalising its URI may change that.
    pub is_escaped: bool,
}

/// Reads a payload as the head of a request, if it is one in the strictest form.
#[inline(always)]
pub(crate) fn whole_request(payload: &[u8]) -> Option<Request> {
    let [b'A'..=b'Z', .., b'\n', b'\r', b'\n'] = payload else {
        return None;
    };
    let method = payload
        .iter()
        .take_while(|it| it.is_ascii_uppercase())
        .count();
    let [b' ', target @ ..] = payload
        .get(method..)
        .filter(|_| (3..20).contains(&method))?
    else {
        return None;
    };
    let mut is_escaped = target.first() != Some(&b'/');
    let (mut rest, mut before, mut is_path) = (target, 0, true);
    while let [byte @ b'!'..=u8::MAX, after @ ..] = rest {
        is_path &= !matches!(byte, b'?' | b'#');
        is_escaped |= matches!(byte, b'%' | b'\\')
            || (is_path && (!byte.is_ascii() || (before == b'/' && matches!(byte, b'/' | b'.'))));
        (before, rest) = (*byte, after);
    }
    let (version, mut rest) = rest.split_first_chunk::<10>()?;
    let ([b' ', b'H', b'T', b'T', b'P', b'/', b'1', b'.', _, b'\r'], [b'\n', ..]) = (version, rest)
    else {
        return None;
    };
    // The first empty line must end the payload.
    loop {
        match rest {
            [b'\n', b'\r', b'\n'] => return Some(Request { is_escaped }),
            [b'\n', b'\r' | b'\n', ..] | [] => return None,
            [_, after @ ..] => rest = after,
        }
    }
}

#[inline(always)]
pub(crate) fn begins_response(payload: &[u8]) -> bool {
    matches!(payload, [b'H', b'T', b'T', b'P', b'/', b'1', b'.', ..])
}

/// Whether a segment may begin a TLS handshake, which it can at any point, as after `STARTTLS`.
#[inline(always)]
pub(crate) fn may_begin_tls(payload: &[u8]) -> bool {
    matches!(payload, [21 | 22] | [21 | 22, 3, ..])
}

/// Whether a segment begins with a record of TLS's application data.
#[inline(always)]
pub(crate) fn begins_tls_data(payload: &[u8]) -> bool {
    matches!(payload, [23, 3, 0..=4, ..])
}

/// The services that a stream may have, if this is its first segment.
#[inline(always)]
pub(crate) fn services_of_stream(payload: &[u8], ports: [u16; 2]) -> u8 {
    let (text, is_short) = (payload.trim_ascii_start(), payload.len() < TELLING_BYTES);
    let letters = text
        .iter()
        .take_while(|it| it.is_ascii_alphabetic())
        .count();
    let mut services = match (letters, text.get(letters)) {
        (_, None) => HTTP | SSH | SMTP_OR_FTP,
        (3, Some(b'-')) => SSH,
        (1.., Some(b' ' | b'\t' | b'/')) => HTTP | SMTP_OR_FTP,
        (1.., _) | (_, Some(b'2')) => SMTP_OR_FTP,
        _ => 0,
    };
    services |= match payload {
        [128..=u8::MAX, ..] if is_short => TLS | SMB,
        [128..=u8::MAX, _, 1, 3, ..] => TLS,
        [0, ..] if is_short => SMB,
        [0, _, _, _, _, b'S', b'M', b'B', ..] | [0x81, 0, 0, ..] => SMB,
        _ => 0,
    };
    match payload {
        _ if is_on_dns_port(ports) => services | DNS,
        [_, _, message @ ..] if may_be_dns(message, ports) => services | DNS,
        _ => services,
    }
}

#[inline(always)]
fn is_on_dns_port([source, destination]: [u16; 2]) -> bool {
    source == DNS_PORT || destination == DNS_PORT
}

/// Whether a message may be taken for DNS. On another port than its own, it must be a standard
/// query or its answer, with one question.
#[inline(always)]
pub(crate) fn may_be_dns(message: &[u8], ports: [u16; 2]) -> bool {
    is_on_dns_port(ports) || matches!(message, [_, _, flags, _, 0, 1, ..] if flags & 0x78 == 0)
}

/// Whether a message, taken for DNS, is a response.
#[inline(always)]
pub(crate) fn is_dns_response(message: &[u8]) -> bool {
    matches!(message, [_, _, 128..=u8::MAX, ..])
}

/// Whether a message, taken for DNS, counts any question.
#[inline(always)]
pub(crate) fn has_question(message: &[u8]) -> bool {
    matches!(message, [_, _, _, _, high, low, ..] if high | low != 0)
}
