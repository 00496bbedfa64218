//! Written types as interned values, and the way back to text.

use std::fmt::{self, Formatter};

use symtide::{DisplayWith, Resolver, Symbol};

pub type List = Symbol<[Symbol<Ty>]>;

/// A type, or a part of one. Parts are symbols, so a `Ty` is small and flat however deep the type
/// is, equal parts are stored once, and comparing two types is comparing two integers.
#[derive(PartialEq, Eq, Hash)]
pub enum Ty {
    /// `std::vec::Vec<T>`
    Named { path: Symbol, arguments: List },
    /// `&'a mut T`
    Reference { lifetime: Option<Symbol>, mutable: bool, to: Symbol<Ty> },
    /// `*mut T`
    Pointer { mutable: bool, to: Symbol<Ty> },
    /// `[T]`
    Slice(Symbol<Ty>),
    /// `[T; 4]`
    Array { of: Symbol<Ty>, length: Symbol },
    /// `(A, B)`
    Tuple(List),
    /// `(T)`
    Parenthesised(Symbol<Ty>),
    /// `unsafe fn(A) -> B`, `FnMut(A) -> B`
    Function { head: Symbol, inputs: List, output: Option<Symbol<Ty>> },
    /// `dyn A + B`, `impl A + B`
    Bounds { keyword: Symbol, bounds: List },
    /// The argument `Item = T`
    Associated { name: Symbol, is: Symbol<Ty> },
    /// Anything else, as text: `'a`, `!`, `<T as A>::B`, `m!()`
    Other(Symbol),
}

impl DisplayWith for Ty {
    fn fmt_with(&self, session: &impl Resolver, f: &mut Formatter<'_>) -> fmt::Result {
        let text = |symbol: Symbol| session.resolve(symbol);
        let ty = |symbol: Symbol<Ty>| session.display(symbol);
        let count = |list: List| session.resolve(list).len();
        let joined = |list: List, separator: &'static str| {
            fmt::from_fn(move |f| {
                session.resolve(list).iter().enumerate().try_for_each(|(index, &item)| {
                    write!(f, "{}{}", if index == 0 { "" } else { separator }, ty(item))
                })
            })
        };
        match *self {
            Self::Named { path, arguments } if count(arguments) == 0 => f.write_str(text(path)),
            Self::Named { path, arguments } => {
                write!(f, "{}<{}>", text(path), joined(arguments, ", "))
            }
            Self::Reference { lifetime, mutable, to } => {
                f.write_str("&")?;
                lifetime.map_or(Ok(()), |lifetime| write!(f, "{} ", text(lifetime)))?;
                write!(f, "{}{}", if mutable { "mut " } else { "" }, ty(to))
            }
            Self::Pointer { mutable, to } => {
                write!(f, "*{} {}", if mutable { "mut" } else { "const" }, ty(to))
            }
            Self::Slice(of) => write!(f, "[{}]", ty(of)),
            Self::Array { of, length } => write!(f, "[{}; {}]", ty(of), text(length)),
            Self::Tuple(items) if count(items) == 1 => write!(f, "({},)", joined(items, "")),
            Self::Tuple(items) => write!(f, "({})", joined(items, ", ")),
            Self::Parenthesised(inner) => write!(f, "({})", ty(inner)),
            Self::Function { head, inputs, output } => {
                write!(f, "{}({})", text(head), joined(inputs, ", "))?;
                output.map_or(Ok(()), |output| write!(f, " -> {}", ty(output)))
            }
            Self::Bounds { keyword, bounds } => {
                write!(f, "{} {}", text(keyword), joined(bounds, " + "))
            }
            Self::Associated { name, is } => write!(f, "{} = {}", text(name), ty(is)),
            Self::Other(other) => f.write_str(text(other)),
        }
    }
}
