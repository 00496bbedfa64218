//! Programs that must not compile.
//!
//! # Lifetimes
//!
//! An instance does not outlive its registry, a `clear`, or the child that it was asked of.
//!
//! ```compile_fail,E0505
//! let registry = symtide_registry::Registry::<u8, String>::new();
//! let text = registry.get_or_init(&1, |_| String::new());
//! drop(registry);
//! text.len();
//! ```
//!
//! ```compile_fail,E0502
//! let mut registry = symtide_registry::SyncRegistry::<u8, String>::new();
//! let mut listing = registry.iter();
//! registry.clear();
//! listing.next();
//! ```
//!
//! ```compile_fail,E0597
//! let registry = symtide_registry::Registry::<u8, String>::new();
//! let text = {
//!     let child = registry.child();
//!     child.get_or_init(&1, |_| String::new())
//! };
//! text.len();
//! ```
//!
//! Nor does it outlive a removal, of its own key or of another.
//!
//! ```compile_fail,E0502
//! let mut registry = symtide_registry::Registry::<u8, String>::new();
//! let text = registry.get_or_init(&1, |_| String::new());
//! registry.remove(&1);
//! text.len();
//! ```
//!
//! ```compile_fail,E0502
//! struct Node<'r>(Option<&'r Node<'r>>);
//! let mut nodes = symtide_registry::SyncRegistry::<u8, Node>::new();
//! nodes.get_or_init(&2, |_| Node(Some(nodes.get_or_init(&1, |_| Node(None)))));
//! nodes.retain(|key, _| *key == 2);
//! ```
//!
//! A parent is not cleared under its child, and a child cannot be parted from its lifetime.
//!
//! ```compile_fail,E0502
//! let mut scope = symtide_registry::Scope::new();
//! let child = scope.child();
//! scope.clear();
//! child.len();
//! ```
//!
//! ```compile_fail,E0596
//! let registry = symtide_registry::Registry::<u8, u8>::new();
//! let mut child = registry.child();
//! let escaped = std::mem::take(&mut *child);
//! ```
//!
//! # Variance
//!
//! A short-lived key or value cannot be slipped into a registry of long-lived ones.
//!
//! ```compile_fail
//! use symtide_registry::Registry as R;
//! fn shorten<'a>(r: &'a R<u8, &'static str>) -> &'a R<u8, &'a str> { r }
//! ```
//!
//! ```compile_fail
//! use symtide_registry::SyncRegistry as R;
//! fn shorten<'a>(r: &'a R<&'static str, u8>) -> &'a R<&'a str, u8> { r }
//! ```
//!
//! ```compile_fail
//! use symtide_registry::WeakRegistry as R;
//! fn shorten<'a>(r: &'a R<u8, &'static str>) -> &'a R<u8, &'a str> { r }
//! ```
//!
//! # Drop check
//!
//! A destructor cannot look at another instance, at its own registry, or at anything already gone.
//!
//! ```compile_fail,E0597
//! struct Node<'r>(Option<&'r Node<'r>>);
//! impl Drop for Node<'_> { fn drop(&mut self) {} }
//! let nodes = symtide_registry::Registry::<u8, Node>::new();
//! let first = nodes.get_or_init(&1, |_| Node(None));
//! nodes.get_or_init(&2, |_| Node(Some(first)));
//! ```
//!
//! ```compile_fail,E0597
//! use symtide_registry::SyncRegistry;
//! struct Node<'r>(&'r SyncRegistry<u8, Node<'r>>);
//! impl Drop for Node<'_> { fn drop(&mut self) { self.0.len(); } }
//! let nodes = SyncRegistry::new();
//! nodes.get_or_init(&1, |_| Node(&nodes));
//! ```
//!
//! ```compile_fail,E0597
//! struct Reader<'a>(&'a String);
//! impl Drop for Reader<'_> { fn drop(&mut self) {} }
//! let readers = symtide_registry::Registry::<u8, Reader>::new();
//! let text = String::new();
//! readers.get_or_init(&1, |_| Reader(&text));
//! ```
//!
//! # Threads
//!
//! The plain types are not shared, and their children stay on their thread.
//!
//! ```compile_fail,E0277
//! fn shared<T: Sync>() {}
//! shared::<symtide_registry::Registry<u8, u8>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn sent<T: Send>() {}
//! sent::<symtide_registry::Child<symtide_registry::Registry<u8, u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn sent<T: Send>() {}
//! sent::<symtide_registry::Scope>();
//! ```
//!
//! `Rc`, `Cell` and lock guards do not cross threads as keys or as values.
//!
//! ```compile_fail,E0277
//! fn sent<T: Send>() {}
//! sent::<symtide_registry::Registry<u8, std::rc::Rc<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn shared<T: Sync>() {}
//! shared::<symtide_registry::SyncRegistry<u8, std::cell::Cell<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn shared<T: Sync>() {}
//! shared::<symtide_registry::SyncRegistry<std::cell::Cell<u8>, u8>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn shared<T: Sync>() {}
//! shared::<symtide_registry::SyncRegistry<u8, std::sync::MutexGuard<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn sent<T: Send>() {}
//! sent::<symtide_registry::Child<symtide_registry::SyncRegistry<u8, std::cell::Cell<u8>>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn sent<T: Send>() {}
//! sent::<symtide_registry::Iter<u8, std::cell::Cell<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn shared<T: Sync>() {}
//! shared::<symtide_registry::WeakRegistry<u8, std::cell::Cell<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! use symtide_registry::{Context, Cycle, Multiton, ScopeKey, SyncScope};
//! struct Counter(std::cell::Cell<u8>);
//! impl Multiton<SyncScope> for Counter {
//!     type Key = ();
//!     type Error = Cycle<ScopeKey>;
//!     fn build(_: &(), _: Context<Self, SyncScope>) -> Result<Self, Self::Error> {
//!         Ok(Counter(0.into()))
//!     }
//! }
//! SyncScope::new().get_or_init::<Counter>(&());
//! ```
//!
//! An async request stays on its thread if its constructor must, or if the registry is not `Sync`.
//!
//! ```compile_fail
//! fn sent(_: impl Send) {}
//! let registry = symtide_registry::SyncRegistry::<u8, u8>::new();
//! let shared = std::rc::Rc::new(1);
//! sent(registry.get_or_init_async(&1, async move { *shared }));
//! ```
//!
//! ```compile_fail
//! fn sent(_: impl Send) {}
//! let registry = symtide_registry::SyncRegistry::<u8, std::cell::Cell<u8>>::new();
//! sent(registry.get_or_init_async(&1, async { 1.into() }));
//! ```
//!
//! # Constructors
//!
//! Only a scope calls one: a context can be neither made nor borrowed from another type.
//!
//! ```compile_fail,E0624
//! use symtide_registry::{Context, Scope};
//! let context: Context<u8> = Context::new(&Scope::new());
//! ```
//!
//! ```compile_fail,E0308
//! use symtide_registry::{Context, Multiton};
//! fn forge<A: Multiton, B: Multiton>(key: &B::Key, context: Context<A>) {
//!     B::build(key, context);
//! }
//! ```
