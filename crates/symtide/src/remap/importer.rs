//! Copying into a session that stays.

use core::any::TypeId;

use super::memo::{Memos, cast};
use super::remapper::{Remapper, Stager, common_len};
use super::roots::{Roots, Staged};
use super::symbols::is_common;
use crate::error::{Error, or_panic};
use crate::internable::Internable;
use crate::storage::Layer;
use crate::symbol::Symbol;
use crate::text::TextInterner;

/// Imports from one session into another many times, and remembers the symbols that it has copied.
///
/// Each call of [`Session::import`](crate::Session::import) starts afresh, so it visits again the
/// values that an earlier call copied. An importer visits each interned value once, over all its
/// calls. The resulting symbols are the same either way.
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
///
/// It does not remember `Rc`s and `Arc`s from one call to the next, because what they point to may
/// change in between. Two pointers to one value share a copy only if one call reaches both. To keep
/// them shared, pass them together:
///
/// ```
/// use std::rc::Rc;
///
/// let (file, whole) = (symtide::Session::new(), symtide::Session::new());
/// let mut importer = whole.importer(&file);
/// let shared = Rc::new(file.intern("x"));
/// let [mut a, mut b, mut c] = [(); 3].map(|()| Rc::clone(&shared));
///
/// importer.import(&mut (&mut a, &mut b));
/// importer.import(&mut c);
/// assert!(Rc::ptr_eq(&a, &b));
/// assert!(a == c && !Rc::ptr_eq(&a, &c));
/// ```
#[derive(Debug)]
pub struct Importer<'s>(Remapper<'s>);

impl<'s> Importer<'s> {
    pub(crate) fn new(source: &'s Layer, destination: TextInterner<'s>) -> Self {
        Self(Remapper::new(source, destination, Memos::new()))
    }

    /// As `new` and `try_import`, with less code for each type of roots.
    pub(crate) fn once<M>(
        source: &Layer,
        destination: TextInterner<'_>,
        roots: &mut (impl Roots<M> + ?Sized),
    ) -> Result<(), Error> {
        #[inline(never)]
        fn run(
            source: &Layer,
            destination: TextInterner<'_>,
            stage: Stager<'_>,
        ) -> Result<(), Error> {
            Remapper::new(source, destination, Memos::new()).run(stage)
        }

        let mut staged = Staged::new(roots);
        run(source, destination, &mut |to| staged.copy(to))?;
        staged.exchange();
        Ok(())
    }

    /// Copies the values that `roots` lead to, and rewrites the symbols in `roots`, as
    /// [`Session::import`](crate::Session::import) does.
    ///
    /// # Panics
    ///
    /// Where [`try_import`](Self::try_import) fails.
    #[track_caller]
    pub fn import<M>(&mut self, roots: &mut (impl Roots<M> + ?Sized)) {
        or_panic(self.try_import(roots));
    }

    /// As [`import`](Self::import), but returns an error instead of panicking.
    ///
    /// # Errors
    ///
    /// Those of [`Session::try_import`](crate::Session::try_import). The importer stays usable.
    pub fn try_import<M>(&mut self, roots: &mut (impl Roots<M> + ?Sized)) -> Result<(), Error> {
        let mut staged = Staged::new(roots);
        self.0.run(&mut |to| staged.copy(to))?;
        staged.exchange();
        Ok(())
    }

    /// The symbol in the destination for `symbol` of the source, if this importer has copied its
    /// value by now. It copies nothing.
    ///
    /// Use it to carry a memo over to the new session without keeping its dead keys alive. Import
    /// the roots first, and then keep the entries whose keys were copied.
    ///
    /// ```
    /// let (old, new) = (symtide::Session::new(), symtide::Session::new());
    /// let [dead, live] = ["dead", "live"].map(|name| old.intern(name));
    /// let mut importer = new.importer(&old);
    /// importer.import(&mut vec![live]);
    /// assert_eq!(importer.copied(live), Some(new.intern("live")));
    /// assert_eq!(importer.copied(dead), None);
    /// ```
    ///
    /// A symbol that both sessions have from one base, or as a keyword, needs no copy and is returned
    /// as it is. Any other symbol gives `None` until this importer has met it, even if the
    /// destination has an equal value.
    #[must_use]
    pub fn copied<T: ?Sized + Internable>(&self, symbol: Symbol<T>) -> Option<Symbol<T>> {
        let Remapper { source, destination, memos, .. } = &self.0;
        let id = TypeId::of::<T>();
        memos.get(id, cast(symbol)).map(cast).or_else(|| {
            let may_be_common = symbol.index() < common_len(source, destination.layer, id);
            (may_be_common && is_common::<T>(source, destination.layer, cast(symbol)))
                .then_some(symbol)
        })
    }
}

/// The methods of [`Interner`](crate::Interner) that copy from another session.
macro_rules! import_methods {
    ($($vis:tt)?) => {
        /// Copies values from `source` into this session, and rewrites the symbols in `roots` to
        /// name the copies.
        ///
        /// The [roots](crate::Roots) are your own values that hold symbols of `source`. What those
        /// symbols name is copied, then what the symbols in those values name, and so on. Nothing
        /// else is copied, and the time follows what is copied, not the size of `source`.
        ///
        /// ```
        /// let (file, whole) = (symtide::Session::new(), symtide::Session::new());
        /// let mut path = file.intern_slice(&[file.intern("std"), file.intern("io")]);
        /// whole.import(&file, &mut path);
        /// assert_eq!(whole.display(path).to_string(), "std, io");
        /// ```
        ///
        /// New values are numbered in the order in which the roots first lead to them, and a value
        /// comes after its parts. So the same imports in the same order give the same indexes. If a
        /// value depends on its symbols' numbers, as sorted operands do,
        /// [mend each copy](crate::Remap#when-the-numbers-matter).
        ///
        /// If both sessions are forks of one frozen session, its symbols stay as they are. So do
        /// the keywords that both have. A keyword that this session lacks becomes ordinary text.
        ///
        /// [`Remap`](crate::Remap) lists the types that can be copied, and the limits.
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
            crate::error::or_panic(self.try_import(source, roots));
        }

        /// As [`import`](Self::import), but returns an error instead of panicking.
        ///
        /// # Errors
        ///
        /// If the roots lead to a symbol that `source` refuses, or to a cycle, or if a value does
        /// not fit this session's memory limit. After an error, and after a panic in a `Remap`
        /// impl, `roots` is unchanged. The values that were copied before it stay interned.
        $($vis)? fn try_import<M>(
            &self,
            source: &impl crate::Resolver,
            roots: &mut (impl crate::Roots<M> + ?Sized),
        ) -> Result<(), crate::Error> {
            crate::Importer::once(crate::session::Parts::layer(source), self.text_interner(), roots)
        }

        /// An [`Importer`](crate::Importer), which makes many imports from `source` and copies each
        /// value only once.
        #[must_use]
        $($vis)? fn importer<'i>(&'i self, source: &'i impl crate::Resolver) -> crate::Importer<'i> {
            crate::Importer::new(crate::session::Parts::layer(source), self.text_interner())
        }
    };
}

pub(crate) use import_methods;
