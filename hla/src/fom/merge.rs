//! Merging modules into an object model.

use std::collections::BTreeSet;
use std::fmt::Debug;

use smol_str::SmolStr;

use super::error::Location;
use super::extend::extend;
use super::ledger::{Dispute, Ledger};
use super::module::{Class, Entry, Traits};
use super::standard::{self, INTERACTION_ROOT, OBJECT_ROOT, PRIVILEGE_TO_DELETE, UNSTATED};
use super::{Datatype, FomError, Merged, Module, ObjectModel};
use crate::{DimensionHandle, Order, Transportation};

/// Each costs a search of all interaction classes, for its warning's suggestion.
const MAX_UNKNOWN_DIRECTED: usize = 100;

impl ObjectModel {
    /// This model with `modules` added. Existing handles keep their meaning, and merging a
    /// module again changes nothing. The modules may refer to each other in any order.
    #[doc(hidden)]
    pub fn merge(&self, modules: &[Module]) -> Result<Merged, FomError> {
        let mut model = self.clone();
        let ledger = Ledger::new(std::mem::take(&mut model.origins));
        let mut merge = Merge { model, ledger };
        for pass in [Merge::tables, Merge::classes, Merge::references] {
            for module in modules {
                merge.ledger.turn_to(&module.name);
                pass(&mut merge, module)?;
            }
        }
        let Merge { model, ledger } = merge;
        Ok(Merged { model: Self { origins: ledger.origins, ..model }, warnings: ledger.warnings })
    }
}

struct Merge {
    model: ObjectModel,
    ledger: Ledger,
}

/// The first pass: everything but classes.
impl Merge {
    fn tables(&mut self, module: &Module) -> Result<(), FomError> {
        self.ledger.warnings.extend_from_slice(&module.warnings);
        for Entry { name, place, value } in &module.dimensions {
            let handle = self.model.ensure_dimension(name);
            if value.is_some() && !handle.is_implied() {
                let slot = &mut self.model.dimensions[handle.0].upper_bound;
                let fact = format!("the upper bound of dimension {name}");
                self.ledger.settle((&fact, *place, Dispute::Refuse), slot, *value, stated)?;
            }
        }
        for (space, dimensions) in &module.spaces {
            unite(self.model.spaces.entry(space.clone()).or_default(), dimensions.iter().cloned());
        }
        module.datatypes.iter().try_for_each(|datatype| self.datatype(datatype))?;
        if let Some(Entry { place, value, .. }) = &module.time {
            let claim = ("the time representation", *place, Dispute::Refuse);
            self.ledger.settle(claim, &mut self.model.time, Some(value.clone()), stated)?;
        }
        for Entry { name, place, value } in &module.update_rates {
            let claim = (&*format!("the update rate {name}"), *place, Dispute::KeepFirst);
            let slot = self.model.update_rates.entry(name.clone()).or_default();
            self.ledger.settle(claim, slot, *value, f64::to_string)?;
        }
        self.switches(module)?;
        module.tags.iter().try_for_each(|table| self.tags(table))
    }

    fn datatype(&mut self, Entry { name, place, value }: &Entry<Datatype>) -> Result<(), FomError> {
        if let Some(standard) = standard::DATATYPES.get(name) {
            if standard != value {
                let text =
                    format!("datatype {name} is {value} here; the standard's holds: {standard}");
                self.ledger.warn(*place, text);
            }
            return Ok(());
        }
        let fact = format!("datatype {name}");
        let first = self.ledger.state(&fact, *place).unwrap_or_default();
        let known = self.model.datatypes.entry(name.clone()).or_insert_with(|| value.clone());
        extend(known, value)
            .map_err(|(here, there)| self.ledger.conflict(&fact, *place, here, there, &first))
    }

    fn switches(&mut self, module: &Module) -> Result<(), FomError> {
        let switches = &mut self.model.switches;
        for Entry { name, place, value } in &module.switches {
            let claim = (&*format!("the switch {name}"), *place, Dispute::KeepFirst);
            let slot = switches.stated.entry(name.clone()).or_default();
            self.ledger.settle(claim, slot, *value, bool::to_string)?;
        }
        let Some(Entry { place, value, .. }) = module.resign_action else { return Ok(()) };
        let claim = ("the switch automaticResignAction", place, Dispute::KeepFirst);
        self.ledger.settle(claim, &mut switches.automatic_resign_action, Some(value), stated)
    }

    fn tags(&mut self, table: &Entry<Vec<Entry<SmolStr>>>) -> Result<(), FomError> {
        let (here, there) =
            if table.value.is_empty() { ("empty", "filled") } else { ("filled", "empty") };
        self.ledger.state(&format!("{here} tags"), table.place);
        if let Some(other) = self.ledger.origin(&format!("{there} tags")) {
            let text = format!("the tags table is {here} here but {there} at {other}");
            self.ledger.warn(table.place, format!("{text}; the filled one holds"));
        }
        for Entry { name, place, value } in &table.value {
            let claim = (&*format!("{name} in the tags table"), *place, Dispute::KeepFirst);
            let slot = self.model.tags.entry(name.clone()).or_default();
            self.ledger.settle(claim, slot, value.clone(), SmolStr::to_string)?;
        }
        Ok(())
    }
}

/// The second pass: classes and their members. A module may repeat the MIM and add to it, but the
/// traits of its standard members hold, since the RTI encodes by them.
impl Merge {
    fn classes(&mut self, module: &Module) -> Result<(), FomError> {
        module.objects.iter().try_for_each(|class| self.object_class(class))?;
        module.interactions.iter().try_for_each(|class| self.interaction_class(class))
    }

    fn object_class(&mut self, class: &Class) -> Result<(), FomError> {
        let handle = self.model.ensure_object_class(&class.name);
        let dimensions = self.dimensions(&class.value.traits, class.place);
        unite(&mut self.model.objects[handle.0].dimensions, dimensions);
        for Entry { name, place, value } in &class.value.members {
            let dimensions = self.dimensions(value, *place);
            let attribute = self.model.ensure_attribute(handle, name);
            if attribute.is_implied() {
                continue;
            }
            let attribute = &mut self.model.attributes[attribute.0];
            let mut subject = Subject {
                ledger: &mut self.ledger,
                name: format!("attribute {}.{name}", class.name),
                place: *place,
                predefined: class.name == OBJECT_ROOT && name == PRIVILEGE_TO_DELETE,
            };
            subject.datatype(value, &mut attribute.datatype)?;
            subject.delivery(value, &mut attribute.order, &mut attribute.transportation)?;
            unite(&mut attribute.dimensions, dimensions);
        }
        Ok(())
    }

    fn interaction_class(&mut self, class: &Class) -> Result<(), FomError> {
        let handle = self.model.ensure_interaction_class(&class.name);
        let dimensions = self.dimensions(&class.value.traits, class.place);
        let known = &mut self.model.interactions[handle.0];
        let mut subject = Subject {
            ledger: &mut self.ledger,
            name: format!("interaction class {}", class.name),
            place: class.place,
            predefined: class.name == INTERACTION_ROOT,
        };
        if !handle.is_implied() {
            subject.delivery(&class.value.traits, &mut known.order, &mut known.transportation)?;
        }
        unite(&mut known.dimensions, dimensions);
        for Entry { name, place, value } in &class.value.members {
            let parameter = self.model.ensure_parameter(handle, name);
            if parameter.is_implied() {
                continue;
            }
            let name = format!("parameter {}.{name}", class.name);
            Subject { ledger: &mut self.ledger, name, place: *place, predefined: false }
                .datatype(value, &mut self.model.parameters[parameter.0].datatype)?;
        }
        Ok(())
    }

    fn dimensions(&mut self, traits: &Traits, place: Location) -> Vec<DimensionHandle> {
        let mut handles = Vec::new();
        for name in &traits.dimensions {
            if let Some(space) = self.model.spaces.get(name) {
                handles
                    .extend(space.iter().filter_map(|name| self.model.dimension_names.get(name)));
                continue;
            }
            let is_declared = self.model.dimension_names.contains_key(name);
            let handle = self.model.ensure_dimension(name);
            if !is_declared && !handle.is_implied() {
                self.ledger.warn(place, format!("no module declares dimension {name}"));
            }
            handles.push(handle);
        }
        handles
    }
}

/// The third pass: what can only be judged once every module is in.
impl Merge {
    fn references(&mut self, module: &Module) -> Result<(), FomError> {
        self.dangling_datatypes(module);
        let mut unknown = 0;
        for class in &module.objects {
            let handle = self.model.ensure_object_class(&class.name);
            for name in &class.value.directed {
                match self.model.interaction_class_handle(name) {
                    Ok(directed) => {
                        let class = &mut self.model.objects[handle.0];
                        unite(&mut class.directed_interactions, [directed]);
                    }
                    Err(_) if unknown == MAX_UNKNOWN_DIRECTED => {
                        let cause =
                            format!("more than {unknown} directed interactions are unknown");
                        let remedy = "add the module that declares them";
                        return Err(FomError::at(&module.name, class.place, cause, remedy));
                    }
                    Err(error) => {
                        unknown += 1;
                        self.ledger.warn(class.place, error.detail);
                    }
                }
            }
            let model = &self.model;
            warn_of_hiding(&mut self.ledger, class, |name| {
                let mut ancestors = model.object_lineage(handle).skip(1);
                ancestors.any(|class| model.objects[class.0].by_name.contains_key(name))
            });
        }
        for class in &module.interactions {
            let handle = self.model.ensure_interaction_class(&class.name);
            let model = &self.model;
            warn_of_hiding(&mut self.ledger, class, |name| {
                let mut ancestors = model.interaction_lineage(handle).skip(1);
                ancestors.any(|c| model.interactions[c.0].by_name.contains_key(name))
            });
        }
        Ok(())
    }

    fn dangling_datatypes(&mut self, module: &Module) {
        let classes = module.objects.iter().chain(&module.interactions);
        let members = (classes.flat_map(|class| &class.value.members)).filter_map(|member| {
            Some((member.value.datatype.as_ref()?, &member.name, member.place))
        });
        let parts = module.datatypes.iter().flat_map(|user| {
            let merged = self.model.datatype(&user.name).map(Datatype::references);
            merged.into_iter().flatten().map(|name| (name, &user.name, user.place))
        });
        let rows = (module.tags.iter().flat_map(|table| &table.value).chain(&module.time))
            .map(|row| (&row.value, &row.name, row.place));
        let mut reported = BTreeSet::new();
        for (name, user, place) in members.chain(parts).chain(rows) {
            if name == UNSTATED {
                self.ledger.warn(place, format!("{user} does not name the datatype of a part"));
            } else if self.model.datatype(name).is_none() && reported.insert(name) {
                let text = format!("no module defines datatype {name}, which {user} uses");
                self.ledger.warn(place, format!("{text}; add the module that does"));
            }
        }
    }
}

fn warn_of_hiding(ledger: &mut Ledger, class: &Class, is_inherited: impl Fn(&str) -> bool) {
    for member in class.value.members.iter().filter(|member| is_inherited(&member.name)) {
        let text = format!("{}.{} hides an inherited name; rename it", class.name, member.name);
        ledger.warn(member.place, text);
    }
}

/// One declaration of a class or a member, whose traits are compared with earlier ones.
struct Subject<'a> {
    ledger: &'a mut Ledger,
    name: String,
    place: Location,
    /// Editors fill in the predefined items as they please, which must not keep modules apart.
    predefined: bool,
}

impl Subject<'_> {
    fn datatype(&mut self, traits: &Traits, slot: &mut Option<SmolStr>) -> Result<(), FomError> {
        self.settle("datatype", slot, traits.datatype.clone().map(Some), stated)
    }

    fn delivery(
        &mut self,
        traits: &Traits,
        order: &mut Order,
        transportation: &mut Transportation,
    ) -> Result<(), FomError> {
        self.settle("order", order, traits.order, plain)?;
        self.settle("transportation", transportation, traits.transportation, plain)
    }

    fn settle<T: PartialEq>(
        &mut self,
        aspect: &str,
        slot: &mut T,
        value: Option<T>,
        show: fn(&T) -> String,
    ) -> Result<(), FomError> {
        let Some(value) = value else { return Ok(()) };
        let dispute = if self.predefined { Dispute::KeepFirst } else { Dispute::Refuse };
        let fact = format!("the {aspect} of {}", self.name);
        self.ledger.settle((&fact, self.place, dispute), slot, value, show)
    }
}

/// Adds `more` to a sorted list without duplicates.
fn unite<T: Ord>(list: &mut Vec<T>, more: impl IntoIterator<Item = T>) {
    list.extend(more);
    list.sort();
    list.dedup();
}

fn plain(value: &impl Debug) -> String {
    format!("{value:?}")
}

fn stated(value: &Option<impl Debug>) -> String {
    value.as_ref().map_or_else(|| UNSTATED.to_owned(), plain)
}
