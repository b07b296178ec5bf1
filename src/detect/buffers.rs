//! From a payload or a message to the buffers that rules name, each worked out once.

use std::borrow::Cow;

use fwm_protocols::http::{self, percent_decoded};
use fwm_protocols::{ssh, tls};
use fwm_rules::{Buffer, Buffers, Transform, View, ViewId};

use super::Topic;

type Bytes<'a> = Cow<'a, [u8]>;

/// What a rule is tried on.
#[derive(Clone, Copy)]
pub(super) enum Subject<'a> {
    /// A payload, or a stretch of a stream.
    Raw(&'a [u8]),
    /// An HTTP message, with one of the files in it.
    Http(&'a http::Message<'a>, Option<&'a [u8]>),
    /// A DNS message, with the name in one of its questions.
    Dns(&'a [u8], &'a [u8]),
    /// A TLS handshake message, with the sender's own certificate and any one of its chain.
    Tls(&'a tls::Handshake<'a>, Option<[tls::Certificate<'a>; 2]>),
    Ssh(&'a ssh::Banner<'a>),
}

impl<'a> Subject<'a> {
    #[inline]
    pub fn payload(self) -> &'a [u8] {
        match self {
            Self::Raw(bytes) | Self::Dns(bytes, _) => bytes,
            Self::Http(message, _) => message.bytes,
            Self::Tls(handshake, _) => handshake.message,
            Self::Ssh(banner) => banner.line,
        }
    }

    fn buffer(self, view: &View<&[u8]>) -> Option<Bytes<'a>> {
        match (self, view.buffer) {
            (_, Buffer::Payload) => Some(self.payload().into()),
            (Self::Http(_, file), Buffer::FileData) => file.map(Bytes::from),
            (Self::Http(message, _), _) => http_buffer(message, view),
            (Self::Dns(_, name), Buffer::DnsQuery) => Some(name.into()),
            (Self::Tls(handshake, certificates), buffer) => {
                tls_buffer(handshake, certificates, buffer)
            }
            (Self::Ssh(banner), Buffer::SshProtocol) => Some(banner.protocol.into()),
            (Self::Ssh(banner), Buffer::SshSoftware) => Some(banner.software.into()),
            _ => None,
        }
    }

    pub fn topic(self) -> Option<Topic> {
        let text =
            |bytes: &[u8]| String::from_utf8_lossy(&bytes[..bytes.len().min(2048)]).into_owned();
        match self {
            Self::Http(message, _) => message.request().map(|request| Topic::Http {
                method: text(request.method()),
                host: text(&request.host().unwrap_or_default()),
                target: text(request.target()),
            }),
            Self::Dns(_, name) => Some(Topic::Dns(text(name))),
            Self::Tls(handshake, _) => {
                Some(Topic::Tls(text(handshake.client_hello()?.server_name()?)))
            }
            Self::Raw(_) | Self::Ssh(_) => None,
        }
    }
}

/// Whether one message can have several of this buffer.
pub(super) fn is_part(buffer: Buffer) -> bool {
    matches!(
        buffer,
        Buffer::FileData | Buffer::DnsQuery | Buffer::TlsCertificate
    )
}

fn http_buffer<'a>(message: &'a http::Message<'a>, view: &View<&[u8]>) -> Option<Bytes<'a>> {
    let (head, is_request) = (&message.head, message.is_request);
    let (request, response) = (message.request(), (!is_request).then_some(head));
    let cookie: &[u8] = if is_request { b"cookie" } else { b"set-cookie" };
    let body = Some(message.body).filter(|body| !body.is_empty());
    Some(match view.buffer {
        Buffer::HttpField => head.value(view.field)?.into(),
        Buffer::HttpMethod => request?.method().into(),
        Buffer::HttpUri => request?.uri(),
        Buffer::HttpRawUri => request?.target().into(),
        Buffer::HttpRequestLine => request?.line().into(),
        Buffer::HttpHost => request?.host()?.into(),
        Buffer::HttpRawHost => request?.raw_host()?.into(),
        Buffer::HttpUserAgent => request?.value(b"user-agent")?.into(),
        Buffer::HttpReferer => request?.value(b"referer")?.into(),
        Buffer::HttpAccept => request?.value(b"accept")?.into(),
        Buffer::HttpAcceptEncoding => request?.value(b"accept-encoding")?.into(),
        Buffer::HttpAcceptLanguage => request?.value(b"accept-language")?.into(),
        Buffer::HttpRequestBody if is_request => body?.into(),
        Buffer::HttpResponseLine => response?.line().into(),
        Buffer::HttpStatusCode => response?.status().0.into(),
        Buffer::HttpStatusMessage => response?.status().1.into(),
        Buffer::HttpServer => response?.value(b"server")?.into(),
        Buffer::HttpLocation => response?.value(b"location")?.into(),
        Buffer::HttpResponseBody if !is_request => body?.into(),
        Buffer::HttpProtocol if is_request => head.version().into(),
        Buffer::HttpProtocol => head.method().into(),
        Buffer::HttpStart => head.normalised().into(),
        Buffer::HttpHeader => {
            let mut text = Vec::new();
            head.write_fields(Some(cookie), &mut text);
            Some(text).filter(|text| !text.is_empty())?.into()
        }
        Buffer::HttpRawHeader => head.raw_fields().into(),
        Buffer::HttpHeaderNames => head.names().into(),
        Buffer::HttpCookie => head.value(cookie)?.into(),
        Buffer::HttpConnection => head.value(b"connection")?.into(),
        Buffer::HttpContentType => head.value(b"content-type")?.into(),
        Buffer::HttpContentLength => head.value(b"content-length")?.into(),
        _ => return None,
    })
}

fn tls_buffer<'a>(
    handshake: &tls::Handshake<'a>,
    certificates: Option<[tls::Certificate<'a>; 2]>,
    buffer: Buffer,
) -> Option<Bytes<'a>> {
    let own = certificates.map(|[own, _]| own);
    let text = match buffer {
        Buffer::TlsSni => return handshake.client_hello()?.server_name().map(Bytes::from),
        Buffer::TlsCertificate => return Some(certificates?[1].der.into()),
        Buffer::Ja3String => handshake.client_hello()?.ja3(),
        Buffer::Ja3Hash => tls::ja3_hash(&handshake.client_hello()?.ja3()),
        Buffer::Ja3sString => handshake.server_hello()?.ja3(),
        Buffer::Ja3sHash => tls::ja3_hash(&handshake.server_hello()?.ja3()),
        Buffer::TlsSubject => own?.subject()?,
        Buffer::TlsIssuer => own?.issuer()?,
        Buffer::TlsSerial => own?.serial()?,
        Buffer::TlsFingerprint => own?.fingerprint(),
        _ => return None,
    };
    Some(text.into_bytes().into())
}

fn transformed(bytes: &[u8], transform: Transform) -> Vec<u8> {
    let is_space = |byte: &u8| byte.is_ascii_whitespace() || *byte == 0x0B;
    match transform {
        Transform::DotPrefix => [b".", bytes].concat(),
        Transform::ToLowercase => bytes.to_ascii_lowercase(),
        Transform::ToUppercase => bytes.to_ascii_uppercase(),
        Transform::StripWhitespace => bytes.iter().copied().filter(|it| !is_space(it)).collect(),
        Transform::CompressWhitespace => bytes
            .chunk_by(|a, b| is_space(a) && is_space(b))
            .map(|run| run[0])
            .collect(),
        Transform::UrlDecode => {
            let spaced: Vec<u8> = bytes
                .iter()
                .map(|it| if *it == b'+' { b' ' } else { *it })
                .collect();
            percent_decoded(&spaced, false)
        }
        Transform::HeaderLowercase => {
            let mut text = bytes.to_vec();
            for line in text.split_mut(|byte| *byte == b'\n') {
                line.split_mut(|byte| *byte == b':')
                    .take(1)
                    .for_each(<[u8]>::make_ascii_lowercase);
            }
            text
        }
        _ => bytes.into(),
    }
}

/// A subject, with those of its views that have been asked for.
pub(super) struct Views<'a> {
    pub subject: Subject<'a>,
    all: &'a [View<&'a [u8]>],
    known: Vec<(ViewId, Option<Bytes<'a>>)>,
}

impl<'a> Views<'a> {
    /// `all` are the views of the rules, by id.
    #[inline]
    pub fn new(subject: Subject<'a>, all: &'a [View<&'a [u8]>]) -> Self {
        let known = Vec::new();
        Self {
            subject,
            all,
            known,
        }
    }

    /// Moves on to another part of the same message.
    pub fn change_part(&mut self, subject: Subject<'a>) {
        self.subject = subject;
        self.known
            .retain(|(id, _)| !is_part(self.all[id.0 as usize].buffer));
    }

    pub fn buffer_of(&self, view: ViewId) -> Buffer {
        self.all[view.0 as usize].buffer
    }

    fn work_out(&mut self, id: ViewId) -> Option<&[u8]> {
        let position = self
            .known
            .iter()
            .position(|it| it.0 == id)
            .unwrap_or_else(|| {
                let view = &self.all[id.0 as usize];
                let transforms = view.transforms.iter().flatten();
                let change = |bytes: Bytes<'a>| {
                    transforms.fold(bytes, |bytes, it| transformed(&bytes, *it).into())
                };
                self.known
                    .reserve(32_usize.saturating_sub(self.known.len()));
                self.known.push((id, self.subject.buffer(view).map(change)));
                self.known.len() - 1
            });
        self.known[position].1.as_deref()
    }
}

impl Buffers for Views<'_> {
    #[inline]
    fn get(&mut self, view: ViewId) -> Option<&[u8]> {
        match view {
            ViewId::PAYLOAD => Some(self.subject.payload()),
            _ => self.work_out(view),
        }
    }
}
