//! Data distribution management: subscribing, updating and sending with regions.

use pyo3::{prelude::*, types::PyMapping};
use standfast_virtual_fed::RegionHandle;

use super::{
    object::{borrow, encode_parameters},
    regions::handles,
};
use crate::{
    arguments::{At, Key, Set, dispatch},
    error::Result,
    federate::Services,
};

/// Attributes, each with a region.
type Pairs = Set<(Key, u64)>;

fn typed(pairs: Pairs) -> Vec<(Key, RegionHandle)> {
    pairs.0.into_iter().map(|(attribute, region)| (attribute, RegionHandle(region))).collect()
}

#[pymethods]
impl Services {
    /// Registers an object whose attributes are associated with regions from the start.
    fn register_object_instance_with_regions(
        &self,
        object_class: Key,
        pairs: Pairs,
    ) -> Result<u64> {
        Ok(self.lock()?.register_object_instance_with_regions(object_class, &typed(pairs))?.0)
    }

    /// The same, under a name that this federate has reserved.
    fn register_object_instance_with_name_and_regions(
        &self,
        object_class: Key,
        pairs: Pairs,
        name: &str,
    ) -> Result<u64> {
        let mut fed = self.lock()?;
        Ok(fed.register_object_instance_with_name_and_regions(object_class, &typed(pairs), name)?.0)
    }

    /// Adds regions to those that attributes are updated in.
    fn associate_regions_for_updates(&self, instance: Key<u64>, pairs: Pairs) -> Result<()> {
        self.about(instance, |fed, object| {
            Ok(fed.associate_regions_for_updates(object, &typed(pairs))?)
        })
    }

    /// Ends associations. An attribute that has none left is updated everywhere.
    fn unassociate_regions_for_updates(&self, instance: Key<u64>, pairs: Pairs) -> Result<()> {
        self.about(instance, |fed, object| {
            Ok(fed.unassociate_regions_for_updates(object, &typed(pairs))?)
        })
    }

    /// Asks for the attributes that are updated in a region which overlaps theirs in `pairs`.
    fn subscribe_object_class_attributes_with_regions(
        &self,
        object_class: Key,
        pairs: Pairs,
    ) -> Result<()> {
        let mut fed = self.lock()?;
        Ok(fed.subscribe_object_class_attributes_with_regions(object_class, &typed(pairs))?)
    }

    /// The same, without causing relevance advisories at the publishers.
    fn subscribe_object_class_attributes_passively_with_regions(
        &self,
        object_class: Key,
        pairs: Pairs,
    ) -> Result<()> {
        let mut fed = self.lock()?;
        Ok(fed.subscribe_object_class_attributes_passively_with_regions(
            object_class,
            &typed(pairs),
        )?)
    }

    /// Stops subscribing to attributes in these regions.
    fn unsubscribe_object_class_attributes_with_regions(
        &self,
        object_class: Key,
        pairs: Pairs,
    ) -> Result<()> {
        let mut fed = self.lock()?;
        Ok(fed.unsubscribe_object_class_attributes_with_regions(object_class, &typed(pairs))?)
    }

    /// Asks for the interactions that are sent with a region which overlaps one of `regions`.
    fn subscribe_interaction_class_with_regions(
        &self,
        interaction_class: Key,
        regions: Set<u64>,
    ) -> Result<()> {
        let mut fed = self.lock()?;
        Ok(fed.subscribe_interaction_class_with_regions(interaction_class, &handles(regions))?)
    }

    /// The same, without causing relevance advisories at the publishers.
    fn subscribe_interaction_class_passively_with_regions(
        &self,
        interaction_class: Key,
        regions: Set<u64>,
    ) -> Result<()> {
        let mut fed = self.lock()?;
        Ok(fed.subscribe_interaction_class_passively_with_regions(
            interaction_class,
            &handles(regions),
        )?)
    }

    /// Stops subscribing to an interaction class in these regions.
    fn unsubscribe_interaction_class_with_regions(
        &self,
        interaction_class: Key,
        regions: Set<u64>,
    ) -> Result<()> {
        let mut fed = self.lock()?;
        Ok(fed.unsubscribe_interaction_class_with_regions(interaction_class, &handles(regions))?)
    }

    /// Sends an interaction to those who subscribe in an overlapping region, or without one.
    #[pyo3(signature = (interaction_class, values, regions, time = None, tag = None))]
    fn send_interaction_with_regions(
        &self,
        interaction_class: Key,
        values: Option<&Bound<'_, PyMapping>>,
        regions: Set<u64>,
        time: Option<At>,
        tag: Option<&[u8]>,
    ) -> Result<()> {
        let (mut fed, at) = (self.lock()?, dispatch(time, tag));
        let (class, encoded) = encode_parameters(fed.object_model()?, interaction_class, values)?;
        Ok(fed.send_interaction_with_regions(class, &borrow(&encoded), &handles(regions), at)?)
    }

    /// Asks the owners to update the attributes whose regions overlap theirs in `pairs`.
    #[pyo3(signature = (object_class, pairs, tag = None))]
    fn request_attribute_value_update_with_regions(
        &self,
        object_class: Key,
        pairs: Pairs,
        tag: Option<&[u8]>,
    ) -> Result<()> {
        let (mut fed, tag) = (self.lock()?, tag.unwrap_or_default());
        Ok(fed.request_attribute_value_update_with_regions(object_class, &typed(pairs), tag)?)
    }

    /// Whether events tell the regions that they were sent with.
    fn get_convey_region_designator_sets_switch(&self) -> Result<bool> {
        Ok(self.lock()?.get_convey_region_designator_sets_switch()?)
    }

    /// Has events tell their `regions`, or not.
    fn set_convey_region_designator_sets_switch(&self, on: bool) -> Result<()> {
        Ok(self.lock()?.set_convey_region_designator_sets_switch(on)?)
    }
}
