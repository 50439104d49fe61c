//! Checks of the results files, whose columns are `time,what,from,stream,number,race`.

use std::collections::BTreeMap;

use super::{Failure, Property};
use crate::plan::{Plan, Stay};

/// In `what`, how a message was received. In `stream`, how it was sent.
pub const ORDERED: &str = "ordered";
pub const UNORDERED: &str = "unordered";
/// The other values of `what`.
pub const GRANT: &str = "grant";
pub const SENT: &str = "sent";
/// A restore has undone all rows but the first `number`.
pub const REWIND: &str = "rewind";
/// Ends a row whose place or content depends on a race.
pub const RACY: &str = "racy";

/// A file without the rows that restores have undone.
pub fn lasting(file: &str) -> String {
    let mut rows = Vec::new();
    for row in file.split_inclusive('\n') {
        let mut cells = row.split(',').skip(1);
        let rewinds = cells.next() == Some(REWIND);
        match cells.nth(2).filter(|_| rewinds).and_then(|it| it.parse::<usize>().ok()) {
            Some(kept) => rows.truncate(1 + kept),
            None => rows.push(row),
        }
    }
    rows.concat()
}

pub fn compare(plan: &Plan, calm: &[String], disturbed: &[String]) -> Result<(), Failure> {
    fn exact(file: &str) -> impl Iterator<Item = Option<&str>> {
        let rows = file.split_inclusive('\n').filter(|row| !row.trim_end().ends_with(RACY));
        rows.map(Some).chain([None])
    }
    for ((role, calm), disturbed) in plan.roles.iter().zip(calm).zip(disturbed) {
        if let Some((was, is)) = exact(calm).zip(exact(disturbed)).find(|(was, is)| was != is) {
            let why = format!("{} recorded {is:?} instead of {was:?}", role.name);
            return Err(Property::IdenticalResults.broken(why));
        }
    }
    Ok(())
}

/// The numbers in one file, by `what`, `from` and `stream`.
type Numbers<'a> = BTreeMap<[&'a str; 3], Vec<u64>>;

fn parse(file: &str) -> Result<Numbers<'_>, Failure> {
    let mut numbers = Numbers::new();
    for row in file.lines().skip(1) {
        let mut cells = row.split(',').skip(1);
        let mut read = || {
            let key = [cells.next()?, cells.next()?, cells.next()?];
            Some((key, cells.next()?.parse().ok()?))
        };
        let garbled = || Property::IdenticalResults.broken(format!("a row reads {row:?}"));
        let (key, number) = read().ok_or_else(garbled)?;
        numbers.entry(key).or_default().push(number);
    }
    Ok(numbers)
}

/// Compares what each federate recorded as received with what each other recorded as sent,
/// but for those that were `lost`.
pub fn check_messages(plan: &Plan, files: &[String], lost: &[String]) -> Result<(), Failure> {
    let files = files.iter().map(|file| parse(file)).collect::<Result<Vec<_>, _>>()?;
    let federates = || plan.roles.iter().zip(&files).filter(|(it, _)| !lost.contains(&it.name));
    for ((sender, sent), stream) in federates().flat_map(|it| [(it, ORDERED), (it, UNORDERED)]) {
        let Some(&[count]) = sent.get(&[SENT, "", stream]).map(Vec::as_slice) else {
            let why = format!("{} did not record its count of messages once", sender.name);
            return Err(Property::IdenticalResults.broken(why));
        };
        for (receiver, got) in federates().filter(|(it, _)| it.name != sender.name) {
            let by = |order| {
                got.get(&[order, sender.name.as_str(), stream]).cloned().unwrap_or_default()
            };
            let (mut ordered, unordered) = (by(ORDERED), by(UNORDERED));
            let in_order = unordered.is_sorted();
            // Those who leave early miss messages of later times, which may have been sent first.
            let gapless = receiver.stay != Stay::JoinsLate && ordered.is_empty();
            let complete = receiver.stay == Stay::Throughout && sender.stay != Stay::JoinsLate;
            ordered.extend(unordered);
            ordered.sort_unstable();
            let (all, len) = (ordered, if receiver.subscribes { count } else { 0 });
            let right = in_order
                && all.is_sorted_by(|a, b| a < b)
                && all.last().is_none_or(|last| *last < len)
                && (!gapless || all.last().is_none_or(|last| last + 1 == all.len() as u64))
                && (!complete || all.len() as u64 == len);
            if !right {
                return Err(Property::ExactlyOnce.broken(format!(
                    "of {count} {stream} messages from {}, {} got {:?} and {:?}",
                    sender.name,
                    receiver.name,
                    by(ORDERED),
                    by(UNORDERED)
                )));
            }
        }
    }
    Ok(())
}
