//! The names in DNS messages, over UDP and TCP.

use std::ops::Range;

use domain::base::{Message, ParsedName};
use domain::rdata::ZoneRecordData;

use crate::Role;

const HEADER_BYTES: usize = 12;

/// The name in each question of `message`, with dots between its labels and none at its end.
pub fn questions(message: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let questions = Message::from_slice(message)
        .into_iter()
        .flat_map(Message::question);
    (questions.map_while(Result::ok)).map(|question| labels(question.qname()).join(&b'.'))
}

/// Where the labels of each name lie in `message`. A name is of a question, of a record's owner, or that a record points to.
pub(crate) fn names(message: &[u8]) -> impl Iterator<Item = Vec<Range<usize>>> {
    let place = |label: &&[u8]| {
        let start = label.as_ptr().addr() - message.as_ptr().addr();
        start..start + label.len()
    };
    let placed = move |name: &ParsedName<&[u8]>| Vec::from_iter(labels(name).iter().map(place));
    let parsed = Message::from_slice(message).ok();
    let questions = parsed
        .into_iter()
        .flat_map(Message::question)
        .map_while(Result::ok);
    let records =
        parsed
            .into_iter()
            .flatten()
            .map_while(Result::ok)
            .flat_map(move |(record, _)| {
                let data = record.to_record::<ZoneRecordData<_, _>>().ok().flatten();
                [
                    Some(placed(&record.owner())),
                    data.and_then(|it| target(it.data()).map(placed)),
                ]
            });
    questions
        .map(move |it| placed(it.qname()))
        .chain(records.flatten())
}

fn target<Octets, Name>(data: &ZoneRecordData<Octets, Name>) -> Option<&Name> {
    Some(match data {
        ZoneRecordData::Cname(it) => it.cname(),
        ZoneRecordData::Dname(it) => it.dname(),
        ZoneRecordData::Mx(it) => it.exchange(),
        ZoneRecordData::Ns(it) => it.nsdname(),
        ZoneRecordData::Ptr(it) => it.ptrdname(),
        ZoneRecordData::Soa(it) => it.mname(),
        ZoneRecordData::Srv(it) => it.target(),
        _ => return None,
    })
}

fn labels<'n>(name: &'n ParsedName<&[u8]>) -> Vec<&'n [u8]> {
    let labels = name.iter().filter(|label| !label.is_root());
    labels.map(|label| label.as_slice()).collect()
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
