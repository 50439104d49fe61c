//! Ownership management.

use pyo3::prelude::*;

use crate::{
    arguments::{Key, Set, attribute_names},
    error::Result,
    federate::Services,
};

#[pymethods]
impl Services {
    /// Gives attributes up at once. A federate that is acquiring them gets them; otherwise they are
    /// unowned, and offered to those that publish them.
    #[pyo3(signature = (instance, attributes, tag = None))]
    fn unconditional_attribute_ownership_divestiture(
        &self,
        instance: Key<u64>,
        attributes: Set<Key>,
        tag: Option<&[u8]>,
    ) -> Result<()> {
        self.about(instance, |fed, object| {
            Ok(fed.unconditional_attribute_ownership_divestiture(
                object,
                &attributes,
                tag.unwrap_or_default(),
            )?)
        })
    }

    /// Offers attributes, and keeps them until it confirms. `requestDivestitureConfirmation` says
    /// that somebody wants them.
    #[pyo3(signature = (instance, attributes, tag = None))]
    fn negotiated_attribute_ownership_divestiture(
        &self,
        instance: Key<u64>,
        attributes: Set<Key>,
        tag: Option<&[u8]>,
    ) -> Result<()> {
        self.about(instance, |fed, object| {
            Ok(fed.negotiated_attribute_ownership_divestiture(
                object,
                &attributes,
                tag.unwrap_or_default(),
            )?)
        })
    }

    /// Hands offered attributes over, after `requestDivestitureConfirmation`.
    #[pyo3(signature = (instance, attributes, tag = None))]
    fn confirm_divestiture(
        &self,
        instance: Key<u64>,
        attributes: Set<Key>,
        tag: Option<&[u8]>,
    ) -> Result<()> {
        self.about(instance, |fed, object| {
            Ok(fed.confirm_divestiture(object, &attributes, tag.unwrap_or_default())?)
        })
    }

    /// Refuses `requestAttributeOwnershipRelease`, which ends the others' acquisitions.
    #[pyo3(signature = (instance, attributes, tag = None))]
    fn attribute_ownership_release_denied(
        &self,
        instance: Key<u64>,
        attributes: Set<Key>,
        tag: Option<&[u8]>,
    ) -> Result<()> {
        self.about(instance, |fed, object| {
            Ok(fed.attribute_ownership_release_denied(
                object,
                &attributes,
                tag.unwrap_or_default(),
            )?)
        })
    }

    /// Asks for published attributes, and has their owners asked to release them. They are this
    /// federate's once it has taken `attributeOwnershipAcquisitionNotification`.
    #[pyo3(signature = (instance, attributes, tag = None))]
    fn attribute_ownership_acquisition(
        &self,
        instance: Key<u64>,
        attributes: Set<Key>,
        tag: Option<&[u8]>,
    ) -> Result<()> {
        self.about(instance, |fed, object| {
            Ok(fed.attribute_ownership_acquisition(object, &attributes, tag.unwrap_or_default())?)
        })
    }

    /// Asks for those of the attributes that are unowned or on offer. For the others it gets
    /// `attributeOwnershipUnavailable`.
    #[pyo3(signature = (instance, attributes, tag = None))]
    fn attribute_ownership_acquisition_if_available(
        &self,
        instance: Key<u64>,
        attributes: Set<Key>,
        tag: Option<&[u8]>,
    ) -> Result<()> {
        self.about(instance, |fed, object| {
            Ok(fed.attribute_ownership_acquisition_if_available(
                object,
                &attributes,
                tag.unwrap_or_default(),
            )?)
        })
    }

    /// Withdraws an offer.
    fn cancel_negotiated_attribute_ownership_divestiture(
        &self,
        instance: Key<u64>,
        attributes: Set<Key>,
    ) -> Result<()> {
        self.about(instance, |fed, object| {
            Ok(fed.cancel_negotiated_attribute_ownership_divestiture(object, &attributes)?)
        })
    }

    /// Withdraws a request for attributes, unless it has been met.
    fn cancel_attribute_ownership_acquisition(
        &self,
        instance: Key<u64>,
        attributes: Set<Key>,
    ) -> Result<()> {
        self.about(instance, |fed, object| {
            Ok(fed.cancel_attribute_ownership_acquisition(object, &attributes)?)
        })
    }

    /// Asks who owns attributes: `informAttributeOwnership` or `attributeIsNotOwned` answers.
    fn query_attribute_ownership(&self, instance: Key<u64>, attributes: Set<Key>) -> Result<()> {
        self.about(instance, |fed, object| Ok(fed.query_attribute_ownership(object, &attributes)?))
    }

    /// Hands over those of the attributes that another federate is acquiring, and returns their
    /// names.
    #[pyo3(signature = (instance, attributes, tag = None))]
    fn attribute_ownership_divestiture_if_wanted(
        &self,
        instance: Key<u64>,
        attributes: Set<Key>,
        tag: Option<&[u8]>,
    ) -> Result<Vec<String>> {
        self.about(instance, |fed, object| {
            let tag = tag.unwrap_or_default();
            let lost = fed.attribute_ownership_divestiture_if_wanted(object, &attributes, tag)?;
            Ok(attribute_names(fed.object_model()?, &lost))
        })
    }

    /// Whether this federate owns an attribute, going by the callbacks that it has taken.
    fn is_attribute_owned_by_federate(&self, instance: Key<u64>, attribute: Key) -> Result<bool> {
        self.about(instance, |fed, object| {
            Ok(fed.is_attribute_owned_by_federate(object, attribute)?)
        })
    }
}
