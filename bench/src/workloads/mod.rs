//! The table of workloads. A new one is a row here, and a function that adds its figures.

mod cluster;
mod cost;
pub(crate) mod speed;
mod swap;
mod watch;

use anyhow::{Context, Result};

use crate::{Figures, Lab};
use speed::Speed;

/// Something that `bench` can measure.
#[derive(Clone, Copy)]
pub struct Workload {
    pub(crate) name: &'static str,
    /// Whether plain `bench` runs it.
    plain: bool,
    pub(crate) method: Method,
}

#[derive(Clone, Copy)]
pub(crate) enum Method {
    /// One figure from one run.
    Speed(Speed),
    Other(fn(&Lab, &mut Figures) -> Result<()>),
}

const fn speed(name: &'static str, plain: bool, speed: Speed) -> Workload {
    Workload { name, plain, method: Method::Speed(speed) }
}

const WORKLOADS: &[Workload] = &[
    speed("latency-100", true, Speed::Latency { bytes: 100 }),
    speed("latency-1000", true, Speed::Latency { bytes: 1000 }),
    speed("latency-10000", true, Speed::Latency { bytes: 10_000 }),
    speed("grants-2", true, Speed::Grants { federates: 2 }),
    speed("grants-3", true, Speed::Grants { federates: 3 }),
    speed("grants-12", true, Speed::Grants { federates: 12 }),
    speed("python", false, Speed::PythonGrants),
    speed("updates", true, Speed::Updates),
    speed("tcp-latency", false, Speed::TcpLatency),
    speed("tcp-grants", false, Speed::TcpGrants),
    Workload { name: "swap", plain: true, method: Method::Other(swap::stall) },
    Workload { name: "advance", plain: false, method: Method::Other(cost::advance) },
    Workload { name: "overhead", plain: false, method: Method::Other(cost::overhead) },
    Workload { name: "idle", plain: false, method: Method::Other(cost::idle) },
    Workload { name: "watch-steps", plain: false, method: Method::Other(watch::steps) },
    Workload { name: "watch-grants", plain: false, method: Method::Other(watch::grants) },
    Workload { name: "scale-federates", plain: false, method: Method::Other(cost::federates) },
    Workload { name: "scale-objects", plain: false, method: Method::Other(cost::objects) },
    Workload { name: "scale-regions", plain: false, method: Method::Other(cost::regions) },
    Workload { name: "remote-step", plain: false, method: Method::Other(cluster::remote_step) },
    Workload {
        name: "remote-updates",
        plain: false,
        method: Method::Other(cluster::remote_updates),
    },
    Workload { name: "supervisor", plain: false, method: Method::Other(cluster::supervisor) },
];

impl Workload {
    /// The workloads that `names` ask for: each is a workload, the part of several before the
    /// hyphen, or `all`. No names mean those of plain `bench`. The one that needs Python is
    /// among `all` only `with_python`.
    pub fn select(names: &[String], with_python: bool) -> Result<Vec<Self>, String> {
        let asks = |name: &str, it: &Self| {
            let possible = with_python || !matches!(it.method, Method::Speed(Speed::PythonGrants));
            (name == "all" && possible)
                || name == it.name
                || it.name.split('-').next() == Some(name)
        };
        if let Some(name) = names.iter().find(|name| !WORKLOADS.iter().any(|it| asks(name, it))) {
            let known: Vec<_> = WORKLOADS.iter().map(|it| it.name).collect();
            return Err(format!("there is no workload `{name}`; choose from {}", known.join(", ")));
        }
        let wanted = |it: &&Self| match names {
            [] => it.plain,
            names => names.iter().any(|name| asks(name, it)),
        };
        Ok(WORKLOADS.iter().filter(wanted).copied().collect())
    }

    pub(crate) fn run(&self, lab: &Lab, figures: &mut Figures) -> Result<()> {
        (lab.host.say)(&format!("measuring {}", self.name));
        match self.method {
            Method::Speed(speed) => speed.run(lab).map(|value| figures.add(&speed.key(), value)),
            Method::Other(run) => run(lab, figures),
        }
        .with_context(|| format!("the workload {} failed", self.name))
    }
}

/// Runs `workloads` in turn, `repeat` times over.
pub fn measure(lab: &Lab, workloads: &[Workload], repeat: u32) -> Result<Figures> {
    let mut figures = Figures::default();
    for _ in 0..repeat {
        workloads.iter().try_for_each(|workload| workload.run(lab, &mut figures))?;
    }
    Ok(figures)
}
