//! Stand-ins for the hints that `core::hint` has only in compilers newer than our oldest.

/// Tells the compiler that the branch which calls this is seldom taken.
#[cold]
#[inline(always)]
pub(crate) fn cold_path() {}

/// Picks a value without a branch, for a condition that the processor cannot predict.
#[inline(always)]
pub(crate) fn select_unpredictable<T: Copy>(condition: bool, if_true: T, if_false: T) -> T {
    [if_false, if_true][usize::from(condition)]
}
