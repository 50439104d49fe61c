//! Dimensions, and the regions that are made of them.

use pyo3::prelude::*;
use standfast_virtual_fed::{
    RegionHandle,
    hla::{DimensionHandle, FederateHandle, ServiceGroup},
};

use crate::{
    arguments::{Key, Set, choose},
    error::Result,
    federate::Services,
};

#[pymethods]
impl Services {
    /// Creates a region. Set its range in each of its dimensions, and commit it, before using it.
    fn create_region(&self, dimensions: Set<Key>) -> Result<u64> {
        Ok(self.lock()?.create_region(&dimensions)?.0)
    }

    /// Sets a region's range in one dimension, from `lower` to just before `upper`. It takes effect
    /// when the region is committed.
    fn set_range_bounds(&self, region: u64, dimension: Key, lower: u64, upper: u64) -> Result<()> {
        Ok(self.lock()?.set_range_bounds(RegionHandle(region), dimension, lower..upper)?)
    }

    /// The bounds last set, whether committed or not.
    fn get_range_bounds(&self, region: u64, dimension: Key) -> Result<(u64, u64)> {
        let range = self.lock()?.get_range_bounds(RegionHandle(region), dimension)?;
        Ok((range.start, range.end))
    }

    /// Makes the ranges of these regions take effect, all at once.
    fn commit_region_modifications(&self, regions: Set<u64>) -> Result<()> {
        Ok(self.lock()?.commit_region_modifications(&handles(regions))?)
    }

    /// Deletes a region that no subscription or association uses.
    fn delete_region(&self, region: u64) -> Result<()> {
        Ok(self.lock()?.delete_region(RegionHandle(region))?)
    }

    /// The dimensions that a region was created with.
    fn get_dimension_handle_set(&self, region: u64) -> Result<Vec<u32>> {
        Ok(numbers(self.lock()?.get_dimension_handle_set(RegionHandle(region))?))
    }

    /// The handle of a dimension.
    fn get_dimension_handle(&self, name: &str) -> Result<u32> {
        Ok(self.lock()?.get_dimension_handle(name)?.0)
    }

    /// The name of a dimension.
    fn get_dimension_name(&self, handle: u32) -> Result<String> {
        Ok(self.lock()?.get_dimension_name(DimensionHandle(handle))?.into())
    }

    /// Where a dimension's ranges must end: its declared bound, or else 2**32 - 1.
    fn get_dimension_upper_bound(&self, dimension: Key) -> Result<u64> {
        Ok(self.lock()?.get_dimension_upper_bound(dimension)?)
    }

    /// The dimensions available to any attribute of a class.
    fn get_available_dimensions_for_object_class(&self, object_class: Key) -> Result<Vec<u32>> {
        Ok(numbers(self.lock()?.get_available_dimensions_for_object_class(object_class)?))
    }

    /// The dimensions available to one attribute of a class.
    fn get_available_dimensions_for_class_attribute(
        &self,
        object_class: Key,
        attribute: Key,
    ) -> Result<Vec<u32>> {
        Ok(numbers(
            self.lock()?.get_available_dimensions_for_class_attribute(object_class, attribute)?,
        ))
    }

    /// The dimensions available to an interaction class.
    fn get_available_dimensions_for_interaction_class(
        &self,
        interaction_class: Key,
    ) -> Result<Vec<u32>> {
        Ok(numbers(self.lock()?.get_available_dimensions_for_interaction_class(interaction_class)?))
    }

    /// The point of a group, such as "time_management", in the dimension HLAserviceGroup.
    fn normalize_service_group(&self, group: &str) -> Result<u64> {
        let group = choose("service group", group, &ServiceGroup::ALL)?;
        Ok(self.lock()?.normalize_service_group(group)?)
    }

    /// A federate's point in the dimension HLAfederate.
    fn normalize_federate_handle(&self, handle: u32) -> Result<u64> {
        Ok(self.lock()?.normalize_federate_handle(FederateHandle(handle))?)
    }

    /// A number below 2**32 - 1 for an object class, which no other has.
    fn normalize_object_class_handle(&self, object_class: Key) -> Result<u64> {
        Ok(self.lock()?.normalize_object_class_handle(object_class)?)
    }

    /// A number below 2**32 - 1 for an interaction class, which no other has.
    fn normalize_interaction_class_handle(&self, interaction_class: Key) -> Result<u64> {
        Ok(self.lock()?.normalize_interaction_class_handle(interaction_class)?)
    }

    /// A number below 2**32 - 1 for a known object, the same in every federate.
    fn normalize_object_instance_handle(&self, instance: Key<u64>) -> Result<u64> {
        self.about(instance, |fed, object| Ok(fed.normalize_object_instance_handle(object)?))
    }
}

pub fn handles(regions: Set<u64>) -> Vec<RegionHandle> {
    regions.0.into_iter().map(RegionHandle).collect()
}

fn numbers(dimensions: Vec<DimensionHandle>) -> Vec<u32> {
    dimensions.into_iter().map(|dimension| dimension.0).collect()
}
