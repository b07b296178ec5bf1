//! The patterns to compile, with the rules that asked for them.

use alloc::collections::BTreeMap;
use alloc::string::{String, ToString};
use alloc::sync::Arc;
use alloc::vec::Vec;

use crate::{BuildError, Image, Pattern, PatternId, Role, Rule, Rules};

/// A pattern's bytes, and whether it is caseless.
type Owned = (Arc<[u8]>, bool);

/// Distinct patterns, numbered in the order in which they were first added.
#[derive(Clone, Debug, Default)]
pub struct PatternSet {
    patterns: Vec<Owned>,
    ids: BTreeMap<Owned, PatternId>,
    /// Each pattern's rules, as the image stores them.
    pub(super) rules: Vec<Vec<u8>>,
    pub(super) attachments: BTreeMap<String, Vec<u8>>,
}

impl PatternSet {
    /// An empty set.
    pub fn new() -> Self {
        Self::default()
    }

    /// The patterns, rules and attachments of an image, to be compiled anew.
    pub fn from_image(image: &Image<'_>) -> Result<Self, BuildError> {
        let mut set = Self::new();
        for (old, pattern) in image.patterns().iter() {
            let id = set.add(pattern)?;
            let list = &mut set.rules[id.index()];
            image.rules(old).for_each(|rule| rule.encode(list));
            if list.is_empty() {
                (image.sids(old)).for_each(|sid| Rule::new(&sid.to_string(), "").encode(list));
            }
        }
        for section in image
            .sections()
            .filter(|section| section.role == Role::Attachment)
        {
            set.attach(section.name, section.bytes.into());
        }
        Ok(set)
    }

    /// Adds a pattern, and returns its id: that of an equal pattern, if there is one.
    ///
    /// Caseless patterns are equal when their lower-case forms are, and one without letters
    /// equals the exact one.
    pub fn add(&mut self, pattern: Pattern<'_>) -> Result<PatternId, BuildError> {
        let pattern = pattern.checked()?;
        let owned: Owned = match pattern.is_caseless() {
            true => (
                pattern.bytes().iter().map(u8::to_ascii_lowercase).collect(),
                true,
            ),
            false => (pattern.bytes().into(), false),
        };
        if let Some(id) = self.ids.get(&owned) {
            return Ok(*id);
        }
        BuildError::check_limit("patterns", self.len() + 1, Pattern::MAX_COUNT)?;
        let id = PatternId(self.len() as u32);
        self.ids.insert(owned.clone(), id);
        self.patterns.push(owned);
        self.rules.push(Vec::new());
        Ok(id)
    }

    /// As [`add`](PatternSet::add), and records that `rule` asked for the pattern.
    ///
    /// A rule that asks for one pattern twice running is recorded once.
    pub fn add_for(
        &mut self,
        pattern: Pattern<'_>,
        rule: Rule<'_>,
    ) -> Result<PatternId, BuildError> {
        let id = self.add(pattern)?;
        let list = &mut self.rules[id.index()];
        let old_len = list.len();
        rule.encode(list);
        if list[..old_len].ends_with(&list[old_len..]) {
            list.truncate(old_len);
        }
        Ok(id)
    }

    /// Adds `bytes` to every image compiled from this set, as a section called `name` (at most 20
    /// bytes), in place of an earlier attachment of that name. If the name ends in `-names`,
    /// a stripped image leaves it out.
    pub fn attach(&mut self, name: &str, bytes: Vec<u8>) {
        self.attachments.insert(name.into(), bytes);
    }

    /// The attachment called `name`.
    pub fn attachment(&self, name: &str) -> Option<&[u8]> {
        self.attachments.get(name).map(Vec::as_slice)
    }

    /// How many patterns there are.
    pub fn len(&self) -> usize {
        self.patterns.len()
    }

    /// Whether there are no patterns.
    pub fn is_empty(&self) -> bool {
        self.patterns.is_empty()
    }

    /// The pattern with this id.
    pub fn get(&self, id: PatternId) -> Option<Pattern<'_>> {
        self.patterns
            .get(id.index())
            .map(|(bytes, caseless)| Pattern::new(bytes, *caseless))
    }

    /// Every pattern, in the order of the ids.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (PatternId, Pattern<'_>)> + Clone {
        self.patterns
            .iter()
            .enumerate()
            .map(|(index, (bytes, caseless))| {
                (PatternId(index as u32), Pattern::new(bytes, *caseless))
            })
    }

    /// The rules that asked for pattern `id`.
    pub fn rules(&self, id: PatternId) -> Rules<'_> {
        Rules(self.rules.get(id.index()).map_or(&[], Vec::as_slice))
    }
}
