//! The words that Snort or Suricata knows and that are not implemented here. Any other is a mistake.

#[rustfmt::skip]
const KEYWORDS: &[&str] = &[
    "absent", "activated_by", "activates", "alert", "app-layer-event", "app-layer-protocol",
    "app-layer-state", "appid", "appids", "asn1", "ber_data", "ber_skip", "bypass",
    "compress_ipv6", "config", "content-list", "count", "cvs", "datarep", "dataset", "decode-event",
    "domain", "enable", "engine-event", "entropy", "file_meta", "file_group", "file_type",
    "fileext", "filemagic", "filemd5", "filename", "filesha1", "filesha256", "filesize",
    "filestore", "flowvar", "frame", "from_base64", "ftpbounce", "ftpdata_command", "geoip", "hash",
    "hostbits", "http_encode", "http_header_test", "http_max_header_line", "http_max_trailer_line",
    "http_num_cookies", "http_num_headers", "http_num_trailers", "http_param", "http_raw_body",
    "http_raw_trailer", "http_trailer", "http_trailer_test", "http_true_ip", "http_version_match",
    "http.request_header", "http.response_header", "icmpv4-csum", "icmpv6-csum", "ip.dst",
    "ip.src", "iprep", "l3_proto", "tls_store",
    "ipv4-csum", "js_data", "length", "logto", "lua", "luajit", "luaxform", "md5", "nfq_set_mark",
    "pcrexform", "pktvar", "protected_content", "react", "regex", "replace", "requires", "resp",
    "rpc", "sd_pattern", "session", "sha256", "sha512", "so", "soid", "ssl_version", "stream-event",
    "stream_reassemble", "strip_pseudo_headers", "tcpv4-csum", "tcpv6-csum", "tld", "to_md5",
    "to_sha1", "to_sha256", "tos", "udpv4-csum", "udpv6-csum", "vba_data", "xbits", "xor",
    "dns.answer.name", "dns.answers.rrname", "dns.additionals.rrname", "dns.authorities.rrname",
    "dns.opcode", "dns.queries.rrname", "dns.query.name", "dns.rcode", "dns.response.rrname",
    "dns.rrtype", "file.magic", "file.name", "flow.age", "flow.bytes", "flow.bytes_toclient",
    "flow.bytes_toserver", "flow.pkts", "flow.pkts_toclient", "flow.pkts_toserver", "icmpv4.hdr",
    "icmpv6.hdr", "icmpv6.mtu", "ipv4.hdr", "ipv6.hdr", "ja4.hash", "ssh.hassh", "ssh.hassh.server",
    "ssh.hassh.server.string", "ssh.hassh.string", "ssh.protoversion", "ssh.softwareversion",
    "tcp.hdr", "tcp.mss", "tcp.wscale", "tls.alpn", "tls.cert_chain_len", "tls.fingerprint",
    "tls.issuerdn", "tls.random", "tls.random_bytes", "tls.random_time", "tls.store", "tls.subject",
    "tls.subjectaltname", "tls.version", "tls_cert_expired", "tls_cert_notafter",
    "tls_cert_notbefore", "tls_cert_valid", "udp.hdr",
];

/// The protocols that are not parsed here. Each has keywords that begin with its name.
#[rustfmt::skip]
const PROTOCOLS: &[&str] = &[
    "bittorrent-dht", "cip", "dce", "dcerpc", "dhcp", "dnp3", "doh2", "email", "enip", "file",
    "ftp-data", "gtp", "http2", "icmpv4", "icmpv6", "iec104", "ike", "ikev2", "imap", "ip4", "ip6",
    "ipv4", "ipv6", "irc", "jabber", "krb5", "ldap", "mdns", "mms", "modbus", "mqtt", "mysql", "nfs",
    "ntp", "pgsql", "pkthdr", "pop3", "quic", "rdp", "rfb", "s7commplus", "sctp", "sdp", "sip",
    "snmp", "sunrpc", "telnet", "tftp", "vlan", "websocket",
];

/// Whether `name`, in lower case, is an option.
pub(super) fn is_known(name: &str) -> bool {
    let family = name.split(['.', '_']).next().unwrap_or_default();
    let is_unparsed = PROTOCOLS.contains(&family) && !matches!(family, "file" | "ipv4" | "ipv6");
    KEYWORDS.contains(&name)
        || is_unparsed
        || (family != name && matches!(family, "smb" | "smtp" | "ftp"))
}

/// Whether `name`, in lower case, can follow a rule's action.
pub(super) fn is_protocol(name: &str) -> bool {
    PROTOCOLS.contains(&name) || name.contains(':')
}
