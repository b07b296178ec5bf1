//! Builds packets and capture files byte by byte, apart from the code under test.

pub const CLIENT: [u8; 4] = [10, 0, 0, 1];
pub const SERVER: [u8; 4] = [10, 0, 0, 2];
pub const FIRST_SECOND: u32 = 1_700_000_000;

/// A certificate that signs itself, for `O=Example, CN=a.example`, with the serial number `0x9C01`.
pub const CERTIFICATE: &[u8] = include_bytes!("certificate.der");

pub const FIN: u8 = 0x01;
pub const SYN: u8 = 0x02;
pub const RST: u8 = 0x04;
pub const ACK: u8 = 0x10;
pub const URG: u8 = 0x20;

/// Joins any mix of byte arrays, slices and vectors.
#[macro_export]
macro_rules! join {
    ($($part:expr),* $(,)?) => { [$(&$part[..]),*].concat::<u8>() };
}

fn be16(value: usize) -> [u8; 2] {
    u16::try_from(value).unwrap().to_be_bytes()
}

pub fn ethernet(ether_type: u16, data: &[u8]) -> Vec<u8> {
    join![[2; 12], ether_type.to_be_bytes(), data]
}

pub fn ipv4(protocol: u8, data: &[u8]) -> Vec<u8> {
    join![
        [0x45, 0],
        be16(20 + data.len()),
        [0, 0, 0, 0, 64, protocol, 0, 0],
        CLIENT,
        SERVER,
        data
    ]
}

pub fn ipv4_fragment(protocol: u8, id: u16, offset: usize, more: bool, data: &[u8]) -> Vec<u8> {
    let mut packet = ipv4(protocol, data);
    let place = be16((offset / 8) | (usize::from(more) << 13));
    packet[4..8].copy_from_slice(&join![id.to_be_bytes(), place]);
    packet
}

/// From 2001:db8::1 to 2001:db8::2.
pub fn ipv6(next_header: u8, data: &[u8]) -> Vec<u8> {
    let host = |last| join![[0x20, 1, 0x0d, 0xb8], [0; 11], [last]];
    join![
        [0x60, 0, 0, 0],
        be16(data.len()),
        [next_header, 64],
        host(1),
        host(2),
        data
    ]
}

pub fn ipv6_fragment(protocol: u8, id: u16, offset: usize, more: bool, data: &[u8]) -> Vec<u8> {
    let place = be16(offset | usize::from(more));
    ipv6(
        44,
        &join![[protocol, 0], place, u32::from(id).to_be_bytes(), data],
    )
}

/// From port 40000.
pub fn udp(port: u16, data: &[u8]) -> Vec<u8> {
    join![
        be16(40000),
        port.to_be_bytes(),
        be16(8 + data.len()),
        [0, 0],
        data
    ]
}

/// An IPv4 packet to UDP port 9.
pub fn udp_packet(data: &[u8]) -> Vec<u8> {
    ipv4(17, &udp(9, data))
}

/// From `port` to port 80.
pub fn tcp(port: u16, sequence: u32, flags: u8, data: &[u8]) -> Vec<u8> {
    let rest = [0, 0, 0, 0, 0x50, flags, 0xff, 0xff, 0, 0, 0, 0];
    join![
        port.to_be_bytes(),
        be16(80),
        sequence.to_be_bytes(),
        rest,
        data
    ]
}

/// An IPv4 packet from the client's port 40000.
pub fn segment(sequence: u32, flags: u8, data: &[u8]) -> Vec<u8> {
    ipv4(6, &tcp(40000, sequence, flags, data))
}

/// A [`segment`] whose urgent byte is the one at `index` in its data.
pub fn urgent_segment(sequence: u32, index: u16, data: &[u8]) -> Vec<u8> {
    let mut packet = segment(sequence, ACK | URG, data);
    packet[38..40].copy_from_slice(&(index + 1).to_be_bytes());
    packet
}

/// The server's side of [`segment`].
pub fn reply(sequence: u32, acknowledged: u32, flags: u8, data: &[u8]) -> Vec<u8> {
    let mut packet = segment(sequence, flags, data);
    packet[12..20].rotate_left(4);
    packet[20..24].rotate_left(2);
    packet[28..32].copy_from_slice(&acknowledged.to_be_bytes());
    packet
}

/// A query for the address of `name`.
pub fn dns_query(name: &str) -> Vec<u8> {
    let label = |label: &str| join![[label.len() as u8], label.as_bytes()];
    let labels: Vec<u8> = name.split('.').flat_map(label).collect();
    join![[0, 7, 1, 0, 0, 1], [0; 6], labels, [0, 0, 1, 0, 1]]
}

/// A TLS record with a ClientHello for the server `name`. It has a GREASE value among its ciphers.
pub fn client_hello(name: &str) -> Vec<u8> {
    let counted = |bytes: &[u8]| join![be16(bytes.len()), bytes];
    let names = counted(&join![[0], counted(name.as_bytes())]);
    let groups_and_formats = [0, 10, 0, 6, 0, 4, 0, 29, 0, 23, 0, 11, 0, 2, 1, 0];
    let extensions = counted(&join![[0, 0], counted(&names), groups_and_formats]);
    let hello = join![
        [3, 3],
        [7; 32],
        [0, 0, 4, 0x1a, 0x1a, 0xc0, 0x2f, 1, 0],
        extensions
    ];
    join![[22, 3, 1], counted(&join![[1, 0], counted(&hello)])]
}

/// A TLS record with a ServerHello, and then a chain of these certificates.
pub fn server_flight(chain: &[&[u8]]) -> Vec<u8> {
    let counted = |bytes: &[u8]| join![[0], be16(bytes.len()), bytes];
    let chain: Vec<u8> = chain.iter().flat_map(|it| counted(it)).collect();
    let hello = join![[3, 3], [7; 32], [0, 0xc0, 0x2f, 0]];
    let messages = join![[2], counted(&hello), [11], counted(&counted(&chain))];
    join![[22, 3, 3], be16(messages.len()), messages]
}

/// The packets of a TCP connection from the client's `port`: a handshake, and then each of `turns`
/// from its side, where 0 is the client. Each is cut into segments of `length` bytes.
pub fn conversation(port: u16, turns: &[(usize, &[u8])], length: usize) -> Vec<Vec<u8>> {
    let mut next = [1000, 5000];
    let mut send = |side: usize, flags: u8, data: &[u8]| {
        let mut packet = reply(next[side], next[1 - side], flags, data);
        packet[22..24].copy_from_slice(&port.to_be_bytes());
        if side == 0 {
            packet[12..20].rotate_left(4);
            packet[20..24].rotate_left(2);
        }
        next[side] += data.len() as u32 + u32::from(flags & SYN != 0);
        packet
    };
    let mut packets = vec![
        send(0, SYN, b""),
        send(1, SYN | ACK, b""),
        send(0, ACK, b""),
    ];
    for (side, bytes) in turns {
        packets.extend(bytes.chunks(length).map(|data| send(*side, ACK, data)));
    }
    packets
}

#[derive(Clone, Copy, Debug)]
pub enum Order {
    Little,
    Big,
}

impl Order {
    pub fn bytes<const N: usize>(self, mut big_endian: [u8; N]) -> [u8; N] {
        if matches!(self, Self::Little) {
            big_endian.reverse();
        }
        big_endian
    }

    pub fn short(self, value: u16) -> [u8; 2] {
        self.bytes(value.to_be_bytes())
    }

    pub fn words(self, values: &[u32]) -> Vec<u8> {
        values
            .iter()
            .flat_map(|value| self.bytes(value.to_be_bytes()))
            .collect()
    }

    /// A pcap file whose frames come a second apart, each 123,456 ticks into its second.
    pub fn pcap(self, magic: u32, link: u32, frames: &[Vec<u8>]) -> Vec<u8> {
        let version = join![self.short(2), self.short(4)];
        let mut file = join![
            self.words(&[magic]),
            version,
            self.words(&[0, 0, 65535, link])
        ];
        let extra = vec![0; if magic == 0xa1b2_cd34 { 8 } else { 0 }];
        for (second, frame) in (FIRST_SECOND..).zip(frames) {
            let length = frame.len() as u32;
            file.extend(join![
                self.words(&[second, 123_456, length, length]),
                extra,
                frame
            ]);
        }
        file
    }

    pub fn block(self, kind: u32, body: &[u8]) -> Vec<u8> {
        let padding = vec![0; body.len().next_multiple_of(4) - body.len()];
        let length = (12 + body.len() + padding.len()) as u32;
        join![
            self.words(&[kind, length]),
            body,
            padding,
            self.words(&[length])
        ]
    }

    pub fn section(self) -> Vec<u8> {
        let body = join![
            self.words(&[0x1a2b_3c4d]),
            self.short(1),
            self.short(0),
            [0xff; 8]
        ];
        self.block(0x0a0d_0d0a, &body)
    }

    pub fn interface(self, link: u16, resolution: u8, epoch: i64) -> Vec<u8> {
        let resolution = join![self.short(9), self.short(1), [resolution, 0, 0, 0]];
        let epoch = join![
            self.short(14),
            self.short(8),
            self.bytes(epoch.to_be_bytes())
        ];
        self.block(
            1,
            &join![self.short(link), [0; 6], resolution, epoch, [0; 4]],
        )
    }

    pub fn packet(self, interface: u32, ticks: u64, frame: &[u8]) -> Vec<u8> {
        let length = frame.len() as u32;
        let fields = [
            interface,
            (ticks >> 32) as u32,
            ticks as u32,
            length,
            length,
        ];
        self.block(6, &join![self.words(&fields), frame])
    }
}

/// The commonest kind of pcap file.
pub fn pcap(link: u32, frames: &[Vec<u8>]) -> Vec<u8> {
    Order::Little.pcap(0xa1b2_c3d4, link, frames)
}

/// A pcap file of these IPv4 packets, each in an Ethernet frame.
pub fn capture(packets: &[Vec<u8>]) -> Vec<u8> {
    let frames: Vec<_> = packets.iter().map(|ip| ethernet(0x0800, ip)).collect();
    pcap(1, &frames)
}
