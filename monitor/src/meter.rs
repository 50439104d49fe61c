//! What only the operating system knows of a run.

use std::{
    collections::BTreeMap,
    fs,
    os::unix::fs::MetadataExt,
    path::Path,
    time::{Duration, Instant},
};

use nix::{sys::statvfs::statvfs, time::clock_getcpuclockid};
use standfast_run::{
    Role,
    status::{Activity, RunStatus},
};
use sysinfo::{Pid, ProcessRefreshKind, ProcessStatus, ProcessesToUpdate, System};

/// Measures a run's processes and folder. From its second reading on, it knows shares of a core.
#[derive(Default)]
pub struct Meter {
    last: BTreeMap<u32, (Instant, Duration)>,
}

impl Meter {
    /// Fills in each process's usage, and marks the federates whose models are stopped.
    pub fn read_processes(&mut self, status: &mut RunStatus) {
        let pids: Vec<_> = status.processes.iter().map(|it| Pid::from_u32(it.pid)).collect();
        let Ok(mut system) = System::new() else { return };
        let wanted = ProcessRefreshKind::nothing().without_tasks().with_memory();
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&pids), true, wanted);
        let earlier = std::mem::take(&mut self.last);
        for process in status.processes.iter_mut().filter(|it| it.host.is_none()) {
            let Some(found) = system.process(Pid::from_u32(process.pid)) else { continue };
            process.memory_bytes = Some(found.memory());
            process.paused = matches!(found.status(), ProcessStatus::Stop | ProcessStatus::Tracing);
            if process.paused && process.role == Role::Model {
                let mut federates = status.federates.iter_mut();
                if let Some(its) = federates.find(|it| Some(&it.name) == process.federate.as_ref())
                {
                    its.state = Activity::Paused;
                }
            }
            let Some(used) = processor_time(process.pid) else { continue };
            process.cpu_seconds = Some(used.as_secs_f64());
            process.cpu_percent = earlier.get(&process.pid).map(|(then, before)| {
                used.saturating_sub(*before).div_duration_f64(then.elapsed()) * 100.0
            });
            self.last.insert(process.pid, (Instant::now(), used));
        }
    }

    /// Fills in what the run folder takes, and what is left on its disk.
    pub fn read_disk(folder: &Path, status: &mut RunStatus) {
        status.disk_bytes = Some(bytes_in(folder));
        status.disk_free_bytes = Self::free_bytes(folder);
    }

    /// What this user may still write to the disk that holds `folder`.
    pub fn free_bytes(folder: &Path) -> Option<u64> {
        statvfs(folder)
            .ok()
            .map(|disk| disk.blocks_available().saturating_mul(disk.fragment_size()))
    }
}

/// From the process's clock, since the ticks in `/proc` are too coarse for a short reading.
fn processor_time(pid: u32) -> Option<Duration> {
    let clock = clock_getcpuclockid(nix::unistd::Pid::from_raw(pid as i32)).ok()?;
    clock.now().ok().map(Duration::from)
}

/// Links are not followed.
fn bytes_in(folder: &Path) -> u64 {
    let size = |entry: fs::DirEntry| match entry.metadata() {
        Ok(found) if found.is_dir() => bytes_in(&entry.path()),
        found => found.map_or(0, |found| found.blocks() * 512),
    };
    fs::read_dir(folder).into_iter().flatten().flatten().map(size).sum()
}
