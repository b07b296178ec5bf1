//! Where payload options look: buffers, their transforms, and when each is there to be searched.

use serde::{Deserialize, Serialize};

use crate::{Direction, Service};

/// What a rule is tried on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Stage {
    /// The first packet in each direction of a flow. This is for rules that test only a header.
    Opening,
    /// Each TCP segment, and the reassembled stream.
    Tcp,
    /// Each UDP datagram.
    Udp,
    /// Each other IP packet.
    OtherIp,
    /// The head of an HTTP request or response.
    HttpHead,
    /// An HTTP request or response with its body.
    HttpMessage,
    /// Each question of a DNS query.
    DnsQuestion,
    /// A TLS ClientHello or ServerHello.
    TlsHello,
    /// Each certificate that a TLS peer sends.
    TlsCertificate,
    /// The line that opens each side of an SSH connection.
    SshBanner,
}

impl Stage {
    /// Every stage, in order.
    pub const ALL: &[Self] = &[
        Self::Opening,
        Self::Tcp,
        Self::Udp,
        Self::OtherIp,
        Self::HttpHead,
        Self::HttpMessage,
        Self::DnsQuestion,
        Self::TlsHello,
        Self::TlsCertificate,
        Self::SshBanner,
    ];

    /// The protocol that has to be parsed to reach it.
    pub const fn service(self) -> Option<Service> {
        match self {
            Self::Opening | Self::Tcp | Self::Udp | Self::OtherIp => None,
            Self::HttpHead | Self::HttpMessage => Some(Service::Http),
            Self::DnsQuestion => Some(Service::Dns),
            Self::TlsHello | Self::TlsCertificate => Some(Service::Tls),
            Self::SshBanner => Some(Service::Ssh),
        }
    }
}

macro_rules! buffers {
    ($($buffer:ident $name:literal $stage:ident $direction:expr;)*) => {
        /// Bytes that payload options can search. Images store the position, so add only at the end.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum Buffer {
            /// The payload of a packet, a stretch of a stream, or a whole message.
            Payload,
            /// Any one header field of an HTTP message, which [`View::field`] names.
            HttpField,
            $(#[doc = concat!("`", $name, "`.")] $buffer,)*
        }

        impl Buffer {
            /// Those that a keyword of the same [name](Self::name) selects.
            pub const NAMED: &[Self] = &[$(Self::$buffer),*];

            /// Suricata's keyword for it.
            pub const fn name(self) -> &'static str {
                match self {
                    Self::Payload => "payload",
                    Self::HttpField => "http.header",
                    $(Self::$buffer => $name,)*
                }
            }

            /// The first stage that has it. Every stage has a payload.
            pub const fn stage(self) -> Option<Stage> {
                match self {
                    Self::Payload => None,
                    Self::HttpField => Some(Stage::HttpHead),
                    $(Self::$buffer => Some(Stage::$stage),)*
                }
            }

            /// The way in which it travels, if that is only one.
            pub const fn direction(self) -> Option<Direction> {
                match self {
                    Self::Payload | Self::HttpField => None,
                    $(Self::$buffer => $direction,)*
                }
            }
        }
    };
}

const TO_SERVER: Option<Direction> = Some(Direction::ToServer);
const TO_CLIENT: Option<Direction> = Some(Direction::ToClient);

buffers! {
    HttpMethod "http.method" HttpHead TO_SERVER;
    HttpUri "http.uri" HttpHead TO_SERVER;
    HttpRawUri "http.uri.raw" HttpHead TO_SERVER;
    HttpRequestLine "http.request_line" HttpHead TO_SERVER;
    HttpHost "http.host" HttpHead TO_SERVER;
    HttpRawHost "http.host.raw" HttpHead TO_SERVER;
    HttpUserAgent "http.user_agent" HttpHead TO_SERVER;
    HttpReferer "http.referer" HttpHead TO_SERVER;
    HttpAccept "http.accept" HttpHead TO_SERVER;
    HttpAcceptEncoding "http.accept_enc" HttpHead TO_SERVER;
    HttpAcceptLanguage "http.accept_lang" HttpHead TO_SERVER;
    HttpRequestBody "http.request_body" HttpMessage TO_SERVER;
    HttpResponseLine "http.response_line" HttpHead TO_CLIENT;
    HttpStatusCode "http.stat_code" HttpHead TO_CLIENT;
    HttpStatusMessage "http.stat_msg" HttpHead TO_CLIENT;
    HttpServer "http.server" HttpHead TO_CLIENT;
    HttpLocation "http.location" HttpHead TO_CLIENT;
    HttpResponseBody "http.response_body" HttpMessage TO_CLIENT;
    HttpProtocol "http.protocol" HttpHead None;
    HttpStart "http.start" HttpHead None;
    HttpHeader "http.header" HttpHead None;
    HttpRawHeader "http.header.raw" HttpHead None;
    HttpHeaderNames "http.header_names" HttpHead None;
    HttpCookie "http.cookie" HttpHead None;
    HttpConnection "http.connection" HttpHead None;
    HttpContentType "http.content_type" HttpHead None;
    HttpContentLength "http.content_len" HttpHead None;
    FileData "file.data" HttpMessage None;
    DnsQuery "dns.query" DnsQuestion TO_SERVER;
    TlsSni "tls.sni" TlsHello TO_SERVER;
    Ja3Hash "ja3.hash" TlsHello TO_SERVER;
    Ja3String "ja3.string" TlsHello TO_SERVER;
    Ja3sHash "ja3s.hash" TlsHello TO_CLIENT;
    Ja3sString "ja3s.string" TlsHello TO_CLIENT;
    TlsCertificate "tls.certs" TlsCertificate None;
    TlsSubject "tls.cert_subject" TlsCertificate None;
    TlsIssuer "tls.cert_issuer" TlsCertificate None;
    TlsSerial "tls.cert_serial" TlsCertificate None;
    TlsFingerprint "tls.cert_fingerprint" TlsCertificate None;
    SshProtocol "ssh.proto" SshBanner None;
    SshSoftware "ssh.software" SshBanner None;
}

/// A change that is made to a buffer before it is searched. Each is the keyword of that name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is the keyword of that name")]
pub enum Transform {
    DotPrefix,
    ToLowercase,
    ToUppercase,
    HeaderLowercase,
    StripWhitespace,
    CompressWhitespace,
    UrlDecode,
}

/// A buffer after its transforms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct View<Bytes> {
    /// The buffer.
    pub buffer: Buffer,
    /// For [`Buffer::HttpField`], the field's name.
    pub field: Bytes,
    /// The transforms, in the order in which they are made.
    pub transforms: [Option<Transform>; 4],
}

impl<Bytes: Default> From<Buffer> for View<Bytes> {
    fn from(buffer: Buffer) -> Self {
        Self {
            buffer,
            field: Bytes::default(),
            transforms: [None; 4],
        }
    }
}

/// A view's position among [those of its image](crate::RuleImage::views).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ViewId(pub u32);

impl ViewId {
    /// The payload, with no transform.
    pub const PAYLOAD: Self = Self(0);
}
