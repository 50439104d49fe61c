//! Lists the shapes in which types are stored, by watching them deserialize.
//!
//! The `stored` modules of the supervisor and of the virtual federate include this in their tests.
//! Each compares its list with a file, so that no stored type changes unnoticed.

use std::{
    any::type_name,
    collections::{BTreeMap, BTreeSet},
    env, fs,
    sync::LazyLock,
};

use serde::de::{self, DeserializeSeed, IntoDeserializer, Visitor, value::Error};
use serde_bytes::ByteBuf;
use standfast_hla::{
    Callback,
    fom::{Module, ObjectModel},
};
use standfast_link::protocol::{decode, encode};

type Result<T> = std::result::Result<T, Error>;

/// Some types are stored as bytes, and check them. One of these satisfies each.
static SAMPLES: LazyLock<[Vec<u8>; 4]> = LazyLock::new(|| {
    let inner = |nested: Vec<u8>| decode::<ByteBuf>(&nested).unwrap().into_vec();
    let module = Module::parse("sample", b"(FED (objects) (interactions))").unwrap();
    let callback = encode(&Callback::TimeAdvanceGrant { time: 1.into() });
    [Vec::new(), inner(encode(&ObjectModel::default())), inner(encode(&module)), callback]
});

/// A deserializer that makes up one value after another, until it has been through every variant.
#[derive(Default)]
pub struct Shapes {
    /// One for each struct and each variant.
    lines: BTreeSet<String>,
    /// For each enum, how often it was visited and how many variants it has.
    visits: BTreeMap<&'static str, (usize, usize)>,
    /// Which sample the first, second and later byte strings of this value get.
    samples: Vec<usize>,
    byte_strings: usize,
    /// What was deserialized last.
    shape: String,
}

impl Shapes {
    /// Adds a type, and all that it holds.
    pub fn add<T>(&mut self, name: &str, deserialize: impl Fn(&mut Self) -> Result<T>) {
        self.visits.clear();
        loop {
            let before = self.visits.clone();
            self.samples.clear();
            while let Err(error) = deserialize(self) {
                let last = self.samples[..self.byte_strings].last_mut();
                *last
                    .filter(|it| **it + 1 < SAMPLES.len())
                    .unwrap_or_else(|| panic!("{name}: {error}")) += 1;
                (self.visits, self.byte_strings) = (before.clone(), 0);
            }
            self.byte_strings = 0;
            if self.visits.values().all(|(visits, variants)| visits >= variants) {
                self.lines.insert(format!("({name}) = {}", self.shape));
                return;
            }
        }
    }

    /// Compares them with the file at `path`, or writes that if `STANDFAST_RECORD_SHAPES` is set.
    #[track_caller]
    pub fn assert_recorded(&self, path: &str) {
        if env::var_os("STANDFAST_RECORD_SHAPES").is_some() {
            fs::write(path, String::from_iter(self.lines.iter().flat_map(|it| [it, "\n"])))
                .unwrap();
        }
        let recorded =
            BTreeSet::from_iter(fs::read_to_string(path).unwrap().lines().map(Into::into));
        let gone = recorded.difference(&self.lines).map(|line| format!("- {line}\n"));
        let new = self.lines.difference(&recorded).map(|line| format!("+ {line}\n"));
        let changes = String::from_iter(gone.chain(new));
        assert!(
            changes.is_empty(),
            "what is stored or sent has changed:\n{changes}Old runs must still open, and old \
             libraries still work: see \"Changing a format\" in docs/storage.md. Then run this test \
             with STANDFAST_RECORD_SHAPES=1, which rewrites {path}."
        );
    }

    /// Gives `visitor` so many items, and returns their shapes, each after its name if it has one.
    fn items<V: Visitor<'static>>(
        &mut self,
        names: &[&str],
        len: usize,
        visitor: V,
    ) -> Result<(V::Value, String)> {
        let mut items = Items { shapes: self, left: len, seen: Vec::new() };
        let value = visitor.visit_seq(&mut items)?;
        let named = items.seen.iter().enumerate().map(|(index, shape)| match names.get(index) {
            Some(name) => format!("{name}: {shape}"),
            None => shape.clone(),
        });
        Ok((value, Vec::from_iter(named).join(", ")))
    }

    fn is<T>(&mut self, shape: impl Into<String>, value: T) -> Result<T> {
        self.shape = shape.into();
        Ok(value)
    }

    fn define<T>(&mut self, name: &str, (value, content): (T, String)) -> Result<T> {
        self.lines.insert(format!("{name}({content})"));
        self.is(name, value)
    }
}

macro_rules! leaves {
    ($($method:ident: $shape:literal $visit:ident($($value:expr)?),)*) => {$(
        fn $method<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value> {
            self.is($shape, visitor.$visit::<Error>($($value)?)?)
        }
    )*};
}

impl de::Deserializer<'static> for &mut Shapes {
    type Error = Error;

    leaves! {
        deserialize_any: "number" visit_i64(1),
        deserialize_ignored_any: "ignored" visit_unit(),
        deserialize_identifier: "identifier" visit_u64(0),
        deserialize_unit: "()" visit_unit(),
        deserialize_bool: "bool" visit_bool(true),
        deserialize_char: "char" visit_char('a'),
        deserialize_str: "text" visit_borrowed_str("a"),
        deserialize_string: "text" visit_borrowed_str("a"),
        deserialize_u8: "u8" visit_u8(1),
        deserialize_u16: "u16" visit_u16(1),
        deserialize_u32: "u32" visit_u32(1),
        deserialize_u64: "u64" visit_u64(1),
        deserialize_u128: "u128" visit_u128(1),
        deserialize_i8: "i8" visit_i8(1),
        deserialize_i16: "i16" visit_i16(1),
        deserialize_i32: "i32" visit_i32(1),
        deserialize_i64: "i64" visit_i64(1),
        deserialize_f32: "f32" visit_f32(1.0),
        deserialize_f64: "f64" visit_f64(1.0),
    }

    fn deserialize_bytes<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value> {
        self.byte_strings += 1;
        self.samples.resize(self.samples.len().max(self.byte_strings), 0);
        let sample = &SAMPLES[self.samples[self.byte_strings - 1]];
        self.is("bytes", visitor.visit_borrowed_bytes::<Error>(sample)?)
    }

    fn deserialize_byte_buf<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value> {
        self.deserialize_bytes(visitor)
    }

    fn deserialize_option<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value> {
        let value = visitor.visit_some(&mut *self)?;
        self.is(format!("{}?", self.shape), value)
    }

    fn deserialize_seq<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value> {
        let (value, item) = self.items(&[], 1, visitor)?;
        self.is(format!("[{item}]"), value)
    }

    fn deserialize_tuple<V: Visitor<'static>>(self, len: usize, visitor: V) -> Result<V::Value> {
        let (value, items) = self.items(&[], len, visitor)?;
        self.is(format!("({items})"), value)
    }

    fn deserialize_map<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value> {
        let mut items = Items { shapes: self, left: 2, seen: Vec::new() };
        let value = visitor.visit_map(&mut items)?;
        let entry = items.seen.join(": ");
        self.is(format!("{{{entry}}}"), value)
    }

    fn deserialize_unit_struct<V: Visitor<'static>>(self, _: &str, visitor: V) -> Result<V::Value> {
        self.deserialize_unit(visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'static>>(
        self,
        name: &str,
        visitor: V,
    ) -> Result<V::Value> {
        let value = visitor.visit_newtype_struct(&mut *self)?;
        self.define(name, (value, self.shape.clone()))
    }

    fn deserialize_tuple_struct<V: Visitor<'static>>(
        self,
        name: &str,
        len: usize,
        visitor: V,
    ) -> Result<V::Value> {
        let found = self.items(&[], len, visitor)?;
        self.define(name, found)
    }

    fn deserialize_struct<V: Visitor<'static>>(
        self,
        name: &str,
        fields: &[&str],
        visitor: V,
    ) -> Result<V::Value> {
        let found = self.items(fields, fields.len(), visitor)?;
        self.define(name, found)
    }

    fn deserialize_enum<V: Visitor<'static>>(
        self,
        name: &str,
        variants: &[&str],
        visitor: V,
    ) -> Result<V::Value> {
        let (visits, _) = self.visits.entry(type_name::<V::Value>()).or_insert((0, variants.len()));
        let variant = variants[*visits % variants.len()];
        *visits += 1;
        let value = visitor.visit_enum(Variant(self, variant))?;
        self.lines.insert(format!("{name}::{variant}({})", self.shape));
        self.is(name, value)
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}

struct Items<'a> {
    shapes: &'a mut Shapes,
    left: usize,
    seen: Vec<String>,
}

impl de::SeqAccess<'static> for Items<'_> {
    type Error = Error;

    fn next_element_seed<T: DeserializeSeed<'static>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>> {
        (self.left > 0).then(|| de::MapAccess::next_value_seed(self, seed)).transpose()
    }
}

impl de::MapAccess<'static> for Items<'_> {
    type Error = Error;

    fn next_key_seed<T: DeserializeSeed<'static>>(&mut self, seed: T) -> Result<Option<T::Value>> {
        de::SeqAccess::next_element_seed(self, seed)
    }

    fn next_value_seed<T: DeserializeSeed<'static>>(&mut self, seed: T) -> Result<T::Value> {
        let value = seed.deserialize(&mut *self.shapes)?;
        self.left -= 1;
        self.seen.push(self.shapes.shape.clone());
        Ok(value)
    }
}

struct Variant<'a>(&'a mut Shapes, &'a str);

impl de::EnumAccess<'static> for Variant<'_> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<T: DeserializeSeed<'static>>(self, seed: T) -> Result<(T::Value, Self)> {
        Ok((seed.deserialize(IntoDeserializer::<Error>::into_deserializer(self.1))?, self))
    }
}

impl de::VariantAccess<'static> for Variant<'_> {
    type Error = Error;

    fn unit_variant(self) -> Result<()> {
        self.0.is("", ())
    }

    fn newtype_variant_seed<T: DeserializeSeed<'static>>(self, seed: T) -> Result<T::Value> {
        seed.deserialize(self.0)
    }

    fn tuple_variant<V: Visitor<'static>>(self, len: usize, visitor: V) -> Result<V::Value> {
        let (value, items) = self.0.items(&[], len, visitor)?;
        self.0.is(items, value)
    }

    fn struct_variant<V: Visitor<'static>>(self, fields: &[&str], visitor: V) -> Result<V::Value> {
        let (value, items) = self.0.items(fields, fields.len(), visitor)?;
        self.0.is(items, value)
    }
}
