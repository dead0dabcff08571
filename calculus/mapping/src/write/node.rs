//! Records what a type tells serde, so that the rules can see a whole struct at once: a namespace that its last field
//! declares also holds for its first.

use std::marker::PhantomData;

use quaq_calculus::stack::deep;
use quaq_calculus::value::Value;
use serde::ser::{self, Serialize};

use crate::error::{Cause, Error, Result};
use crate::{raw, scalar};

pub type Field<P> = (&'static str, Node<P>);

pub enum Node<P> {
    /// Reported when it is written, since only then is its path known.
    Failed(Error),
    Scalar(Value<P>),
    Raw(Value<P>),
    Unit,
    None,
    Some(Box<Self>),
    Sequence(Vec<Self>),
    Tuple(Vec<Self>),
    Map(Vec<(Self, Self)>),
    UnitStruct(&'static str),
    Struct(&'static str, Vec<Field<P>>),
    UnitVariant(&'static str),
    Variant(&'static str, Box<Self>),
}

impl<P: 'static> Node<P> {
    pub fn of<T: Serialize + ?Sized>(value: &T) -> Self {
        deep(|| value.serialize(Recorder(PhantomData)).unwrap_or_else(Self::Failed))
    }
}

impl<P> Drop for Node<P> {
    fn drop(&mut self) {
        match self {
            Self::Some(inner) | Self::Variant(_, inner) => deep(|| **inner = Self::Unit),
            Self::Sequence(members) | Self::Tuple(members) => deep(|| members.clear()),
            Self::Map(entries) => deep(|| entries.clear()),
            Self::Struct(_, fields) => deep(|| fields.clear()),
            _ => {}
        }
    }
}

struct Recorder<P>(PhantomData<P>);

macro_rules! record_scalars {
    ($($($method:ident: $type:ty),+ => $convert:expr;)+) => {$($(
        fn $method(self, scalar: $type) -> Result<Node<P>> {
            $convert(scalar).map(Node::Scalar)
        }
    )+)+};
}

fn small<P>(number: impl Into<i64>) -> Result<Value<P>> {
    Ok(Value::Int(number.into()))
}

fn wide<P>(number: impl TryInto<i64> + Copy + std::fmt::Display) -> Result<Value<P>> {
    number.try_into().map_or_else(|_| scalar::exact(number), small)
}

impl<P: 'static> ser::Serializer for Recorder<P> {
    type Ok = Node<P>;
    type Error = Error;
    type SerializeSeq = Vector<Node<P>>;
    type SerializeTuple = Vector<Node<P>>;
    type SerializeTupleStruct = Vector<Node<P>>;
    type SerializeTupleVariant = Named<Node<P>>;
    type SerializeMap = Vector<(Node<P>, Node<P>)>;
    type SerializeStruct = Named<Field<P>>;
    type SerializeStructVariant = Named<Field<P>>;

    record_scalars! {
        serialize_i8: i8, serialize_i16: i16, serialize_i32: i32, serialize_i64: i64 => small;
        serialize_u8: u8, serialize_u16: u16, serialize_u32: u32 => small;
        serialize_u64: u64, serialize_i128: i128, serialize_u128: u128 => wide;
        serialize_f32: f32, serialize_f64: f64 => scalar::exact;
    }

    fn serialize_bool(self, truth: bool) -> Result<Node<P>> {
        Ok(Node::Scalar(Value::Bool(truth)))
    }

    fn serialize_char(self, character: char) -> Result<Node<P>> {
        self.serialize_str(character.encode_utf8(&mut [0; 4]))
    }

    fn serialize_str(self, text: &str) -> Result<Node<P>> {
        Ok(Node::Scalar(Value::text(text)))
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<Node<P>> {
        self.collect_seq(bytes)
    }

    fn serialize_none(self) -> Result<Node<P>> {
        Ok(Node::None)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, inner: &T) -> Result<Node<P>> {
        Ok(Node::Some(Box::new(Node::of(inner))))
    }

    fn serialize_unit(self) -> Result<Node<P>> {
        Ok(Node::Unit)
    }

    fn serialize_unit_struct(self, name: &'static str) -> Result<Node<P>> {
        Ok(Node::UnitStruct(name))
    }

    fn serialize_unit_variant(self, _: &str, _: u32, variant: &'static str) -> Result<Node<P>> {
        Ok(Node::UnitVariant(variant))
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, name: &str, inner: &T) -> Result<Node<P>> {
        if name == raw::NAME {
            raw::receive(|| drop(inner.serialize(self))).map(Node::Raw)
        } else {
            Ok(Node::of(inner))
        }
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &str,
        _: u32,
        variant: &'static str,
        inner: &T,
    ) -> Result<Node<P>> {
        Ok(Node::Variant(variant, Box::new(Node::of(inner))))
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Self::SerializeSeq> {
        Ok(Vector(Vec::new()))
    }

    fn serialize_tuple(self, _: usize) -> Result<Self::SerializeTuple> {
        Ok(Vector(Vec::new()))
    }

    fn serialize_tuple_struct(self, _: &str, _: usize) -> Result<Self::SerializeTupleStruct> {
        Ok(Vector(Vec::new()))
    }

    fn serialize_tuple_variant(self, _: &str, _: u32, name: &'static str, _: usize) -> Result<Named<Node<P>>> {
        Ok(Named { name, members: Vec::new() })
    }

    /// A missing length is the only sign of `flatten`, whose fields could not be read back.
    fn serialize_map(self, length: Option<usize>) -> Result<Self::SerializeMap> {
        length.map(|_| Vector(Vec::new())).ok_or_else(|| Cause::Flattened.into())
    }

    fn serialize_struct(self, name: &'static str, _: usize) -> Result<Named<Field<P>>> {
        Ok(Named { name, members: Vec::new() })
    }

    fn serialize_struct_variant(self, _: &str, _: u32, name: &'static str, _: usize) -> Result<Named<Field<P>>> {
        Ok(Named { name, members: Vec::new() })
    }
}

struct Vector<T>(Vec<T>);

struct Named<T> {
    name: &'static str,
    members: Vec<T>,
}

macro_rules! record_members {
    ($($trait:ident::$method:ident => $node:ident;)+) => {$(
        impl<P: 'static> ser::$trait for Vector<Node<P>> {
            type Ok = Node<P>;
            type Error = Error;

            fn $method<T: Serialize + ?Sized>(&mut self, member: &T) -> Result<()> {
                self.0.push(Node::of(member));
                Ok(())
            }

            fn end(self) -> Result<Node<P>> {
                Ok(Node::$node(self.0))
            }
        }
    )+};
}

record_members! {
    SerializeSeq::serialize_element => Sequence;
    SerializeTuple::serialize_element => Tuple;
    SerializeTupleStruct::serialize_field => Tuple;
}

impl<P: 'static> ser::SerializeTupleVariant for Named<Node<P>> {
    type Ok = Node<P>;
    type Error = Error;

    fn serialize_field<T: Serialize + ?Sized>(&mut self, member: &T) -> Result<()> {
        self.members.push(Node::of(member));
        Ok(())
    }

    fn end(self) -> Result<Node<P>> {
        Ok(Node::Variant(self.name, Box::new(Node::Tuple(self.members))))
    }
}

impl<P: 'static> ser::SerializeMap for Vector<(Node<P>, Node<P>)> {
    type Ok = Node<P>;
    type Error = Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<()> {
        self.0.push((Node::of(key), Node::Unit));
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<()> {
        self.0.last_mut().ok_or(Cause::Absent)?.1 = Node::of(value);
        Ok(())
    }

    fn end(self) -> Result<Node<P>> {
        Ok(Node::Map(self.0))
    }
}

impl<P: 'static> ser::SerializeStruct for Named<Field<P>> {
    type Ok = Node<P>;
    type Error = Error;

    fn serialize_field<T: Serialize + ?Sized>(&mut self, field: &'static str, value: &T) -> Result<()> {
        self.members.push((field, Node::of(value)));
        Ok(())
    }

    /// A skipped field still claims its name when the element is read.
    fn skip_field(&mut self, field: &'static str) -> Result<()> {
        self.members.push((field, Node::None));
        Ok(())
    }

    fn end(self) -> Result<Node<P>> {
        Ok(Node::Struct(self.name, self.members))
    }
}

impl<P: 'static> ser::SerializeStructVariant for Named<Field<P>> {
    type Ok = Node<P>;
    type Error = Error;

    fn serialize_field<T: Serialize + ?Sized>(&mut self, field: &'static str, value: &T) -> Result<()> {
        ser::SerializeStruct::serialize_field(self, field, value)
    }

    fn skip_field(&mut self, field: &'static str) -> Result<()> {
        ser::SerializeStruct::skip_field(self, field)
    }

    fn end(self) -> Result<Node<P>> {
        Ok(Node::Variant(self.name, Box::new(Node::Struct(self.name, self.members))))
    }
}
