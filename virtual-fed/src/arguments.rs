//! The forms that arguments may take.

use standfast_hla::{
    AttributeHandle, DimensionHandle, Exception, InteractionClassHandle, LogicalTime,
    ObjectClassHandle, ParameterHandle, RetractionHandle, encoding::Encode, fom::ObjectModel,
};

/// A class or a dimension, given by its name or by its handle. Handles spare a look-up on every call.
pub trait Named<Handle> {
    #[doc(hidden)]
    fn resolve(&self, model: &ObjectModel) -> Result<Handle, Exception>;
}

/// An attribute or parameter of a class, given by its name or by its handle.
pub trait Member<Class, Handle> {
    #[doc(hidden)]
    fn resolve_in(&self, model: &ObjectModel, class: Class) -> Result<Handle, Exception>;
    /// The handle, if that is known without the class.
    #[doc(hidden)]
    fn handle(&self) -> Option<Handle> {
        None
    }
}

macro_rules! lookups {
    (@named $class:ty, $find:ident: $($name:ty),*) => {$(
        impl Named<$class> for $name {
            fn resolve(&self, model: &ObjectModel) -> Result<$class, Exception> {
                model.$find(self)
            }
        }
    )*};
    (@member $class:ty, $member:ty, $find:ident: $($name:ty),*) => {$(
        impl Member<$class, $member> for $name {
            fn resolve_in(&self, model: &ObjectModel, class: $class) -> Result<$member, Exception> {
                model.$find(class, self)
            }
        }
    )*};
    ($class:ty, $find_class:ident) => {
        impl Named<$class> for $class {
            #[inline]
            fn resolve(&self, _: &ObjectModel) -> Result<$class, Exception> {
                Ok(*self)
            }
        }

        lookups!(@named $class, $find_class: &str, &String, String);
    };
    ($class:ty, $find_class:ident, $member:ty, $find_member:ident) => {
        lookups!($class, $find_class);

        impl Member<$class, $member> for $member {
            #[inline]
            fn resolve_in(&self, _: &ObjectModel, _: $class) -> Result<$member, Exception> {
                Ok(*self)
            }

            #[inline]
            fn handle(&self) -> Option<$member> {
                Some(*self)
            }
        }

        lookups!(@member $class, $member, $find_member: &str, &String, String);
    };
}

lookups!(DimensionHandle, dimension_handle);
lookups!(ObjectClassHandle, object_class_handle, AttributeHandle, attribute_handle);
lookups!(InteractionClassHandle, interaction_class_handle, ParameterHandle, parameter_handle);

/// The values of a message that has none. A bare `&[]` would not say whether names or handles are
/// meant, and does not compile.
pub const NO_VALUES: &[(&str, &dyn Encode)] = &[];

/// The timestamp and the tag of a message. A time converts into one, and so does `None`, for a
/// message without a timestamp, and a [`RetractionHandle`], for one that may be retracted.
///
/// A timestamped message is sent in timestamp order if its sender regulates and the object model
/// asks for that order.
#[derive(Clone, Debug, Default)]
pub struct Dispatch {
    pub(crate) time: Option<LogicalTime>,
    pub(crate) tag: Vec<u8>,
    pub(crate) retraction: Option<RetractionHandle>,
    pub(crate) ordered: bool,
}

impl Dispatch {
    /// The same, with a user-supplied tag.
    pub fn tagged(self, tag: impl Into<Vec<u8>>) -> Self {
        Self { tag: tag.into(), ..self }
    }

    /// The same, in timestamp order if its time allows that, whatever order is preferred.
    #[doc(hidden)]
    pub fn ordered(self) -> Self {
        Self { ordered: true, ..self }
    }
}

impl From<Option<LogicalTime>> for Dispatch {
    fn from(time: Option<LogicalTime>) -> Self {
        Self { time, ..Self::default() }
    }
}

impl From<RetractionHandle> for Dispatch {
    fn from(handle: RetractionHandle) -> Self {
        Self { time: Some(handle.time), retraction: Some(handle), ..Self::default() }
    }
}

macro_rules! times {
    ($($time:ty),*) => {$(
        impl From<$time> for Dispatch {
            fn from(time: $time) -> Self {
                Some(LogicalTime::from(time)).into()
            }
        }
    )*};
}

times!(LogicalTime, f64, i64, i32);
