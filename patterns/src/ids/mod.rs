//! Whole rules, as an IDS evaluates them: Snort 2, Snort 3 and Suricata text to a [`Rulebook`].
//!
//! A rule is evaluated whole or not at all. One that is wrong is refused with its file, line and
//! column. One that needs a keyword which is not implemented is [listed](Rulebook::unevaluated).
//!
//! ```
//! use fwm_patterns::ids::{RuleLoader, Settings};
//!
//! let mut loader = RuleLoader::new(Settings::default())?;
//! let rules = r#"
//!     alert http any any -> $HOME_NET any (http.uri; content:"/admin"; sid:1;)
//!     alert tcp any any -> any any (content:"x"; nocaes; sid:2;)
//!     alert tcp any any -> any any (asn1:double_overflow; sid:3;)"#;
//! loader.add_reader("local.rules", rules.as_bytes())?;
//!
//! let rulebook = loader.finish()?;
//! assert_eq!((rulebook.rules.len(), rulebook.refused), (1, 1));
//! assert_eq!(rulebook.unevaluated[0].keyword, "asn1");
//! # Ok::<(), fwm_patterns::Error>(())
//! ```

mod classification;
mod collector;
mod order;
mod parse;
mod regex;
mod rulebook;
mod sets;
mod value;

use std::io::Read;
use std::path::Path;

pub(crate) use self::collector::Collector;
pub use self::regex::Regex;
pub use self::rulebook::{
    Origin, RuleInfo, Rulebook, Threshold, ThresholdKind, Track, Unevaluated, UnsetFlowbit,
};
use crate::diagnostic::Error;
use crate::walk::Walk;
use crate::{Options, RuleSet};

/// The choices that shape a load of whole rules. Start from the default, and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// Names and values of variables. They override the defaults, and the files' own.
    pub variables: Vec<(String, String)>,
    /// The sids to leave out.
    pub disabled: Vec<u32>,
    /// Makes the first refusal an error.
    pub strict: bool,
    /// Passes over lists and signatures. Otherwise a list is read as rules, and signatures are an error.
    pub skips_other_patterns: bool,
}

/// Gathers files, folders and archives of rules into one [`Rulebook`].
#[derive(Debug)]
pub struct RuleLoader {
    walk: Walk,
    set: RuleSet,
}

impl RuleLoader {
    /// Starts with no rules. It fails if a variable's value is neither addresses nor ports.
    pub fn new(settings: Settings) -> Result<Self, Error> {
        let options = Options {
            strict: settings.strict,
            ..Options::default()
        };
        let set = RuleSet {
            whole: Some(Box::new(Collector::new(settings)?)),
            ..RuleSet::default()
        };
        let walk = Walk::new(options);
        Ok(Self { walk, set })
    }

    /// Adds a file, or the `.rules` files and `classification.config` in a folder or an archive.
    pub fn add_path(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.walk.add_path(&mut self.set, path.as_ref())?;
        self.refuse_image()
    }

    /// Adds what `reader` holds, as if it were a file called `name`. This never opens a file.
    pub fn add_reader(&mut self, name: impl AsRef<Path>, reader: impl Read) -> Result<(), Error> {
        self.walk.add_reader(&mut self.set, name.as_ref(), reader)?;
        self.refuse_image()
    }

    fn refuse_image(&mut self) -> Result<(), Error> {
        let cause = "a compiled image holds only a part of each rule: give their text";
        (self.walk.image.take()).map_or(Ok(()), |(path, _)| Err(Error::unusable(&path, cause)))
    }

    /// Ends the load, and compiles the rules.
    pub fn finish(mut self) -> Result<Rulebook, Error> {
        let collector = self.set.whole.take().expect("it is set at the start");
        collector.finish(self.set)
    }
}
