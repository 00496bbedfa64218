//! The variants that an encoder has written. A file has their numbers, and a description needs
//! their names.

use std::collections::HashSet;

use foldhash::fast::FixedState;

/// One variant, as a `Serialize` names it.
#[derive(Clone, Copy)]
pub(crate) struct WrittenVariant {
    pub(crate) enum_name: &'static str,
    pub(crate) number: u32,
    pub(crate) name: &'static str,
}

/// The variants that were written. Each is there once, so its size follows the types and not the values.
#[derive(Default)]
pub struct WrittenVariants {
    list: Vec<WrittenVariant>,
    /// The addresses of the names, with the number. Names at two addresses are only listed twice.
    listed: HashSet<u128, FixedState>,
}

impl WrittenVariants {
    #[inline]
    pub(crate) fn note(&mut self, variant: WrittenVariant) {
        let WrittenVariant { enum_name, number, name } = variant;
        // The names of one program lie within 4 GiB of each other.
        let [enum_name, name] = [enum_name, name].map(|name| name.as_ptr().addr() as u32);
        let key = [enum_name, name, variant.name.len() as u32, number]
            .into_iter()
            .fold(0, |key, part| key << 32 | u128::from(part));
        if !self.listed.contains(&key) {
            self.add(key, variant);
        }
    }

    #[cold]
    fn add(&mut self, key: u128, variant: WrittenVariant) {
        self.listed.insert(key);
        self.list.push(variant);
    }

    pub(crate) fn with_number(&self, number: u32) -> impl Iterator<Item = &WrittenVariant> + Clone {
        self.list.iter().filter(move |variant| variant.number == number)
    }
}
