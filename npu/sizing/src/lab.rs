//! From patterns to a booted program, and the host's check on that program's hits.

use std::borrow::Cow;
use std::hash::{Hash, Hasher};
use std::ops::ControlFlow;
use std::sync::Arc;

use fnv::FnvHasher;
use fwm_core::{Image, ImageBuf, Matcher, Options, Pattern, PatternSet, Target};
use fwm_emulator::{Firmware, Frame, Hit, Profile, Tables};
use fwm_rivals::{Algorithm, Scanner};

use crate::{Emulation, Error};

/// Patterns, and the firmware to look for them with.
#[derive(Clone)]
pub struct Lab {
    patterns: PatternSet,
    /// Set by [`Self::with_image`].
    given_image: Option<ImageBuf>,
    firmware: fn(Algorithm) -> Option<&'static [u8]>,
    /// Set by [`Self::with_firmware`].
    own: Option<Arc<OwnFirmware>>,
}

struct OwnFirmware {
    elf: Vec<u8>,
    tables: Option<Tables>,
}

impl Lab {
    /// A lab that runs the firmware of `fwm-prebuilt`, as `fwm` does.
    pub fn prebuilt(patterns: PatternSet) -> Self {
        Self::new(patterns, |algorithm| fwm_prebuilt::elf(algorithm.name()))
    }

    /// A lab that runs other builds of the firmware. `firmware` gives each algorithm's ELF file.
    pub fn new(patterns: PatternSet, firmware: fn(Algorithm) -> Option<&'static [u8]>) -> Self {
        Self {
            patterns,
            given_image: None,
            firmware,
            own: None,
        }
    }

    /// Uses this image of the same patterns for its own algorithm, rather than compile another.
    #[must_use]
    pub fn with_image(self, image: ImageBuf) -> Self {
        Self {
            given_image: Some(image),
            ..self
        }
    }

    /// Runs this ELF file in place of every algorithm's firmware. It is given `tables`, or else
    /// the algorithm's image, or an empty image if there are no patterns.
    #[must_use]
    pub fn with_firmware(self, elf: Vec<u8>, tables: Option<Tables>) -> Self {
        let tables = tables.or_else(|| self.patterns.is_empty().then(Tables::default));
        Self {
            own: Some(Arc::new(OwnFirmware { elf, tables })),
            ..self
        }
    }

    /// The patterns.
    pub fn patterns(&self) -> &PatternSet {
        &self.patterns
    }

    /// The algorithm's tables, without the rules' names, which engines never read.
    pub fn image(&self, algorithm: Algorithm) -> Result<Cow<'_, ImageBuf>, Error> {
        self.compile(algorithm, &[])
    }

    /// As [`image`](Self::image), but sized for this machine's memories.
    pub fn image_for(
        &self,
        algorithm: Algorithm,
        profile: &Profile,
    ) -> Result<Cow<'_, ImageBuf>, Error> {
        self.compile(algorithm, &memories(profile))
    }

    /// Whether the algorithm's firmware is given the same tables on both machines.
    pub(crate) fn shares_tables(&self, algorithm: Algorithm, a: &Profile, b: &Profile) -> bool {
        algorithm != Algorithm::FwmNpu || self.own_tables().is_some() || memories(a) == memories(b)
    }

    fn compile(
        &self,
        algorithm: Algorithm,
        memories: &[usize],
    ) -> Result<Cow<'_, ImageBuf>, Error> {
        if let Some(image) = self
            .given_image
            .as_ref()
            .filter(|own| own.image().holds(algorithm.name()))
        {
            return Ok(Cow::Borrowed(image));
        }
        let mut options = Options::default();
        (options.target, options.strip, options.memories) = (Target::Npu, true, memories);
        let image = algorithm.compile(&self.patterns, &options);
        image
            .map(Cow::Owned)
            .map_err(|error| Error::Build(algorithm, error))
    }

    /// The algorithm's firmware.
    pub fn firmware(&self, algorithm: Algorithm) -> Result<Firmware, Error> {
        Ok(Firmware::from_elf(self.elf(algorithm)?)?)
    }

    pub(crate) fn elf(&self, algorithm: Algorithm) -> Result<&[u8], Error> {
        match &self.own {
            Some(own) => Ok(&own.elf),
            None => (self.firmware)(algorithm).ok_or(Error::NoFirmware(algorithm)),
        }
    }

    fn own_tables(&self) -> Option<&Tables> {
        self.own.as_ref()?.tables.as_ref()
    }

    /// Compiles the patterns for the algorithm, and boots its firmware on them.
    pub fn boot(&self, algorithm: Algorithm, profile: &Profile) -> Result<Emulation, Error> {
        let tables = self.tables(algorithm, profile)?;
        Emulation::boot(self.firmware(algorithm)?, tables, profile)
    }

    /// Whether the firmware given to [`with_firmware`](Self::with_firmware) asks for the mode with
    /// state, and so must be given whole frames. It is booted to find out.
    pub fn has_state(&self, algorithm: Algorithm, profile: &Profile) -> Result<bool, Error> {
        Ok(self.own.is_some() && self.boot(algorithm, profile)?.program().has_state())
    }

    /// As [`boot`](Self::boot), for a caller that has the [image](Self::image) already.
    pub(crate) fn boot_image(
        &self,
        algorithm: Algorithm,
        image: &ImageBuf,
        profile: &Profile,
    ) -> Result<Emulation, Error> {
        let tables = (self.own_tables().cloned()).unwrap_or_else(|| tables(&image.image()));
        Emulation::boot(self.firmware(algorithm)?, tables, profile)
    }

    /// What the algorithm's firmware is given.
    fn tables(&self, algorithm: Algorithm, profile: &Profile) -> Result<Tables, Error> {
        match self.own_tables() {
            Some(tables) => Ok(tables.clone()),
            None => Ok(tables(&self.image_for(algorithm, profile)?.image())),
        }
    }

    /// A lab with at most `count` of the patterns that have `shortest` bytes or more.
    ///
    /// The choice is pseudo-random but repeatable, and each subset contains every smaller one.
    /// All include a pattern of the least length, because that length limits how far a matcher
    /// can shift, and must not vary with the count.
    pub(crate) fn subset(&self, count: usize, shortest: usize) -> Self {
        let all = self.patterns.iter().map(|(_, pattern)| pattern);
        let mut chosen: Vec<_> = all
            .filter(|pattern| pattern.bytes().len() >= shortest)
            .collect();
        chosen.sort_by_cached_key(|pattern| scramble(*pattern));
        if let Some(first) = (0..chosen.len()).min_by_key(|index| chosen[*index].bytes().len()) {
            chosen[..=first].rotate_right(1);
        }
        let mut patterns = PatternSet::new();
        for pattern in chosen.into_iter().take(count) {
            patterns.add(pattern).expect("it comes from a larger set");
        }
        Self {
            own: self.own.clone(),
            ..Self::new(patterns, self.firmware)
        }
    }

    /// Hashes everything that this lab's tables are built from.
    pub(crate) fn digest(&self, hasher: &mut FnvHasher) {
        for (_, pattern) in self.patterns.iter() {
            hasher.write(&scramble(pattern).to_le_bytes());
        }
        hasher.write(self.given_image.as_ref().map_or(&[], ImageBuf::as_bytes));
        self.own_tables().inspect(|tables| tables.hash(hasher));
    }
}

/// The sizes of a machine's memories, in order, for [`Options::memories`].
pub fn memories(profile: &Profile) -> Vec<usize> {
    let sizes = profile.memory.values().map(|memory| memory.size.0);
    let mut sizes: Vec<_> = sizes
        .map(|size| size.try_into().unwrap_or(usize::MAX))
        .collect();
    sizes.sort_unstable();
    sizes
}

/// A pattern's hash, by which subsets are chosen.
fn scramble(pattern: Pattern<'_>) -> u64 {
    let mut hasher = FnvHasher::default();
    hasher.write(pattern.bytes());
    // FNV's high bits, which decide the order, need a few more rounds to depend on the last byte.
    hasher.write(&[u8::from(pattern.is_caseless()); 8]);
    hasher.finish()
}

/// Converts an image for the emulator, so that each section can be placed in its own memory.
pub fn tables(image: &Image<'_>) -> Tables {
    image
        .sections()
        .fold(Tables::new(image.as_bytes().to_vec()), |tables, section| {
            tables.with_section(
                section.name,
                section.offset..section.offset + section.bytes.len(),
            )
        })
}

/// Compares firmware's hits with those that the host finds in the same image.
#[derive(Debug)]
pub struct Verifier<'a>(Scanner<'a>);

impl<'a> Verifier<'a> {
    /// Loads the host's scanner.
    pub fn new(image: &Image<'a>) -> Result<Self, Error> {
        Ok(Self(Scanner::load(image)?))
    }

    /// A [`Check`](fwm_emulator::Check) that names the first hit on which the two differ.
    pub fn check(&self, frame: &Frame, posted: &mut [Hit]) -> Result<(), String> {
        let mut found = Vec::with_capacity(posted.len());
        let _ = self.0.scan(&frame.payload, |hit| {
            found.push(Hit {
                offset: hit.start as u32,
                pattern: hit.pattern.0,
            });
            ControlFlow::Continue(())
        });
        found.sort_unstable();
        posted.sort_unstable();
        let agreed = found
            .iter()
            .zip(&*posted)
            .take_while(|(host, firmware)| host == firmware)
            .count();
        let (fault, hit) = match (found.get(agreed), posted.get(agreed)) {
            (None, None) => return Ok(()),
            (Some(host), Some(firmware)) if host < firmware => ("missed", host),
            (Some(host), None) => ("missed", host),
            (_, Some(firmware)) => ("wrongly posted", firmware),
        };
        Err(format!(
            "the firmware {fault} pattern {} at offset {} (it posted {} hits, and the host finds {})",
            hit.pattern,
            hit.offset,
            posted.len(),
            found.len()
        ))
    }
}
