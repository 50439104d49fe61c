//! Object management: objects, updates and interactions.

use pyo3::{prelude::*, types::PyMapping};
use standfast_hla::Format;
use standfast_virtual_fed::{
    Dispatch, Member, Named,
    encoding::{Encode, Raw},
    hla::{InteractionClassHandle, ParameterHandle, fom::ObjectModel},
};

use crate::{
    arguments::{At, Key, Set, Time, dispatch},
    error::Result,
    federate::Services,
    values::Codec,
};

#[pymethods]
impl Services {
    /// Asks for a name. A callback says whether this federate got it.
    fn reserve_object_instance_name(&self, name: &str) -> Result<()> {
        Ok(self.lock()?.reserve_object_instance_name(name)?)
    }

    /// Gives a reserved name back.
    fn release_object_instance_name(&self, name: &str) -> Result<()> {
        Ok(self.lock()?.release_object_instance_name(name)?)
    }

    /// Registers an object of a published class, and owns its published attributes.
    fn register_object_instance(&self, object_class: Key) -> Result<u64> {
        Ok(self.lock()?.register_object_instance(object_class)?.0)
    }

    /// Registers an object under a name that this federate has reserved.
    fn register_object_instance_with_name(&self, object_class: Key, name: &str) -> Result<u64> {
        Ok(self.lock()?.register_object_instance_with_name(object_class, name)?.0)
    }

    /// Sends new values of attributes that this federate owns, stamped with `time` if given.
    #[pyo3(signature = (instance, values, time = None, tag = None))]
    fn update_attribute_values(
        &self,
        instance: Key<u64>,
        values: &Bound<'_, PyMapping>,
        time: Option<At>,
        tag: Option<&[u8]>,
    ) -> Result<()> {
        let mut fed = self.lock()?;
        let object = instance.object(&fed)?;
        let (model, class) = (fed.object_model()?, fed.get_known_object_class_handle(object)?);
        let (mut codec, mut encoded) = (Codec::new(values.py(), model), Vec::new());
        for (key, value) in entries(values)? {
            let handle = key.resolve_in(model, class)?;
            let attribute = model.attribute(handle)?;
            let name = format_args!("{}.{}", model.object_class(class)?.name, attribute.name);
            encoded
                .push((handle, Raw(codec.encode(&name, attribute.datatype.as_deref(), &value)?)));
        }
        Ok(fed.update_attribute_values(object, &borrow(&encoded), dispatch(time, tag))?)
    }

    /// Sends an interaction of a published class, stamped with `time` if given.
    #[pyo3(signature = (interaction_class, values = None, time = None, tag = None))]
    fn send_interaction(
        &self,
        interaction_class: Key,
        values: Option<&Bound<'_, PyMapping>>,
        time: Option<At>,
        tag: Option<&[u8]>,
    ) -> Result<()> {
        let mut fed = self.lock()?;
        let (class, encoded) = encode_parameters(fed.object_model()?, interaction_class, values)?;
        Ok(fed.send_interaction(class, &borrow(&encoded), dispatch(time, tag))?)
    }

    /// The same in timestamp order, whatever the class's, if `time` allows that.
    #[pyo3(signature = (interaction_class, values, time))]
    fn _send_in_order(
        &self,
        interaction_class: Key,
        values: Option<&Bound<'_, PyMapping>>,
        time: Time,
    ) -> Result<()> {
        let mut fed = self.lock()?;
        let (class, encoded) = encode_parameters(fed.object_model()?, interaction_class, values)?;
        let at = Dispatch::from(time);
        let at = if fed.format() == Format::V1 { at } else { at.ordered() };
        Ok(fed.send_interaction(class, &borrow(&encoded), at)?)
    }

    /// Deletes an object whose privilege to delete this federate owns.
    #[pyo3(signature = (instance, time = None, tag = None))]
    fn delete_object_instance(
        &self,
        instance: Key<u64>,
        time: Option<At>,
        tag: Option<&[u8]>,
    ) -> Result<()> {
        self.about(instance, |fed, object| {
            Ok(fed.delete_object_instance(object, dispatch(time, tag))?)
        })
    }

    /// Asks the owners of an object's attributes to update them.
    #[pyo3(signature = (instance, attributes, tag = None))]
    fn request_attribute_value_update(
        &self,
        instance: Key<u64>,
        attributes: Set<Key>,
        tag: Option<&[u8]>,
    ) -> Result<()> {
        let mut fed = self.lock()?;
        let object = instance.object(&fed)?;
        Ok(fed.request_attribute_value_update(object, &attributes, tag.unwrap_or_default())?)
    }

    /// Asks the owners to update these attributes of every object of a class.
    #[pyo3(signature = (object_class, attributes, tag = None))]
    fn request_class_attribute_value_update(
        &self,
        object_class: Key,
        attributes: Set<Key>,
        tag: Option<&[u8]>,
    ) -> Result<()> {
        Ok(self.lock()?.request_class_attribute_value_update(
            object_class,
            &attributes,
            tag.unwrap_or_default(),
        )?)
    }

    /// Asks for several names. A callback says whether this federate got all of them, or none.
    fn reserve_multiple_object_instance_names(&self, names: Set<String>) -> Result<()> {
        Ok(self.lock()?.reserve_multiple_object_instance_names(&texts(&names))?)
    }

    /// Gives several reserved names back.
    fn release_multiple_object_instance_names(&self, names: Set<String>) -> Result<()> {
        Ok(self.lock()?.release_multiple_object_instance_names(&texts(&names))?)
    }

    /// Forgets an object of which this federate owns nothing. It is discovered again at once if the
    /// subscriptions still cover it.
    fn local_delete_object_instance(&self, instance: Key<u64>) -> Result<()> {
        self.about(instance, |fed, object| Ok(fed.local_delete_object_instance(object)?))
    }
}

pub fn encode_parameters(
    model: &ObjectModel,
    interaction_class: Key,
    values: Option<&Bound<'_, PyMapping>>,
) -> Result<(InteractionClassHandle, Vec<(ParameterHandle, Raw)>)> {
    let class: InteractionClassHandle = interaction_class.resolve(model)?;
    let Some(values) = values else { return Ok((class, Vec::new())) };
    let (mut codec, mut encoded) = (Codec::new(values.py(), model), Vec::new());
    for (key, value) in entries(values)? {
        let handle = key.resolve_in(model, class)?;
        let parameter = model.parameter(handle)?;
        let name = format_args!("{}.{}", model.interaction_class(class)?.name, parameter.name);
        encoded.push((handle, Raw(codec.encode(&name, parameter.datatype.as_deref(), &value)?)));
    }
    Ok((class, encoded))
}

fn texts(names: &[String]) -> Vec<&str> {
    names.iter().map(String::as_str).collect()
}

fn entries<'py>(values: &Bound<'py, PyMapping>) -> PyResult<Vec<(Key, Bound<'py, PyAny>)>> {
    values.items()?.extract()
}

pub fn borrow<Handle: Copy>(encoded: &[(Handle, Raw)]) -> Vec<(Handle, &dyn Encode)> {
    encoded.iter().map(|(handle, bytes)| (*handle, bytes as &dyn Encode)).collect()
}
