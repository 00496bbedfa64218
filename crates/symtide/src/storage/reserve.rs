//! Making room for values before they come.

use super::budget::ask_allocator;
use super::layer::Layer;
use super::raw::kind::Type;
use super::raw::segment::least_bytes;
use crate::error::Error;
use crate::symbol::MAX_VALUES;

impl Layer {
    /// Makes room for so many more values. Under a limit it makes none, since room that is set aside
    /// for one type could be missing for another.
    pub(super) fn reserve_more(&self, ty: &Type, additional: usize) -> Result<(), Error> {
        let total = self.len_of(ty.id()).saturating_add(additional);
        if total > MAX_VALUES {
            return Err(Error::TableFull { type_name: (ty.info().name)() });
        }
        if additional == 0 || self.budget().is_limited() {
            return Ok(());
        }
        let refused = |refusal| self.budget().error(refusal);
        if !self.shelf(ty.id()).is_some_and(|shelf| shelf.is_open()) {
            ask_allocator(least_bytes(ty, additional)).map_err(refused)?;
        }
        let own = self.open_shelf(ty)?;
        own.reserve_values(&self.context, total - own.segment().start).map_err(refused)
    }

    /// Makes room to find so many values in an empty table, if there is room. That takes no more than
    /// the table would grow to by itself.
    #[cfg(feature = "serde")]
    #[inline(never)]
    pub(super) fn reserve_for_load(&self, ty: &Type, count: usize) {
        if let Some(Ok(own)) = (count > 0).then(|| self.open_shelf(ty)) {
            let _ = own.reserve(&self.context, count, 0);
        }
        // A load may pass the limit for a while, and then nothing would make the pages give way.
        self.free_near_slots();
    }
}
