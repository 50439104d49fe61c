//! The supply chain as one sequential event-list simulation, which shares no code with the
//! runtime or the example: what each model must be handed, and what it must record.

use std::collections::BTreeMap;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::harness::Site;

pub const FEDERATES: [&str; 3] = ["agent", "factory", "transport"];

/// Checks every event, grant and recorded row of a finished `Plan::supply_chain(days)`.
#[track_caller]
pub fn assert_matches(site: &Site, days: u32, policy: &str) {
    let reference = Reference::simulate(days, policy);
    reference.assert_results(site);
    for federate in FEDERATES {
        let trace = site.read(&format!("traces/{federate}"));
        // In which advance a discovery comes is a race.
        let (discoveries, seen): (Vec<_>, _) =
            trace.lines().partition(|it| it.starts_with("DiscoverObjectInstance"));
        assert_eq!(discoveries.len(), usize::from(federate != "agent"), "{discoveries:?}");
        assert_lines(&format!("the callbacks of {federate}"), &seen, &reference.traces[federate]);
    }
}

#[track_caller]
fn assert_lines(what: &str, seen: &[&str], expected: &[String]) {
    for index in 0..seen.len().max(expected.len()) {
        let expected = expected.get(index).map(String::as_str);
        assert_eq!(seen.get(index).copied(), expected, "line {} of {what}", index + 1);
    }
}

enum Message {
    Order { index: i64, size: i64 },
    Products { index: i64, amount: i64 },
    Report { index: i64, status: &'static str },
}

#[derive(Default)]
pub struct Reference {
    traces: BTreeMap<&'static str, Vec<String>>,
    rows: BTreeMap<&'static str, Vec<String>>,
    /// By timestamp in half days, then sender, then sending order.
    pending: BTreeMap<(i64, &'static str, usize), Message>,
    sent: usize,
    capacity: i64,
    backlog: i64,
}

impl Reference {
    pub fn simulate(days: u32, policy: &str) -> Self {
        let mut world = Self { capacity: 40, ..Self::default() };
        world.record("agent", "time,order,size,arrives".into());
        world.record("factory", "time,event,order,size,days,cost".into());
        world.record("transport", "time,order,amount,arrives".into());
        let (mut sizes, mut trips) = (generator("agent"), generator("transport"));
        let mut orders = (0..).map(|placed: i64| (placed + 1, placed * 360 / 239 + 1)).peekable();
        for today in 1..=i64::from(days) {
            while let Some((index, _)) = orders.next_if(|(_, day)| *day == today) {
                let size = sizes.random_range(20..=90_i32).into();
                world.send(2 * today + 3, "agent", Message::Order { index, size });
                world.record("agent", format!("{today},{index},{size},{}.5", today + 1));
            }
            world.backlog = (world.backlog - world.capacity).max(0);
            while let Some(next) = world.pending.first_entry().filter(|it| it.key().0 <= 2 * today)
            {
                let ((half_days, ..), message) = next.remove_entry();
                world.deliver(today, half_days as f64 / 2.0, message, policy, &mut trips);
            }
            FEDERATES.into_iter().for_each(|name| world.trace(name, format!("grant {today}")));
        }
        world
    }

    /// Checks the results files alone, for runs whose models leave no whole trace.
    #[track_caller]
    pub fn assert_results(&self, site: &Site) {
        for (federate, rows) in &self.rows {
            let results = site.results(federate);
            let lines: Vec<_> = results.split_terminator('\n').collect();
            assert_lines(&format!("the results of {federate}"), &lines, rows);
        }
    }

    fn deliver(&mut self, today: i64, at: f64, it: Message, policy: &str, trips: &mut impl Rng) {
        match it {
            Message::Order { index, size } => {
                let values = format!("Index={index:08x}, Size={size:08x}");
                self.trace("factory", format!("Order from agent at {at}: {values}"));
                let (days, cost) = self.book(size, policy);
                self.send(2 * (today + days), "factory", Message::Products { index, amount: size });
                self.record("factory", format!("{today},order,{index},{size},{days},{cost}"));
            }
            Message::Products { index, amount } => {
                let date = at.to_bits();
                let values = format!("Amount={amount:08x}, Index={index:08x}, Date={date:016x}");
                self.trace("transport", format!("Products from factory at {at}: {values}"));
                let trip = i64::from(trips.random_range(1..=4_i32));
                let status = if trip == 4 { "delayed" } else { "delivered" };
                self.send(2 * (today + trip), "transport", Message::Report { index, status });
                self.record("transport", format!("{today},{index},{amount},{}", today + trip));
            }
            Message::Report { index, status } => {
                let text: String = status.bytes().map(|letter| format!("{letter:04x}")).collect();
                let values = format!("Index={index:08x}, Status={:08x}{text}", status.len());
                self.trace("factory", format!("deliveryReport from transport at {at}: {values}"));
                self.record("factory", format!("{today},{status},{index},,,"));
            }
        }
    }

    /// The days and the cost of an order, worked out a unit and a day at a time.
    fn book(&mut self, size: i64, policy: &str) -> (i64, i64) {
        let (mut cost, mut overtime) = (0, 0);
        for _ in 0..size {
            cost += 10;
            match policy {
                _ if self.backlog < 2 * self.capacity => self.backlog += 1,
                "overtime" if overtime < self.capacity => {
                    (overtime, cost) = (overtime + 1, cost + 5);
                }
                "subcontract" => cost += 8,
                "expand" => {
                    (self.capacity, self.backlog) = (self.capacity + 1, self.backlog + 1);
                    cost += 60;
                }
                _ => self.backlog += 1,
            }
        }
        let days = (1..).find(|days| days * self.capacity >= self.backlog).unwrap();
        (days, cost + 2 * size * (days - 2).max(0))
    }

    fn send(&mut self, half_days: i64, sender: &'static str, message: Message) {
        self.sent += 1;
        self.pending.insert((half_days, sender, self.sent), message);
    }

    fn trace(&mut self, federate: &'static str, line: String) {
        self.traces.entry(federate).or_default().push(line);
    }

    fn record(&mut self, federate: &'static str, row: String) {
        self.rows.entry(federate).or_default().push(row);
    }
}

/// A federate's generator for `seed = 1`. Stored runs depend on it, so this also pins it: four
/// lanes of FNV-1a.
fn generator(federate: &str) -> ChaCha8Rng {
    let mut seed = [0; 32];
    for lane in 0..4 {
        let mut hash = 0xcbf2_9ce4_8422_2325_u64;
        for byte in [&[lane as u8], b"1/".as_slice(), federate.as_bytes()].concat() {
            hash = (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        }
        seed[8 * lane..][..8].copy_from_slice(&hash.to_le_bytes());
    }
    ChaCha8Rng::from_seed(seed)
}
