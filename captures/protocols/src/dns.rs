//! The questions of DNS messages, over UDP and TCP.

use domain::base::Message;

use crate::Role;

const HEADER_BYTES: usize = 12;

/// The name in each question of `message`, with dots between its labels and none at its end.
pub fn questions(message: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let questions = Message::from_slice(message)
        .into_iter()
        .flat_map(Message::question);
    questions.map_while(Result::ok).map(|question| {
        let labels = question.qname().iter().filter(|label| !label.is_root());
        labels
            .map(|label| label.as_slice())
            .collect::<Vec<_>>()
            .join(&b'.')
    })
}

/// Whether a message of this `length` can hold the questions and records that its header counts.
pub(crate) fn has_room(message: &[u8], length: usize) -> bool {
    const LEAST_BYTES: [usize; 4] = [5, 11, 11, 11];
    Message::from_slice(message).is_ok_and(|parsed| {
        let counts = parsed.header_counts();
        let counts = [
            counts.qdcount(),
            counts.ancount(),
            counts.nscount(),
            counts.arcount(),
        ];
        let least = counts
            .iter()
            .zip(LEAST_BYTES)
            .map(|(count, bytes)| usize::from(*count) * bytes);
        HEADER_BYTES + least.sum::<usize>() <= length
    })
}

/// Who sent `message`, if it can be DNS. To be `strict`, it must have one ordinary question.
pub(crate) fn sender(message: &[u8], strict: bool) -> Option<Role> {
    let parsed = Message::from_slice(message).ok()?;
    let is_ordinary = || {
        let question = parsed.sole_question().ok();
        parsed.header().opcode().to_int() == 0
            && question.is_some_and(|it| {
                matches!(it.qclass().to_int(), 1 | 3 | 255) && !it.qname().is_root()
            })
    };
    let role = if parsed.header().qr() {
        Role::Server
    } else {
        Role::Client
    };
    (!strict || is_ordinary()).then_some(role)
}

/// Cuts a TCP stream into messages, each of which follows its length.
#[derive(Debug, Default)]
pub(crate) struct Framer(Vec<u8>);

impl Framer {
    pub fn feed(&mut self, bytes: &[u8], mut on_message: impl FnMut(&[u8])) {
        self.0.extend_from_slice(bytes);
        let mut rest = &self.0[..];
        while let Some((length, after)) = rest.split_first_chunk()
            && let Some((message, after)) =
                after.split_at_checked(u16::from_be_bytes(*length).into())
        {
            if message.len() >= HEADER_BYTES {
                on_message(message);
            }
            rest = after;
        }
        self.0.drain(..self.0.len() - rest.len());
    }

    pub fn memory(&self) -> usize {
        self.0.capacity()
    }
}
