//! Stands between a value and `rmp_serde`, where what that would write does not load.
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

/// A value, a serializer or one of its compounds, with where in the whole value it stands.
pub(super) struct Faithful<T> {
    inner: T,
    place: Place,
}

#[derive(Clone, Copy, Default)]
struct Place {
    flattened: bool,
    /// Whether an item would be all that is written of a `Some`.
    is_in_some: bool,
}

impl<T> Faithful<T> {
    pub(super) fn new(inner: T) -> Self {
        Place::default().of(inner)
    }
}

impl Place {
    fn of<T>(self, inner: T) -> Faithful<T> {
        Faithful { inner, place: self }
    }

    /// The place of the items of an array or a map that stands here.
    fn within(self) -> Self {
        Self {
            is_in_some: false,
            ..self
        }
    }

    /// The place of a map's entry. A flattened field and an ordinary one beside it, which does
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

impl<T: Serialize + ?Sized> Serialize for Faithful<&T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.inner.serialize(self.place.of(serializer))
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
        type $compound = Faithful<S::$compound>;

        fn $method(self, $($arg: $type),*) -> Result<Self::$compound, S::Error> {
            Ok(self.place.within().of(self.inner.$method($($arg),*)?))
        }
    )*};
}

type Name = &'static str;

impl<S: Serializer> Serializer for Faithful<S> {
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
        serialize_unit_variant(name: Name, index: u32, variant: Name);
    }

    pass_starts! {
        serialize_seq(len: Option<usize>) -> SerializeSeq;
        serialize_tuple(len: usize) -> SerializeTuple;
        serialize_tuple_struct(name: Name, len: usize) -> SerializeTupleStruct;
        serialize_tuple_variant(name: Name, index: u32, variant: Name, len: usize)
            -> SerializeTupleVariant;
        serialize_map(len: Option<usize>) -> SerializeMap;
        serialize_struct(name: Name, len: usize) -> SerializeStruct;
        serialize_struct_variant(name: Name, index: u32, variant: Name, len: usize)
            -> SerializeStructVariant;
    }

    fn serialize_i128(self, value: i128) -> Result<S::Ok, S::Error> {
        self.place.check_wide_integer()?;
        self.inner.serialize_i128(value)
    }

    fn serialize_u128(self, value: u128) -> Result<S::Ok, S::Error> {
        self.place.check_wide_integer()?;
        self.inner.serialize_u128(value)
    }

    fn serialize_unit_struct(self, name: Name) -> Result<S::Ok, S::Error> {
        match self.place.is_in_some {
            true => self.inner.serialize_unit_struct(name),
            false => self.inner.serialize_unit(),
        }
    }

    fn serialize_some<T: Serialize + ?Sized>(mut self, value: &T) -> Result<S::Ok, S::Error> {
        self.place.is_in_some = true;
        self.inner.serialize_some(&self.place.of(value))
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        name: Name,
        value: &T,
    ) -> Result<S::Ok, S::Error> {
        self.inner
            .serialize_newtype_struct(name, &self.place.of(value))
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        name: Name,
        index: u32,
        variant: Name,
        value: &T,
    ) -> Result<S::Ok, S::Error> {
        let value = self.place.within().of(value);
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
        impl<C: ser::$compound> ser::$compound for Faithful<C> {
            type Ok = C::Ok;
            type Error = C::Error;

            fn $method<T: Serialize + ?Sized>(
                &mut self,
                $($field: Name,)?
                value: &T,
            ) -> Result<(), C::Error> {
                self.inner.$method($($field,)? &self.place.of(value))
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

impl<C: ser::SerializeMap> ser::SerializeMap for Faithful<C> {
    type Ok = C::Ok;
    type Error = C::Error;

    #[track_caller]
    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), C::Error> {
        self.inner.serialize_key(&self.place.of_entry().of(key))
    }

    #[track_caller]
    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), C::Error> {
        self.inner.serialize_value(&self.place.of_entry().of(value))
    }

    #[track_caller]
    fn serialize_entry<K, V>(&mut self, key: &K, value: &V) -> Result<(), C::Error>
    where
        K: Serialize + ?Sized,
        V: Serialize + ?Sized,
    {
        let place = self.place.of_entry();
        self.inner.serialize_entry(&place.of(key), &place.of(value))
    }

    fn end(self) -> Result<C::Ok, C::Error> {
        self.inner.end()
    }
}
