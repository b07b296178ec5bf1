//! The strings that must be on the wire if a rule is to hold.
//!
//! A decoded buffer is not the wire's bytes, but parts of its contents are. In `http.header`, the
//! content `Host: evil.example` may have been sent as `Host:evil.example`, and its *pieces* are
//! `Host` and `evil.example`. What hides even those, such as `%65vil` in a URI or a compressed
//! body, makes the sensor refer the frame.

use alloc::vec::Vec;
use core::cmp::Reverse;

use bytemuck::Zeroable;
use fwm_rules::payload::{Content, Test};
use fwm_rules::{Buffer, Direction, Traits, Transform, View};

use super::Subject;
use crate::image::Notes;

pub(super) struct Piece<'a> {
    pub bytes: &'a [u8],
    /// The position of its content among all the rule's payload options.
    pub position: usize,
    pub is_caseless: bool,
}

/// The bytes at which decoding may have put together a view's contents, or `None` if it may have
/// changed any.
fn joints(view: &View<&[u8]>) -> Option<Vec<u8>> {
    const SPACES: &[u8] = b" \t\r\n\x0b\x0c";
    let mut joints: Vec<u8> = match view.buffer {
        Buffer::Payload
        | Buffer::FileData
        | Buffer::HttpRequestBody
        | Buffer::HttpResponseBody
        | Buffer::HttpUri
        | Buffer::HttpRawUri
        | Buffer::HttpRequestLine
        | Buffer::HttpResponseLine
        | Buffer::HttpRawHeader => Vec::new(),
        Buffer::DnsQuery => b".".into(),
        buffer if buffer.name().starts_with("http.") => [SPACES, b":,"].concat(),
        _ => return None,
    };
    for transform in view.transforms.iter().flatten() {
        match transform {
            Transform::ToLowercase | Transform::ToUppercase | Transform::HeaderLowercase => {}
            Transform::DotPrefix => joints.push(b'.'),
            Transform::CompressWhitespace => joints.extend(SPACES),
            _ => return None,
        }
    }
    Some(joints)
}

/// The pieces of all the contents that a rule needs.
pub(super) fn of<'a>(subject: &Subject<'_, 'a>) -> Vec<Piece<'a>> {
    let (mut pieces, mut first) = (Vec::new(), 0);
    let is_for_responses = subject.rule.needs().contains(Traits::TO_CLIENT);
    for (_, view, tests) in &subject.blocks {
        let positions = first..;
        first += tests.len();
        // A rule for responses can search their requests, which were other frames.
        let is_elsewhere = is_for_responses
            && view.buffer.direction() == Some(Direction::ToServer)
            && view.buffer != Buffer::DnsQuery;
        let Some(joints) = joints(view).filter(|_| !is_elsewhere) else {
            continue;
        };
        let undecoded = tests
            .iter()
            .take_while(|it| !matches!(it, Test::Base64 { .. }));
        for (position, test) in positions.zip(undecoded) {
            if let Test::Content(
                content @ Content {
                    is_negated: false, ..
                },
            ) = test
            {
                let parts = content.bytes.split(|byte| joints.contains(byte));
                pieces.extend(parts.filter(|it| !it.is_empty()).map(|bytes| Piece {
                    bytes,
                    position,
                    is_caseless: content.is_caseless || subject.is_decoded(),
                }));
            }
        }
    }
    pieces
}

/// As many pieces as a rule's notes have room for, in their form: the one at `first`, then the longest.
pub(super) fn list(pieces: &[Piece<'_>], first: Option<usize>) -> Vec<u8> {
    let (mut order, mut list) = (Vec::from_iter(0..pieces.len()), Vec::new());
    order.sort_by_key(|it| (Some(*it) != first, Reverse(pieces[*it].bytes.len())));
    for bytes in order.into_iter().map(|it| pieces[it].bytes) {
        let length = bytes
            .len()
            .min(Notes::zeroed().pieces.len().saturating_sub(list.len() + 1));
        if length > 0 {
            list.push(length as u8);
            list.extend(&bytes[..length]);
        }
    }
    list
}
