//! A random federation, and the settings that it runs with.

use std::time::Duration;

use standfast_hla::{AdvanceKind, LogicalTime, TimeType};
use standfast_run::federation::{Federate, Federation, LaunchBy, OnFailure, Placement};

use crate::dice::Dice;

#[derive(Clone, Debug)]
pub struct Plan {
    pub seed: u64,
    pub roles: Vec<Role>,
    pub time_type: TimeType,
    pub ring_bytes: usize,
    pub buffer_bytes: usize,
    pub segment_bytes: u64,
    pub windows: bool,
}

/// What one model does. Times are in ticks, which both time types hold exactly.
#[derive(Clone, Debug)]
pub struct Role {
    pub name: String,
    pub time_type: TimeType,
    pub stay: Stay,
    /// Set if it regulates.
    pub lookahead: Option<usize>,
    pub constrained: bool,
    pub asynchronous: bool,
    pub subscribes: bool,
    pub coupled: bool,
    pub requests: &'static [AdvanceKind],
    pub rounds: usize,
    pub longest_step: usize,
    /// The odds, each round, that it does anything but advance.
    pub busy_odds: usize,
    /// The most messages in a round, and the most bytes in one.
    pub burst: usize,
    pub payload_bytes: usize,
    /// Set if it waits for grants by polling.
    pub poll_timeout: Option<Duration>,
    /// The odds, each round, of a checkpoint and of computing for a long time.
    pub checkpoint_odds: usize,
    pub dawdle_odds: usize,
    pub services: Services,
    pub on_failure: OnFailure,
    pub max_restarts: Option<u32>,
    /// It prints why it fails.
    pub explains_failures: bool,
    /// None for a local model.
    pub hosts: &'static [&'static str],
}

/// The groups of services that a federation uses besides the core. All its roles agree.
#[derive(Clone, Copy, Debug)]
pub struct Services {
    pub ownership: bool,
    pub retraction: bool,
    pub sundries: bool,
    pub saves: bool,
    pub regions: bool,
    pub management: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stay {
    /// It gets every message of those who were there from the start.
    Throughout,
    ResignsEarly,
    /// When it joins is a race, so all that it gets is, and it sends only in receive order.
    JoinsLate,
}

impl Plan {
    pub fn random(seed: u64, dice: &mut Dice) -> Self {
        let time_type = dice.pick(&[TimeType::Float64, TimeType::Integer64]);
        let ring_bytes = dice.pick(&[32, 128, 512, 512, 4096, 4096, 65536, 65536]);
        // The published bound holds only if all regulate, and collection needs all to checkpoint.
        let (all_timed, all_checkpoint) = (dice.one_in(3), dice.one_in(2));
        let rounds = dice.pick(&[2, 5, 8, 12, 20]);
        // Enough to make a model wait for acknowledgements.
        let heavy = ring_bytes == 65536 && dice.one_in(40);
        // Long lookaheads and little to say, so that models spend their time in windows.
        let roomy = dice.one_in(3);
        let lookaheads = if roomy { [2, 7, 20, 20, 60] } else { [0, 0, 1, 2, 7] };
        let [ownership, retraction, sundries, saves] = [2; 4].map(|odds| dice.one_in(odds));
        // Counting for the management object model makes a run several times as slow.
        let [regions, management] = [3, 8].map(|odds| dice.one_in(odds));
        let services = Services { ownership, retraction, sundries, saves, regions, management };
        // The checks of these services expect every federate to see them through.
        let may_lose = !(ownership || retraction || saves || regions || management);
        let policies = match dice.below(3) {
            _ if may_lose && dice.one_in(4) => &[OnFailure::Resign][..],
            _ if may_lose => &[OnFailure::Restart, OnFailure::Resign],
            0 => &[OnFailure::Restart, OnFailure::Restart, OnFailure::Stop],
            _ => &[OnFailure::Restart],
        };
        let role = |index: usize| Role {
            // Not in the order of their connections, since names order simultaneous events.
            name: format!("{}{index}", dice.pick(&["a", "b", "c"])),
            time_type,
            stay: match dice.below(8) {
                0 if index > 0 => Stay::JoinsLate,
                1 => Stay::ResignsEarly,
                _ => Stay::Throughout,
            },
            lookahead: (all_timed || !dice.one_in(4)).then(|| dice.pick(&lookaheads)),
            constrained: all_timed || !dice.one_in(4),
            asynchronous: dice.one_in(4),
            subscribes: !dice.one_in(5),
            coupled: dice.one_in(4),
            requests: match retraction && dice.one_in(4) {
                true => &[AdvanceKind::FlushQueue, AdvanceKind::Time],
                false => dice.pick(&[
                    &[AdvanceKind::Time][..],
                    &[AdvanceKind::NextMessage],
                    &[AdvanceKind::Time, AdvanceKind::NextMessage],
                ]),
            },
            rounds: (1 + rounds / 2 + dice.below(rounds)) * if roomy { 3 } else { 1 },
            busy_odds: if roomy { dice.pick(&[2, 4, 8]) } else { 1 },
            longest_step: dice.pick(&[1, 3, 8]),
            burst: dice.pick(&[0, 1, 1, 2, 4]),
            payload_bytes: match heavy {
                true => 150_000,
                false => dice.pick(&[0, 30, 600, 3000]).min(4 * ring_bytes),
            },
            poll_timeout: dice.one_in(5).then(|| Duration::from_millis(dice.pick(&[30, 200]))),
            checkpoint_odds: match all_checkpoint || dice.one_in(2) {
                true => dice.pick(&[1, 2, 5]),
                false => 0,
            },
            dawdle_odds: dice.pick(&[0, 0, 3, 10]),
            services,
            on_failure: dice.pick(policies),
            max_restarts: dice.pick(&[None, None, None, Some(0), Some(1), Some(4)]),
            explains_failures: dice.one_in(2),
            hosts: dice.pick(&[&[][..], &[], &["north"], &["north", "south"]]),
        };
        let mut roles: Vec<_> = (0..5).map(role).collect();
        roles.truncate(dice.pick(&[2, 2, 2, 3, 3, 3, 4, 5]));
        Self {
            seed,
            roles,
            time_type,
            ring_bytes,
            buffer_bytes: dice.pick(&[64, 300, 2000, 10_000, 1 << 20]),
            segment_bytes: dice.pick(&[1, 1, 1, 20_000, 1 << 20]),
            windows: !dice.one_in(8),
        }
    }

    /// What its federation file would say.
    pub fn federation(&self) -> Federation {
        let federate = |role: &Role| Federate {
            on_failure: role.on_failure,
            max_restarts: role.max_restarts,
            coupled: role.coupled,
            placement: Placement {
                launch: if role.hosts.is_empty() { LaunchBy::Local } else { LaunchBy::Ssh },
                hosts: role.hosts.iter().map(|host| host.to_string()).collect(),
                ..Placement::default()
            },
            ..Federate::new(role.name.clone(), vec!["model".into()])
        };
        let mut federation =
            Federation::new("simulated".into(), self.roles.iter().map(federate).collect());
        federation.network.listen = Some("anywhere:0".into());
        let runtime = &mut federation.runtime;
        (runtime.buffer_bytes, runtime.segment_bytes) =
            (self.buffer_bytes as u64, self.segment_bytes);
        runtime.windows = self.windows;
        runtime.supervisor_timeout = 1.0;
        federation
    }
}

impl Role {
    pub fn restart_limit(&self) -> u32 {
        self.max_restarts.unwrap_or(Federate::DEFAULT_MAX_RESTARTS)
    }

    pub fn flushes(&self) -> bool {
        self.requests.contains(&AdvanceKind::FlushQueue)
    }

    /// Whether its grants depend on how far the others happen to be.
    pub fn is_racy(&self) -> bool {
        self.stay == Stay::JoinsLate || self.flushes()
    }

    fn ticks_per_unit(&self) -> f64 {
        if self.time_type == TimeType::Float64 { 4.0 } else { 1.0 }
    }

    pub fn time(&self, ticks: usize) -> LogicalTime {
        match self.time_type {
            TimeType::Float64 => (ticks as f64 / self.ticks_per_unit()).into(),
            TimeType::Integer64 => (ticks as i64).into(),
        }
    }

    pub fn ticks(&self, time: f64) -> usize {
        (time * self.ticks_per_unit()) as usize
    }
}
