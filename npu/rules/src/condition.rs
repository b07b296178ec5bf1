//! The options that test a packet's header fields or a flow's state, and those that change the state.

use serde::{Deserialize, Serialize};

/// A number that a rule can test.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Field {
    /// The bytes in the packet's payload.
    PayloadSize,
    /// The IP protocol number.
    IpProtocol,
    /// The time to live, or IPv6's hop limit.
    Ttl,
    /// IPv4's identifier.
    IpId,
    /// IPv4's flags: 4 is reserved, 2 is "don't fragment", and 1 is "more fragments".
    FragmentBits,
    /// The fragment's offset in bytes.
    FragmentOffset,
    /// Bit `n` is set for each IPv4 option whose number, the low five bits of its type, is `n`.
    IpOptions,
    /// 1 if the two addresses are equal, or else 0.
    SameAddresses,
    /// The byte of TCP flags.
    TcpFlags,
    /// TCP's sequence number.
    TcpSequence,
    /// TCP's acknowledgement number.
    TcpAcknowledgement,
    /// TCP's window, unscaled.
    TcpWindow,
    /// The ICMP type.
    IcmpType,
    /// The ICMP code.
    IcmpCode,
    /// The identifier of an ICMP request or reply.
    IcmpId,
    /// The sequence number of an ICMP request or reply.
    IcmpSequence,
    /// The sequence numbers that the client has used: its bytes, and one for its SYN.
    ClientStreamSize,
    /// The same for the server.
    ServerStreamSize,
    /// Bit `n` is set if the latest TLS handshake message was of type `n`.
    TlsHandshake,
    /// The flow's counter with this number, once it has been set.
    Flowint(u32),
}

/// The numbers from `least` to `most`, or if it is negated, all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bounds {
    /// The lowest.
    pub least: u32,
    /// The highest.
    pub most: u32,
    /// Whether it stands for the numbers outside.
    pub is_negated: bool,
}

impl Bounds {
    /// Whether `number` is one of them.
    pub fn admits(self, number: u32) -> bool {
        (self.least..=self.most).contains(&number) != self.is_negated
    }
}

/// What conditions are tested against: the packet's fields, and the state of its flow.
pub trait State {
    /// The field's value, if this packet or flow has it.
    fn field(&self, field: Field) -> Option<u32>;

    /// Whether the flowbit with this number is set.
    fn flowbit(&self, number: u32) -> bool;
}

/// An option that needs no buffer. A test of a field that is absent fails, negated or not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Condition<Numbers> {
    /// The field is within bounds.
    Within(Field, Bounds),
    /// At least one of two fields is within bounds.
    EitherWithin([Field; 2], Bounds),
    /// Both are.
    BothWithin([Field; 2], Bounds),
    /// The field is absent.
    Absent(Field),
    /// Some bits of a field have, or do not have, a value.
    Bits {
        /// The field.
        field: Field,
        /// The bits that count.
        mask: u32,
        /// Their value.
        value: u32,
        /// Whether they must differ from it.
        is_negated: bool,
    },
    /// At least one of some flowbits is set, or is clear.
    AnyFlowbit {
        /// The flowbits' numbers, each as four bytes, least significant first.
        numbers: Numbers,
        /// Whether one must be set, rather than clear.
        is_set: bool,
    },
}

impl<Numbers: AsRef<[u8]>> Condition<Numbers> {
    /// Whether it holds.
    pub fn holds(&self, state: &impl State) -> bool {
        let is_within =
            |field: Field, bounds: Bounds| state.field(field).is_some_and(|it| bounds.admits(it));
        match *self {
            Self::Within(field, bounds) => is_within(field, bounds),
            Self::EitherWithin(fields, bounds) => fields.iter().any(|it| is_within(*it, bounds)),
            Self::BothWithin(fields, bounds) => fields.iter().all(|it| is_within(*it, bounds)),
            Self::Absent(field) => state.field(field).is_none(),
            Self::Bits {
                field,
                mask,
                value,
                is_negated,
            } => (state.field(field)).is_some_and(|bits| (bits & mask == value) != is_negated),
            Self::AnyFlowbit { is_set, .. } => {
                self.flowbits().any(|it| state.flowbit(it) == is_set)
            }
        }
    }

    /// The numbers of the flowbits that it tests.
    pub fn flowbits(&self) -> impl Iterator<Item = u32> {
        let numbers = match self {
            Self::AnyFlowbit { numbers, .. } => numbers.as_ref(),
            _ => &[],
        };
        numbers
            .as_chunks()
            .0
            .iter()
            .map(|it| u32::from_le_bytes(*it))
    }
}

/// What a rule does to its flow when it holds. Each begins with a flowbit's or a counter's number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Effect {
    /// Sets the flowbit.
    Set(u32),
    /// Clears the flowbit.
    Unset(u32),
    /// Inverts the flowbit.
    Toggle(u32),
    /// Gives the counter a value.
    Assign(u32, u32),
    /// Adds to the counter, which starts at 0, and wraps round.
    Add(u32, u32),
}
