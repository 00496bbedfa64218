//! Copying into a session that stays.

use super::memo::Memos;
use super::{Remapper, Roots};
use crate::error::{Error, or_panic};
use crate::storage::Layer;
use crate::text::TextInterner;

/// Imports from one session into another many times, and remembers what it has copied.
///
/// ```
/// let (file, whole) = (symtide::Session::new(), symtide::Session::new());
/// let mut importer = whole.importer(&file);
/// for text in ["a", "b", "a"] {
///     let mut name = file.intern(text);
///     importer.import(&mut name);
///     assert_eq!(whole.get(text), Some(name));
/// }
/// ```
#[derive(Debug)]
pub struct Importer<'s>(Remapper<'s>);

impl<'s> Importer<'s> {
    pub(crate) fn new(source: &'s Layer, destination: TextInterner<'s>) -> Self {
        Self(Remapper::new(source, destination, Memos::new()))
    }

    /// As [`Session::import`](crate::Session::import).
    ///
    /// # Panics
    ///
    /// Where [`try_import`](Self::try_import) fails.
    #[track_caller]
    pub fn import<M>(&mut self, roots: &mut (impl Roots<M> + ?Sized)) {
        or_panic(self.try_import(roots));
    }

    /// As [`import`](Self::import), but returns the error.
    ///
    /// # Errors
    ///
    /// As [`Session::try_import`](crate::Session::try_import). The importer stays usable.
    pub fn try_import<M>(&mut self, roots: &mut (impl Roots<M> + ?Sized)) -> Result<(), Error> {
        let mut staged = self.0.stage(roots)?;
        roots.exchange(&mut staged);
        Ok(())
    }
}

/// The methods of [`Interner`](crate::Interner) that copy from another session.
macro_rules! import_methods {
    ($($vis:tt)?) => {
        /// Copies what `roots` reach in `source`, and rewrites them to this session's symbols.
        ///
        /// New values are numbered as the roots first reach them, parts before wholes. The
        /// symbols of a base that both sessions share stay as they are, and a keyword that this
        /// session lacks becomes ordinary text. The cost follows what the roots reach, and a long
        /// chain of symbols needs no deep stack.
        ///
        /// ```
        /// let (file, whole) = (symtide::Session::new(), symtide::Session::new());
        /// let mut path = file.intern_slice(&[file.intern("std"), file.intern("io")]);
        /// whole.import(&file, &mut path);
        /// assert_eq!(whole.display(path).to_string(), "std, io");
        /// ```
        ///
        /// # Panics
        ///
        /// Where [`try_import`](Self::try_import) fails.
        #[track_caller]
        $($vis)? fn import<M>(
            &self,
            source: &impl crate::Resolver,
            roots: &mut (impl crate::Roots<M> + ?Sized),
        ) {
            self.importer(source).import(roots);
        }

        /// As [`import`](Self::import), but returns the error.
        ///
        /// # Errors
        ///
        /// If the roots reach a symbol that is foreign to `source`, or a value does not fit. Then,
        /// and if copying panics, `roots` is unchanged. The values copied so far stay interned.
        $($vis)? fn try_import<M>(
            &self,
            source: &impl crate::Resolver,
            roots: &mut (impl crate::Roots<M> + ?Sized),
        ) -> Result<(), crate::Error> {
            self.importer(source).try_import(roots)
        }

        /// An [`Importer`](crate::Importer), for many imports from `source` that share their work.
        #[must_use]
        $($vis)? fn importer<'i>(&'i self, source: &'i impl crate::Resolver) -> crate::Importer<'i> {
            crate::Importer::new(crate::session::Parts::layer(source), self.text_interner())
        }
    };
}

pub(crate) use import_methods;
