//! Which edits to a federation could change its results.

use std::{collections::BTreeSet, fmt::Debug};

use serde_json::Value;
use standfast_flow::PART_PARAMETER;
use standfast_hla::LogicalTime;

use super::{Federate, Federation, Params};

impl Federation {
    /// What changed from `self` to `other` that could change results, in words.
    ///
    /// The object model is left to the caller, since its content counts and its path does not.
    pub fn differences(&self, other: &Self) -> Vec<String> {
        let mut found = Vec::new();
        found.extend(change("the name", &self.name, &other.name));
        found.extend(change("`time`", self.time_type.name(), other.time_type.name()));
        // Format 1 stored the nearest float, and its models still get that.
        let as_stored = |end: LogicalTime| match self.end_time {
            Some(LogicalTime::Float(old)) if old == end.as_f64() => old.into(),
            _ => end,
        };
        let ends = [self.end_time, other.end_time.map(as_stored)];
        let [old_end, new_end] = ends.map(|end| end.map(|end| serde_json::json!(end)));
        found.extend(value_change("`end_time`", old_end.as_ref(), new_end.as_ref()));
        let [old_saves, new_saves] =
            [self, other].map(|it| it.saves.as_ref().map(|path| path.to_string_lossy().into()));
        found.extend(value_change("`saves`", old_saves.as_ref(), new_saves.as_ref()));
        found.extend(change("`journal`", self.runtime.journal, other.runtime.journal));
        found.extend(param_changes("", &self.params, &other.params));

        for old in &self.federates {
            let owner = format!(" of federate {:?}", old.name);
            let Some(new) = other.federate(&old.name) else {
                found.push(format!("federate {:?} was removed", old.name));
                continue;
            };
            found.extend(change(&format!("the command{owner}"), &old.command, &new.command));
            let [was, is] = [old, new].map(|it| it.foreign.map_or("native", |_| "fedpro"));
            found.extend(change(&format!("the protocol{owner}"), was, is));
            found.extend(param_changes(&owner, &old.params, &new.params));
        }
        let added = other.federates.iter().filter(|new| self.federate(&new.name).is_none());
        found.extend(added.map(|new| format!("federate {:?} was added", new.name)));
        let (old_order, new_order) = (self.names_also_in(other), other.names_also_in(self));
        found.extend(change("the order of the federates", old_order, new_order));
        found
    }

    fn federate(&self, name: &str) -> Option<&Federate> {
        self.federates.iter().find(|federate| federate.name == name)
    }

    fn names_also_in(&self, other: &Self) -> Vec<&str> {
        let names = self.federates.iter().map(|federate| federate.name.as_str());
        names.filter(|name| other.federate(name).is_some()).collect()
    }
}

fn change<T: PartialEq + Debug>(what: &str, old: T, new: T) -> Option<String> {
    (old != new).then(|| format!("{what} changed from {old:?} to {new:?}"))
}

fn value_change(what: &str, old: Option<&Value>, new: Option<&Value>) -> Option<String> {
    let show = |value: Option<&Value>| value.map_or("unset".into(), Value::to_string);
    (old != new).then(|| format!("{what} changed from {} to {}", show(old), show(new)))
}

fn param_changes(owner: &str, old: &Params, new: &Params) -> Vec<String> {
    let keys: BTreeSet<_> = old.keys().chain(new.keys()).collect();
    let change = |key: &String| match key == PART_PARAMETER {
        true => (old.get(key) != new.get(key)).then(|| format!("the flow model{owner} changed")),
        false => value_change(&format!("parameter {key:?}{owner}"), old.get(key), new.get(key)),
    };
    keys.into_iter().filter_map(change).collect()
}
