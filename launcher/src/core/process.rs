//! One process of a model, here or under an agent on another host.

use std::time::Duration;

use standfast_cluster::End;
use standfast_hla::ConnectionId;
use standfast_run::Cause;
use standfast_supervisor::control::{Failure, describe_exit};

use super::{Action, ChildId, Core, LastWords, Place};

const SIGKILL: i32 = 9;

pub struct Process<C> {
    pub child: ChildId,
    pub place: Place,
    /// A remote model's host and its process id there, once it has started.
    pub abroad: Option<(String, u32)>,
    /// Set once it has knocked.
    pub control: Option<C>,
    pub started: Duration,
    /// The launcher has killed it, for this reason.
    pub condemned: Option<&'static str>,
}

impl<C> Process<C> {
    /// Its agent has started it. The user knows the host by the name in the file, if there is one.
    pub fn note_start(&mut self, host: String, pid: u32) {
        self.abroad = Some((self.place.host().map_or(host, Into::into), pid));
    }

    /// Such as "on node7".
    pub fn whereabouts(&self) -> String {
        self.abroad
            .as_ref()
            .map_or_else(|| self.place.to_string(), |(host, _)| format!("on {host}"))
    }

    /// What its `end` amounts to. `None` for exit status 0.
    pub fn failure(&self, now: Duration, end: &End) -> Option<Failure> {
        let at = self.whereabouts();
        let lost = |since, cause, detail: String| Failure {
            killed: true,
            ..Failure::at(since, cause, detail)
        };
        Some(match *end {
            End::Exited(status) if status.success() => return None,
            // So a shell or a container's wrapper says that a signal has ended the model.
            End::Exited(status) if let Some(code @ 129..160) = status.code() => Failure {
                killed: code - 128 == SIGKILL,
                ..Failure::at(now, Cause::Crash, describe_exit(status))
            },
            End::Exited(status) => match Failure::from_exit(now, status) {
                crash @ Failure { cause: Cause::Crash, .. } => crash,
                other => Failure { cause: Cause::CriticalException, ..other },
            },
            End::Silent(silence) => {
                let seconds = silence.as_secs_f64();
                let detail = format!(
                    "no answer from its agent {at} for {seconds:.1} s; the limit is \
                     runtime.host_timeout"
                );
                lost(now.saturating_sub(silence), Cause::TimeOut, detail)
            }
            End::Abandoned(status) => {
                let (carrier, exit) = (self.place.carrier(), describe_exit(status));
                // What a shell and `srun` give for a program that does not exist.
                let absent = if carrier == "ssh" { 127 } else { 2 };
                let detail = match self.abroad {
                    Some(_) => format!("its agent {at} is gone; {carrier}: {exit}"),
                    None if status.code() == Some(absent) => format!(
                        "{carrier}: {exit}; install Standfast there, and give its path as the \
                         federate's `agent`"
                    ),
                    None => format!("{carrier}: {exit}"),
                };
                lost(now, Cause::Crash, detail)
            }
            End::Fenced => lost(now, Cause::Crash, "it was fenced off".into()),
        })
    }

    /// Where and how it has ended, with the end of the log that is likely to say why.
    pub fn explain(&self, end: &End, words: &LastWords) -> String {
        let failure = self.failure(self.started, end);
        let how = failure.map_or("exit status 0".into(), |failure| failure.detail);
        let log = if matches!(end, End::Exited(_)) { &words.stderr } else { &words.launch };
        format!("{} ({how}){log}", self.whereabouts())
    }
}

impl<C: Clone> Core<C> {
    /// Has a process of a model started at `place`.
    pub(super) fn spawn_model(&mut self, federate: ConnectionId, place: Place) -> Process<C> {
        let child = self.new_child();
        // After a false start any node will do, since there may be no other.
        let choosy = !self.models[federate.index()].places.has_false_start();
        let avoid = if choosy { self.lost_nodes.names() } else { Vec::new() };
        self.span(federate).in_scope(|| tracing::info!("starting a process {place}"));
        self.act(Action::StartModel { child, federate, place: place.clone(), avoid });
        Process { child, place, abroad: None, control: None, started: self.now, condemned: None }
    }

    pub(super) fn span(&self, id: ConnectionId) -> tracing::Span {
        tracing::info_span!("federate", name = self.name(id))
    }
}
