//! From pattern files to a table image.

use std::borrow::Cow;
use std::path::Path;

use fwm_core::{BuildError, ImageBuf, Options, PatternSet};
use fwm_patterns::{Diagnostic, Loaded, Loader, RuleSet};
use fwm_rivals::Algorithm;
use fwm_rivals::gaps::Searcher;

use crate::Error;

/// What to look for.
#[derive(Debug)]
pub enum Patterns {
    /// Rules, signatures, lists and literals.
    Text(Box<RuleSet>),
    /// Tables that were compiled before.
    Image(ImageBuf),
}

impl Patterns {
    /// Reads files, folders and archives of rules, signatures or lists, or one compiled image.
    ///
    /// A rule that cannot be loaded is left out, and named in [`diagnostics`](Self::diagnostics).
    pub fn load(paths: &[impl AsRef<Path>]) -> Result<Self, Error> {
        let mut loader = Loader::new(fwm_patterns::Options::default());
        paths.iter().try_for_each(|path| loader.add_path(path))?;
        Self::from_loader(loader)
    }

    /// Takes what a [`Loader`] was given. That is the way to set options, or to add literals.
    pub fn from_loader(loader: Loader) -> Result<Self, Error> {
        match loader.finish()? {
            Loaded::Text(rules) => Ok(Self::Text(Box::new(rules))),
            Loaded::Image { path, bytes } => {
                let checked = ImageBuf::from_vec(bytes).and_then(|image| {
                    Searcher::load(&image.image())?;
                    Ok(Self::Image(image))
                });
                checked.map_err(|cause| Error::Image { path, cause })
            }
        }
    }

    /// The rules that were refused, and notes on others.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        match self {
            Self::Text(rules) => &rules.diagnostics,
            Self::Image(_) => &[],
        }
    }

    /// The patterns as a set, to be compiled.
    pub fn set(&self) -> Result<Cow<'_, PatternSet>, BuildError> {
        match self {
            Self::Text(rules) => Ok(Cow::Borrowed(&rules.patterns)),
            Self::Image(image) => PatternSet::from_image(&image.image()).map(Cow::Owned),
        }
    }

    /// The fastest tables for a host, or the image that was loaded.
    pub fn compile(self) -> Result<ImageBuf, Error> {
        match self {
            Self::Text(_) => self.compile_with(None, &Options::default()),
            Self::Image(image) => Ok(image),
        }
    }

    /// New tables for `algorithm`, or with `None` for the fastest on the options' target.
    pub fn compile_with(
        &self,
        algorithm: Option<Algorithm>,
        options: &Options<'_>,
    ) -> Result<ImageBuf, Error> {
        let compiled = self.set().and_then(|set| match algorithm {
            None => fwm_core::compile(&set, options),
            Some(algorithm) => algorithm.compile(&set, options),
        });
        compiled.map_err(|cause| Error::Build { algorithm, cause })
    }

    /// The image that was loaded, unless `algorithm` names another. Otherwise, new tables.
    pub fn image_for(&self, algorithm: Option<Algorithm>) -> Result<Cow<'_, ImageBuf>, Error> {
        match self {
            Self::Image(image) if algorithm.is_none_or(|it| image.image().holds(it.name())) => {
                Ok(Cow::Borrowed(image))
            }
            _ => (self.compile_with(algorithm, &Options::default())).map(Cow::Owned),
        }
    }
}
