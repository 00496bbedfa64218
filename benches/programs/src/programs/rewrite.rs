//! Replaces the leaves of a term, which is most of what a type checker does.

use crate::stores::{Node, Terms};

/// `id` with each leaf replaced by what `replace` gives for it. Every part is interned again.
/// `stack` is room for the items of lists.
pub fn rewrite<T: Terms>(
    terms: &mut T,
    stack: &mut Vec<T::Id>,
    id: T::Id,
    replace: &impl Fn(u32) -> Option<T::Id>,
) -> T::Id {
    let node = match terms.node(id) {
        Node::Leaf(leaf) => return replace(leaf).unwrap_or(id),
        Node::Pair(operator, left, right) => {
            let left = rewrite(terms, stack, left, replace);
            Node::Pair(operator, left, rewrite(terms, stack, right, replace))
        }
        Node::Many(operator, list) => {
            let start = stack.len();
            stack.extend_from_slice(terms.list(list));
            for at in start..stack.len() {
                stack[at] = rewrite(terms, stack, stack[at], replace);
            }
            let list = terms.intern_list(&stack[start..]);
            stack.truncate(start);
            Node::Many(operator, list)
        }
    };
    terms.intern(node)
}
