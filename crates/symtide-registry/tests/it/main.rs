//! The integration tests, in one binary.

// Loom's primitives work only inside a model.
#![cfg(not(loom))]

/// Runs the tests in the file `$file` on the plain type and on the thread-safe one.
macro_rules! on_both {
    ($file:literal, $Plain:ident, $Sync:ident) => {
        mod plain {
            use symtide_registry::$Plain as Subject;
            include!($file);
        }
        #[cfg(feature = "std")]
        mod sync {
            use symtide_registry::$Sync as Subject;
            include!($file);
        }
    };
}

mod registry {
    on_both!("registry.rs", Registry, SyncRegistry);
}
mod removal {
    on_both!("removal.rs", Registry, SyncRegistry);
}
mod costs {
    on_both!("costs.rs", Registry, SyncRegistry);
}
mod user_code {
    on_both!("user_code.rs", Registry, SyncRegistry);
}
mod scope {
    on_both!("scope.rs", Scope, SyncScope);
}
mod owners {
    on_both!("owners.rs", Scope, SyncScope);
}
mod drop_order {
    on_both!("drop_order.rs", Registry, SyncRegistry);
}

mod errors;
mod failures;
mod invalidation;
mod model;
#[cfg(feature = "std")]
mod racing;
mod support;
#[cfg(feature = "std")]
mod tasks;
#[cfg(feature = "std")]
mod threads;
#[cfg(feature = "std")]
mod weak;
#[cfg(feature = "std")]
mod weak_chains;
#[cfg(feature = "std")]
mod weak_drops;
