//! Hash-conses every written type: its parts are interned first, then the type itself.

use quote::{ToTokens, quote};
use symtide::{Interner, Symbol};
use syn::visit::Visit;
use syn::{GenericArgument, PathArguments, PointerMutability, ReturnType, Type, TypeParamBound};

use super::names::{self, kw};
use super::spelling::spell;
use super::ty::{List, Ty};

/// The types in `file`. `Vec<u8>` gives both `u8` and `Vec<u8>`.
pub fn collect(session: &impl Interner, file: &syn::File) -> Vec<Symbol<Ty>> {
    let mut pass = Types { session, types: Vec::new() };
    pass.visit_file(file);
    pass.types
}

struct Types<'s, I> {
    session: &'s I,
    types: Vec<Symbol<Ty>>,
}

impl<I: Interner> Visit<'_> for Types<'_, I> {
    fn visit_type(&mut self, ty: &Type) {
        self.ty(ty);
    }
}

impl<I: Interner> Types<'_, I> {
    fn ty(&mut self, ty: &Type) -> Symbol<Ty> {
        let value = match ty {
            Type::Path(ty) if ty.qself.is_none() => self.path(&ty.path),
            Type::Reference(ty) => Ty::Reference {
                lifetime: ty.lifetime.as_ref().map(|lifetime| self.text(lifetime)),
                mutable: ty.mutability.is_some(),
                to: self.ty(&ty.elem),
            },
            Type::Ptr(ty) => Ty::Pointer {
                mutable: matches!(ty.mutability, PointerMutability::Mut(_)),
                to: self.ty(&ty.elem),
            },
            Type::Slice(ty) => Ty::Slice(self.ty(&ty.elem)),
            Type::Array(ty) => Ty::Array { of: self.ty(&ty.elem), length: self.text(&ty.len) },
            Type::Tuple(ty) => Ty::Tuple(self.list(&ty.elems, Self::ty)),
            Type::Paren(ty) => Ty::Parenthesised(self.ty(&ty.elem)),
            Type::FnPtr(syn::TypeFnPtr {
                lifetimes,
                unsafety,
                abi,
                inputs,
                variadic: None,
                output,
                ..
            }) => self.function(self.text(&quote!(#lifetimes #unsafety #abi fn)), inputs, output),
            Type::TraitObject(ty) => {
                Ty::Bounds { keyword: kw::DYN, bounds: self.list(&ty.bounds, Self::bound) }
            }
            Type::ImplTrait(ty) => {
                Ty::Bounds { keyword: kw::IMPL, bounds: self.list(&ty.bounds, Self::bound) }
            }
            other => Ty::Other(self.text(other)),
        };
        let symbol = self.session.intern_value(value);
        self.types.push(symbol);
        symbol
    }

    fn path(&mut self, path: &syn::Path) -> Ty {
        let mut segments = path.segments.iter().rev();
        let (Some(last), true) = (segments.next(), segments.all(|one| one.arguments.is_none()))
        else {
            return Ty::Other(self.text(path));
        };
        let root = path.leading_colon.is_some().then(String::new);
        let words = root.into_iter().chain(path.segments.iter().map(|one| one.ident.to_string()));
        let path = self.session.intern(&Vec::from_iter(words).join("::"));
        match &last.arguments {
            PathArguments::None => Ty::Named { path, arguments: self.list([], Self::ty) },
            PathArguments::AngleBracketed(angle) => {
                Ty::Named { path, arguments: self.list(&angle.args, Self::argument) }
            }
            PathArguments::Parenthesized(call) => self.function(path, &call.inputs, &call.output),
        }
    }

    fn function<'a>(
        &mut self,
        head: Symbol,
        inputs: impl IntoIterator<Item = &'a syn::NamedArg>,
        output: &ReturnType,
    ) -> Ty {
        let inputs = self.list(inputs, |pass, input| pass.ty(&input.ty));
        let output = if let ReturnType::Type(_, ty) = output { Some(self.ty(ty)) } else { None };
        Ty::Function { head, inputs, output }
    }

    fn argument(&mut self, argument: &GenericArgument) -> Symbol<Ty> {
        let value = match argument {
            GenericArgument::Type(ty) => return self.ty(ty),
            GenericArgument::AssocType(syn::AssocType { ident, generics: None, ty, .. }) => {
                Ty::Associated { name: names::intern(self.session, ident), is: self.ty(ty) }
            }
            other => Ty::Other(self.text(other)),
        };
        self.session.intern_value(value)
    }

    fn bound(&mut self, bound: &TypeParamBound) -> Symbol<Ty> {
        let value = match bound {
            TypeParamBound::Trait(syn::TraitBound {
                lifetimes: None, maybe: None, path, ..
            }) => self.path(path),
            other => Ty::Other(self.text(other)),
        };
        self.session.intern_value(value)
    }

    /// The iterator interns while it is being interned, which a session allows.
    fn list<'a, T: 'a>(
        &mut self,
        items: impl IntoIterator<Item = &'a T>,
        intern: impl Fn(&mut Self, &T) -> Symbol<Ty>,
    ) -> List {
        let session = self.session;
        session.intern_iter(items.into_iter().map(|item| intern(self, item)))
    }

    fn text(&self, syntax: &impl ToTokens) -> Symbol {
        self.session.intern(&spell(syntax))
    }
}
