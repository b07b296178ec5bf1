//! Each keyword, with a rule that must alert once and one that just must not.

use fwm_test_support::craft::{
    ACK, CERTIFICATE, SYN, client_hello, conversation, dns_query, ipv4, segment, server_flight,
    udp, udp_packet,
};

use super::sids;

/// Each case is a rule in which `{yes¦no}` gives what makes it alert, and what keeps it from that.
#[track_caller]
fn check(packets: &[Vec<u8>], cases: &[&str]) {
    for case in cases {
        let (before, rest) = case.split_once('{').unwrap();
        let (choices, after) = rest.split_once('}').unwrap();
        let (yes, no) = choices.split_once('¦').unwrap();
        let rules = [yes, no].map(|choice| format!("{before}{choice}{after}"));
        assert_eq!(sids(&[&rules[0], &rules[1]], packets), [1], "{case}");
    }
}

#[test]
fn payload_options() {
    check(
        &[udp_packet(b"len=\x03\x00abcEND 0x1f c2VjcmV0!")],
        &[
            r#"udp (content:"end"; {nocase;¦}"#,
            r#"udp (content:"abc"; offset:{6¦7};"#,
            r#"udp (content:"abc"; offset:2; depth:{7¦6};"#,
            r#"udp (content:"len"; content:"abc"; distance:1; within:{5¦4};"#,
            r#"udp (content:"END"; content:"abc"; distance:{-6¦-5};"#,
            r#"udp (content:"len"; content:!"END"; within:{8¦9};"#,
            r#"udp (content:"{len¦en=}"; startswith;"#,
            r#"udp (content:"{0!¦V0}"; endswith;"#,
            r#"udp (content:"abc",depth {9¦8},nocase;"#,
            r#"udp (content:"abc"; pcre:"/^END/{R¦}";"#,
            r#"udp (pcre:{!¦}"/(?<=a)(b)\1/";"#,
            r#"udp (pcre:"/{l¦e}/A";"#,
            r#"udp (pcre:"/l.*e/{G¦}i"; content:"n="; within:2;"#,
            r#"udp (byte_test:2,=,3,4,{little¦big};"#,
            r#"udp (byte_test:1,{!&¦&},4,4;"#,
            r#"udp (byte_test:1,=,{1¦2},4,bitmask 0x06;"#,
            r#"udp (content:"END "; byte_test:4,{>=¦>},31,0,relative,string,hex;"#,
            r#"udp (byte_jump:2,4,little{¦,align}; content:"END"; within:3;"#,
            r#"udp (byte_jump:1,4,from_beginning,multiplier 2,post_offset {3¦4}; content:"END"; distance:0;"#,
            r#"udp (byte_extract:1,{4¦5},n; content:"abc"; distance:1; within:n;"#,
            r#"udp (byte_math:bytes 1,offset 4,oper {*¦+},rvalue 3,result n; content:"END"; offset:n; depth:3;"#,
            r#"udp (content:"V0"; isdataat:{1¦2},relative;"#,
            r#"udp (content:"V0",nocase; isdataat:{0¦1},relative;"#,
            r#"udp (content:!"{END¦V0!}"; isdataat:!1,relative;"#,
            r#"udp (content:"END "; byte_test:0,=,{31¦0},0,relative,string,hex;"#,
            r#"udp (content:"END"; offset:{011¦11}; depth:3;"#,
            r#"udp (pcre:"/(LEN)(=)/{i¦}, flow:a/b,pkt:c";"#,
            r#"udp (pcre:"/[[:{alpha¦digit}:]$]en/E";"#,
            r#"udp (byte_math:bytes 1,offset 4,oper +,rvalue {1¦0},result n,bitmask 0x06; content:"n"; offset:n; depth:1;"#,
            r#"udp (content:"END"; byte_math:bytes 1,offset 4,oper -,rvalue {8¦7},result n; content:"l"; distance:n; within:1;"#,
            r#"udp (isdataat:{26¦27};"#,
            r#"udp (dsize:{26¦27}<>29;"#,
            r#"udp (bufferlen:{27¦28}<=>29;"#,
            r#"udp (content:"1f "; base64_decode:bytes {8¦4},relative; base64_data; content:"secret";"#,
            r#"udp (pkt_data; {strip_whitespace;¦} content:"END0x";"#,
        ],
    );
}

#[test]
fn header_options() {
    check(
        &[segment(77, SYN | 0x40, b"")],
        &[
            "tcp (flags:S{,CE¦};",
            "tcp (flags:S{+¦A+};",
            "tcp (flags:*{SF¦RF};",
            "tcp (flags:*SF{¦,S};",
            "alert tcp {[0.0.0.0/0,]¦::/0} any -> $(HOME_NET) any (",
            "tcp (seq:{77¦78}; ack:0; window:65535;",
            "ip (ttl:{>63¦<64}; id:0; fragbits:!M;",
            "ip (ip_proto:{tcp¦!6};",
            "tcp (flow:{not_established¦established};",
            "alert tcp 10.0.0.0/{24¦32} any -> any [80,!81] (",
            "alert tcp any 80 {<>¦->} $HOME_NET 1024: (",
        ],
    );
    check(
        &[ipv4(1, &[8, 0, 0, 0, 0, 5, 0, 6, b'x'])],
        &[
            "icmp (itype:8; icode:0; icmp_id:5; icmp_seq:{6¦5};",
            "{icmp¦udp} (dsize:1;",
        ],
    );
}

#[test]
fn http_buffers() {
    let request = "POST /Dir/../Needle/%50age?q=a+b%2541 HTTP/1.1\r\nHost: WWW.Needle.example:81\r\nuser-agent:  probe\r\n\
                   Cookie: id=1\r\nX-Data: aGlkZGVu\r\nContent-Length: 4\r\n\r\nform";
    let response = "HTTP/1.0 404 Lost it\r\nServer: test\r\nSet-Cookie: id=2\r\nTransfer-Encoding: x\r\nContent-Length: 4\r\n\r\npage";
    for length in [1, 7, 1460] {
        check(
            &conversation(
                40_000,
                &[(0, request.as_bytes()), (1, response.as_bytes())],
                length,
            ),
            &[
                r#"http (http.uri{¦.raw}; content:"/Needle/Page?q=a+b%41"; startswith; endswith;"#,
                r#"http (http.uri; {url_decode;¦} content:"a bA";"#,
                r#"http (http.uri; {to_lowercase;¦} content:"/needle/";"#,
                r#"http (http.uri; {to_uppercase;¦} content:"NEEDLE/PAGE";"#,
                r#"tcp (content:"/Dir/../"; {http_raw_uri¦http_uri};"#,
                r#"tcp (uricontent:"Page"; content:"{form¦page}";"#,
                r#"tcp (content:"Host"; {http_header¦http_uri}; content:"POST"; http_method; urilen:21;"#,
                r#"tcp ({http_uri¦http_header}; content:"Page"; http_client_body; content:"form";"#,
                r#"alert http (http_header:field {user-agent¦host}; content:"probe",depth 5;"#,
                r#"alert tcp any any -> any 8080 (content:"X-Data"; service:{http¦smtp};"#,
                r#"http (http.host{¦.raw}; dotprefix; content:".www.needle.example"; endswith;"#,
                r#"http (http.user_agent; bsize:{5¦7};"#,
                r#"http (http.{user_agent¦referer}; content:!"x";"#,
                r#"http (http.header{.raw¦}; content:"Cookie|3a| id=1";"#,
                r#"http (http.header; {header_lowercase;¦} content:"x-data|3a| aG";"#,
                r#"http (http.header; content:"X-Data|3a 20|"; base64_decode:offset {0¦1},relative; base64_data; content:"hidden";"#,
                r#"http (http.header_names; content:"|0d 0a|Host|0d 0a|{user¦User}"; startswith;"#,
                r#"http (flow:to_{client¦server}; http.cookie; content:"id=2";"#,
                r#"http (http.start; content:"1.1|0d 0a|Host"; http.protocol; content:"1.{1¦0}";"#,
                r#"http (http.stat_code; content:"404"; http.stat_msg; content:"Lost it"; http.server; bsize:{4¦5};"#,
                r#"http (flow:to_{client¦server}; file.data; content:"page";"#,
                r#"http (http.uri; content:"{Page¦Pace}"; http.response_body; content:"page";"#,
                r#"tcp (pcre:"/^form$/{P¦U}";"#,
            ],
        );
    }
}

#[test]
fn dns_and_tls_buffers_on_any_port() {
    for port in [53, 8053] {
        check(
            &[ipv4(17, &udp(port, &dns_query("www.NEEDLE.example")))],
            &[
                r#"dns ({dns.query;¦} content:"NEEDLE.example"; endswith;"#,
                r#"{dns¦tls} (content:"|03|www";"#,
            ],
        );
    }
    check(
        &conversation(
            40_000,
            &[
                (0, &client_hello("a.example")),
                (1, &server_flight(&[CERTIFICATE, b"second"])),
            ],
            20,
        ),
        &[
            r#"tls (tls.sni; content:"a.example"; bsize:{9¦8};"#,
            r#"tls (ja3.string; content:"771,{49199¦6682},";"#,
            r#"tcp (flow:to_server; ssl_state:{client¦server}_hello; content:"example";"#,
            r#"tls (ja3s.string; content:"771,49199,{¦0}"; endswith;"#,
            r#"tls (tls.cert_subject; content:"O=Example,{ ¦}CN=a.example"; tls.cert_issuer; bsize:23;"#,
            r#"tls (tls.cert_serial; content:"{00:¦}9c:01"; startswith;"#,
            r#"tls (tls.cert_fingerprint; content:"{4E:7D:97:35:37:31¦00:00}"; startswith;"#,
            r#"tls (tls.certs; content:"second"; {startswith¦offset:1};"#,
        ],
    );
}

#[test]
fn state_options() {
    check(
        &conversation(40_000, &[(0, b"12345"), (1, b"answer")], 99),
        &[
            r#"tcp (content:"answer"; stream_size:client,=,{6¦5};"#,
            r#"tcp (content:"answer"; flow:established,from_{server¦client};"#,
        ],
    );
    let counting = [
        r#"tcp (content:"a"; flowint:n,+,1; noalert;"#,
        r#"tcp (content:"a"; flowint:n,==,2;"#,
    ];
    let packets = [0, 1, 2].map(|index| segment(index, ACK, b"a"));
    assert_eq!(sids(&counting, &packets), [2]);
}
