//! A wrapper around `rmp_serde`'s serializer, which changes or refuses what would not load again.
//!
//! To read `untagged`, `tag` and `flatten`, serde first copies the items into a buffer of its own,
//! which knows less than `rmp_serde` does:
//!
//! - It does not take an empty array for a unit struct. So that is written as nil, except as the
//!   content of a `Some`, which nil would turn into `None`. That is not refused, since a serializer
//!   cannot tell an untagged enum from a `Box` or another wrapper, through which it does load.
//! - It has no 128-bit integers, however they are written. So one under `flatten` is refused.

use std::panic::Location;
use std::path::Path;

use serde::ser::{self, Error, Serialize, Serializer};

/// A value, a serializer or one of its compounds, with what surrounds it in the whole value.
pub(super) struct Loadable<T> {
    inner: T,
    nesting: Nesting,
}

/// What surrounds an item within the whole value.
#[derive(Clone, Copy, Default)]
struct Nesting {
    /// Whether it is somewhere under `#[serde(flatten)]`.
    flattened: bool,
    /// Whether an item would be all that is written of a `Some`.
    is_in_some: bool,
}

impl<T> Loadable<T> {
    pub(super) fn new(inner: T) -> Self {
        Nesting::default().wrap(inner)
    }
}

impl Nesting {
    fn wrap<T>(self, inner: T) -> Loadable<T> {
        Loadable {
            inner,
            nesting: self,
        }
    }

    /// The nesting of the items of an array or a map that stands here.
    fn within(self) -> Self {
        Self {
            is_in_some: false,
            ..self
        }
    }

    /// The nesting of a map's entry. A flattened field and an ordinary one beside it, which does
    /// load, arrive through the same call. Only the caller differs: serde's own adapter, or the
    /// derived code.
    #[track_caller]
    fn of_entry(mut self) -> Self {
        self.flattened |= Path::new(Location::caller().file()).ends_with("src/private/ser.rs");
        self
    }

    fn check_wide_integer<E: Error>(self) -> Result<(), E> {
        if self.flattened {
            return Err(E::custom(
                "serde cannot load a 128-bit integer under `flatten`",
            ));
        }
        Ok(())
    }
}

impl<T: Serialize + ?Sized> Serialize for Loadable<&T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.inner.serialize(self.nesting.wrap(serializer))
    }
}

/// Methods that write one item, as it is.
macro_rules! pass_items {
    ($($method:ident($($arg:ident: $type:ty),*);)*) => {$(
        fn $method(self, $($arg: $type),*) -> Result<S::Ok, S::Error> {
            self.inner.$method($($arg),*)
        }
    )*};
}

/// Methods that start an array or a map.
macro_rules! pass_starts {
    ($($method:ident($($arg:ident: $type:ty),*) -> $compound:ident;)*) => {$(
        type $compound = Loadable<S::$compound>;

        fn $method(self, $($arg: $type),*) -> Result<Self::$compound, S::Error> {
            Ok(self.nesting.within().wrap(self.inner.$method($($arg),*)?))
        }
    )*};
}

type SerdeName = &'static str;

impl<S: Serializer> Serializer for Loadable<S> {
    type Ok = S::Ok;
    type Error = S::Error;

    pass_items! {
        serialize_bool(value: bool);
        serialize_i8(value: i8);
        serialize_i16(value: i16);
        serialize_i32(value: i32);
        serialize_i64(value: i64);
        serialize_u8(value: u8);
        serialize_u16(value: u16);
        serialize_u32(value: u32);
        serialize_u64(value: u64);
        serialize_f32(value: f32);
        serialize_f64(value: f64);
        serialize_char(value: char);
        serialize_str(value: &str);
        serialize_bytes(value: &[u8]);
        serialize_none();
        serialize_unit();
        serialize_unit_variant(name: SerdeName, index: u32, variant: SerdeName);
    }

    pass_starts! {
        serialize_seq(len: Option<usize>) -> SerializeSeq;
        serialize_tuple(len: usize) -> SerializeTuple;
        serialize_tuple_struct(name: SerdeName, len: usize) -> SerializeTupleStruct;
        serialize_tuple_variant(name: SerdeName, index: u32, variant: SerdeName, len: usize)
            -> SerializeTupleVariant;
        serialize_map(len: Option<usize>) -> SerializeMap;
        serialize_struct(name: SerdeName, len: usize) -> SerializeStruct;
        serialize_struct_variant(name: SerdeName, index: u32, variant: SerdeName, len: usize)
            -> SerializeStructVariant;
    }

    fn serialize_i128(self, value: i128) -> Result<S::Ok, S::Error> {
        self.nesting.check_wide_integer()?;
        self.inner.serialize_i128(value)
    }

    fn serialize_u128(self, value: u128) -> Result<S::Ok, S::Error> {
        self.nesting.check_wide_integer()?;
        self.inner.serialize_u128(value)
    }

    fn serialize_unit_struct(self, name: SerdeName) -> Result<S::Ok, S::Error> {
        match self.nesting.is_in_some {
            true => self.inner.serialize_unit_struct(name),
            false => self.inner.serialize_unit(),
        }
    }

    fn serialize_some<T: Serialize + ?Sized>(mut self, value: &T) -> Result<S::Ok, S::Error> {
        self.nesting.is_in_some = true;
        self.inner.serialize_some(&self.nesting.wrap(value))
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        name: SerdeName,
        value: &T,
    ) -> Result<S::Ok, S::Error> {
        self.inner
            .serialize_newtype_struct(name, &self.nesting.wrap(value))
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        name: SerdeName,
        index: u32,
        variant: SerdeName,
        value: &T,
    ) -> Result<S::Ok, S::Error> {
        let value = self.nesting.within().wrap(value);
        self.inner
            .serialize_newtype_variant(name, index, variant, &value)
    }

    fn is_human_readable(&self) -> bool {
        self.inner.is_human_readable()
    }
}

/// The compounds that take their items through one method.
macro_rules! pass_compounds {
    ($($compound:ident::$method:ident($($field:ident)?);)*) => {$(
        impl<C: ser::$compound> ser::$compound for Loadable<C> {
            type Ok = C::Ok;
            type Error = C::Error;

            fn $method<T: Serialize + ?Sized>(
                &mut self,
                $($field: SerdeName,)?
                value: &T,
            ) -> Result<(), C::Error> {
                self.inner.$method($($field,)? &self.nesting.wrap(value))
            }

            fn end(self) -> Result<C::Ok, C::Error> {
                self.inner.end()
            }
        }
    )*};
}

pass_compounds! {
    SerializeSeq::serialize_element();
    SerializeTuple::serialize_element();
    SerializeTupleStruct::serialize_field();
    SerializeTupleVariant::serialize_field();
    SerializeStruct::serialize_field(field);
    SerializeStructVariant::serialize_field(field);
}

impl<C: ser::SerializeMap> ser::SerializeMap for Loadable<C> {
    type Ok = C::Ok;
    type Error = C::Error;

    #[track_caller]
    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), C::Error> {
        self.inner.serialize_key(&self.nesting.of_entry().wrap(key))
    }

    #[track_caller]
    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), C::Error> {
        self.inner
            .serialize_value(&self.nesting.of_entry().wrap(value))
    }

    #[track_caller]
    fn serialize_entry<K, V>(&mut self, key: &K, value: &V) -> Result<(), C::Error>
    where
        K: Serialize + ?Sized,
        V: Serialize + ?Sized,
    {
        let nesting = self.nesting.of_entry();
        self.inner
            .serialize_entry(&nesting.wrap(key), &nesting.wrap(value))
    }

    fn end(self) -> Result<C::Ok, C::Error> {
        self.inner.end()
    }
}
