//! Puts buffers into the messages of their protocol, in the encodings that an IDS must see through.

use std::io::Write;

use fastrand::Rng;
use flate2::Compression;
use flate2::write::GzEncoder;
use fwm::fwm_rules::{Buffer, Service, Stage};
use fwm_test_support::craft::{client_hello, dns_query};

use crate::buffer::Buffers;
use crate::ends::{Ends, Transport};

/// What one side sends before the other speaks: 0 is the client.
pub type Turn = (usize, Vec<u8>);

/// The header fields that have a buffer of their own.
const FIELDS: [(Buffer, &str); 13] = [
    (Buffer::HttpHost, "Host"),
    (Buffer::HttpRawHost, "Host"),
    (Buffer::HttpUserAgent, "User-Agent"),
    (Buffer::HttpReferer, "Referer"),
    (Buffer::HttpAccept, "Accept"),
    (Buffer::HttpAcceptEncoding, "Accept-Encoding"),
    (Buffer::HttpAcceptLanguage, "Accept-Language"),
    (Buffer::HttpConnection, "Connection"),
    (Buffer::HttpContentType, "Content-Type"),
    (Buffer::HttpServer, "Server"),
    (Buffer::HttpLocation, "Location"),
    (Buffer::HttpCookie, "Cookie"),
    (Buffer::HttpCookie, "Set-Cookie"),
];

/// The turns of a flow that carries the buffers, if that can be made.
pub fn conversation(
    stage: Option<Stage>,
    ends: &Ends,
    buffers: &Buffers,
    rng: &mut Rng,
) -> Option<Vec<Turn>> {
    let payload = buffers
        .get(&Buffer::Payload)
        .cloned()
        .unwrap_or(b"hello".into());
    let opened_by = |opening: &[(usize, &[u8])]| {
        let opening = opening.iter().map(|(side, bytes)| (*side, bytes.to_vec()));
        opening.chain([(ends.sender, payload.clone())]).collect()
    };
    Some(match (stage, ends.service) {
        (Some(Stage::TlsCertificate | Stage::SshBanner), _) | (_, Some(Service::Smb)) => {
            return None;
        }
        (Some(Stage::DnsQuestion), _) => {
            vec![(0, query(buffers.get(&Buffer::DnsQuery)?, ends.transport)?)]
        }
        (Some(Stage::TlsHello), _) => vec![(
            0,
            client_hello(str::from_utf8(buffers.get(&Buffer::TlsSni)?).ok()?),
        )],
        (_, Some(Service::Http)) => http(ends.sender, buffers, rng),
        (_, Some(Service::Tls)) => opened_by(&[(0, &client_hello("example.org"))]),
        (_, Some(Service::Ssh)) => {
            opened_by(&[(1, b"SSH-2.0-server\r\n"), (0, b"SSH-2.0-client\r\n")])
        }
        (_, Some(Service::Ftp)) => opened_by(&[
            (1, b"220 ready\r\n"),
            (0, b"USER guest\r\n"),
            (1, b"331 ok\r\n"),
        ]),
        (_, Some(Service::Smtp)) => opened_by(&[
            (1, b"220 ready\r\n"),
            (0, b"EHLO example.org\r\n"),
            (1, b"250 ok\r\n"),
        ]),
        _ if ends.sender == 1 => opened_by(&[(0, b"hello")]),
        _ => opened_by(&[]),
    })
}

/// A query for a name that is, or ends in, `name`.
fn query(name: &[u8], transport: Transport) -> Option<Vec<u8>> {
    let name = str::from_utf8(name).ok()?;
    let name = [
        if name.starts_with('.') { "www" } else { "" },
        name.trim_end_matches('.'),
    ]
    .concat();
    let query = name
        .split('.')
        .all(|label| (1..64).contains(&label.len()))
        .then(|| dns_query(&name))?;
    let length = (query.len() as u16).to_be_bytes();
    Some(
        [
            if transport == Transport::Tcp {
                &length[..]
            } else {
                &[]
            },
            &query,
        ]
        .concat(),
    )
}

fn http(sender: usize, buffers: &Buffers, rng: &mut Rng) -> Vec<Turn> {
    let none = Buffers::new();
    let [request, response] = [0, 1].map(|side| if side == sender { buffers } else { &none });
    let get = |buffers: &Buffers, wanted: &[Buffer], default: &[u8]| {
        wanted
            .iter()
            .find_map(|it| buffers.get(it))
            .map_or(default.to_vec(), Vec::clone)
    };
    let bodies = [
        Buffer::HttpRequestBody,
        Buffer::HttpResponseBody,
        Buffer::FileData,
        Buffer::Payload,
    ];
    let request_body = get(request, &bodies, b"");
    let method = get(
        request,
        &[Buffer::HttpMethod],
        if request_body.is_empty() {
            b"GET"
        } else {
            b"POST"
        },
    );
    let target = request.get(&Buffer::HttpUri).map(|uri| escaped(uri, rng));
    let target = get(
        request,
        &[Buffer::HttpRawUri],
        target.as_deref().unwrap_or(b"/"),
    );
    let version = get(buffers, &[Buffer::HttpProtocol], b"HTTP/1.1");
    let request_line = get(
        request,
        &[Buffer::HttpRequestLine],
        &[method, target, version].join(&b' '),
    );
    let status = [
        get(response, &[Buffer::HttpStatusCode], b"200"),
        get(response, &[Buffer::HttpStatusMessage], b"OK"),
    ];
    let status_line = [&b"HTTP/1.1 "[..], &status.join(&b' ')].concat();
    let status_line = get(response, &[Buffer::HttpResponseLine], &status_line);
    vec![
        (
            0,
            message(
                &request_line,
                fields(request, true),
                &request_body,
                false,
                rng,
            ),
        ),
        (
            1,
            message(
                &status_line,
                fields(response, false),
                &get(response, &bodies, b"ok"),
                true,
                rng,
            ),
        ),
    ]
}

/// A URI with escapes for what needs one, and now and then for a letter.
fn escaped(uri: &[u8], rng: &mut Rng) -> Vec<u8> {
    let is_evasive = rng.u8(..4) == 0;
    let spell = |&byte: &u8| match !byte.is_ascii_graphic()
        || byte == b'%'
        || (is_evasive && byte.is_ascii_alphabetic() && rng.u8(..4) == 0)
    {
        true => format!("%{byte:02X}").into_bytes(),
        false => vec![byte],
    };
    uri.iter().flat_map(spell).collect()
}

/// The lines of a head, after its first.
fn fields(buffers: &Buffers, is_request: bool) -> Vec<Vec<u8>> {
    let lines_of = |buffer: Buffer| {
        let text = buffers.get(&buffer).map_or(&[][..], Vec::as_slice);
        text.split(|byte| b"\r\n".contains(byte))
            .filter(|line| !line.is_empty())
    };
    let mut own: Vec<(&[u8], &[u8])> = Vec::new();
    for (buffer, name) in FIELDS
        .iter()
        .filter(|it| it.1 != if is_request { "Set-Cookie" } else { "Cookie" })
    {
        own.extend(
            lines_of(*buffer)
                .take(1)
                .map(|value| (name.as_bytes(), value)),
        );
    }
    let mut lines = Vec::new();
    for name in lines_of(Buffer::HttpHeaderNames) {
        let value = own
            .iter()
            .position(|it| it.0 == name)
            .map_or(&b"0"[..], |at| own.remove(at).1);
        lines.push([name, b": ", value].concat());
    }
    lines.extend(
        own.iter()
            .map(|(name, value)| [*name, b": ", value].concat()),
    );
    for line in lines_of(Buffer::HttpHeader).chain(lines_of(Buffer::HttpRawHeader)) {
        let name = if line.contains(&b':') {
            String::new()
        } else {
            format!("X-{}: ", lines.len())
        };
        lines.push([name.as_bytes(), line].concat());
    }
    if is_request && !has_field(&lines, "host") {
        lines.push(b"Host: example.org".into());
    }
    lines
}

fn has_field(lines: &[Vec<u8>], name: &str) -> bool {
    lines
        .iter()
        .any(|line| line.to_ascii_lowercase().starts_with(name.as_bytes()))
}

/// A whole message. The rule's own fields about the body's length or coding give way to true ones.
fn message(
    first_line: &[u8],
    mut lines: Vec<Vec<u8>>,
    body: &[u8],
    may_compress: bool,
    rng: &mut Rng,
) -> Vec<u8> {
    let framing = ["content-length", "content-encoding", "transfer-encoding"];
    lines.retain(|line| {
        !framing
            .iter()
            .any(|name| has_field(std::slice::from_ref(line), name))
    });
    let mut body = body.to_vec();
    if may_compress && rng.u8(..3) == 0 {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        body = encoder
            .write_all(&body)
            .and_then(|()| encoder.finish())
            .expect("a list takes any bytes");
        lines.push(b"Content-Encoding: gzip".into());
    }
    if !body.is_empty() && first_line.windows(8).any(|it| it == b"HTTP/1.1") && rng.u8(..4) == 0 {
        let chunk =
            |data: &[u8]| [format!("{:x}\r\n", data.len()).as_bytes(), data, b"\r\n"].concat();
        body = body
            .chunks(rng.usize(5..200))
            .chain([&[][..]])
            .flat_map(chunk)
            .collect();
        lines.push(b"Transfer-Encoding: chunked".into());
    } else if !body.is_empty() {
        lines.push(format!("Content-Length: {}", body.len()).into());
    }
    [
        first_line,
        b"\r\n",
        &lines.join(&b"\r\n"[..]),
        b"\r\n\r\n",
        &body,
    ]
    .concat()
}
