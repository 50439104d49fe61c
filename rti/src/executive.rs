//! Connections, and the federations that they create, join, leave and destroy.

use std::{collections::BTreeMap, sync::Arc};

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use standfast_hla::{
    Call, Callback, ConnectionId, Delivery, Exception, ExceptionKind as Kind, Format, LogicalTime,
    Reply, ResignAction, TimeType, calls,
    fom::{Module, ObjectModel},
};

use crate::{
    Membership, Out, View,
    attendance::Attendance,
    federation::{Federation, extend},
    member::Member,
    now,
    save::Saves,
    windows::Windows,
};

/// The federation executions of one run.
///
/// Feed it every call with [`handle_call`](Self::handle_call) and every model's end with
/// [`handle_disconnect`](Self::handle_disconnect), and pass each connection's deliveries to its
/// LRC in order. The order of its fields, at every depth, is the format of snapshots.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Executive {
    pub(crate) connections: Vec<Connection>,
    pub(crate) federations: BTreeMap<FederationId, Federation>,
    pub(crate) saves: Saves,
    /// Format 1 did not store it.
    #[serde(default = "first_format", skip_serializing_if = "is_first_format")]
    format: Format,
    /// `None` in format 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) windows: Option<Windows>,
    /// `None` without a federation file, and in format 1, where only the file's federation expects
    /// anybody.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) attendance: Option<Attendance>,
}

fn first_format() -> Format {
    Format::V1
}

fn is_first_format(format: &Format) -> bool {
    *format == Format::V1
}

pub(crate) type FederationId = u32;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Connection {
    name: SmolStr,
    pub affiliation: Affiliation,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Affiliation {
    NotYetJoined,
    Joined(FederationId),
    ResignedAt(LogicalTime),
    /// Resigned by another federate, which it may not have heard yet.
    ExpelledAt(LogicalTime),
}

impl Executive {
    /// An executive with one connection per name, numbered in order, and with the federation of the
    /// federation file already created. There, [`Call::Synchronize`] waits for all of them.
    pub fn new(
        connections: &[SmolStr],
        federation: &str,
        model: Arc<ObjectModel>,
        time_type: TimeType,
    ) -> Self {
        let mut federation = Federation::new(federation.into(), model, time_type);
        federation.expected = (0..).map(ConnectionId).take(connections.len()).collect();
        let connect = |name: &SmolStr| Connection {
            name: name.clone(),
            affiliation: Affiliation::NotYetJoined,
        };
        Self {
            connections: connections.iter().map(connect).collect(),
            federations: BTreeMap::from([(0, federation)]),
            saves: Saves::default(),
            format: Format::CURRENT,
            windows: Some(Windows::default()),
            attendance: Some(Attendance::default()),
        }
    }

    /// A new executive that follows the rules of an earlier format, as one of an old run does.
    #[must_use]
    pub fn in_format(self, format: Format) -> Self {
        match format {
            Format::V1 => Self { format, windows: None, attendance: None, ..self },
            Format::V2 => Self { format, ..self },
        }
    }

    /// The object model of the federation file's federation, with any modules added since.
    pub fn object_model(&self, federation: &str) -> Option<&ObjectModel> {
        self.federations.values().find(|it| it.name == federation).map(|it| &*it.model)
    }

    /// The format that the run was started in, whose rules it keeps.
    #[inline]
    pub fn format(&self) -> Format {
        self.format
    }

    /// The same, for connections that create their own federations.
    pub fn without_federations(connections: &[SmolStr]) -> Self {
        let mut executive = Self::new(connections, "", Arc::default(), TimeType::default());
        executive.federations.clear();
        executive.attendance = None;
        executive
    }

    /// Carries out a call, and appends what it causes to `out`.
    ///
    /// A call that [awaits a reply](Call::awaits_reply) gets exactly one, ahead of its other
    /// effects. Only a request for a timed save may have to wait for it. A call about an object
    /// that has been deleted meanwhile is ignored.
    ///
    /// # Errors
    ///
    /// If there is no such connection, or a call that awaits no reply breaks a rule that its caller
    /// should have checked. Nothing has changed then.
    pub fn handle_call(
        &mut self,
        from: ConnectionId,
        call: Call,
        out: &mut Vec<(ConnectionId, Delivery)>,
    ) -> Result<(), Exception> {
        if from.index() >= self.connections.len() {
            return Err(Kind::RTIinternalError.because(format!("there is no connection {from}")));
        }
        let (awaits_reply, start) = (call.awaits_reply(), out.len());
        if self.put_off(from, &call, out) {
            return Ok(());
        }
        let result = match self.saves.is_idle() && !matches!(call, Call::Save(_)) {
            true => self.serve(from, call, out),
            false => self.serve_with_saves(from, call, out),
        };
        if awaits_reply {
            out.insert(start, (from, now(&Callback::Reply(result))));
        } else {
            result?;
        }
        self.tend_windows(start, out);
        Ok(())
    }

    /// The model has ended or is lost for good. If joined it is resigned, by the object model's
    /// automatic resign action, and divests whatever that leaves it. Nobody waits for it any more.
    pub fn handle_disconnect(
        &mut self,
        connection: ConnectionId,
        out: &mut Vec<(ConnectionId, Delivery)>,
    ) {
        self.attendance.iter_mut().for_each(|it| it.note_ended(connection));
        let (connection, start) = (self.saves.aliases.inner(connection), out.len());
        self.resign_lost(connection, out);
        for federation in self.federations.values_mut() {
            federation.stop_waiting_for(connection, out);
        }
        self.log_for_saves(start, out);
        self.follow_up(start, out);
        self.tend_windows(start, out);
    }

    /// The seconds between the periodic updates of its `HLAfederate` object, if `HLAsetTiming` has
    /// asked for them. The executive has no clock, so its caller keeps that time.
    pub fn report_period(&self, connection: ConnectionId) -> Option<u32> {
        let connection = self.saves.aliases.inner(connection);
        self.federation_of(connection)?.report_period(connection)
    }

    /// Its [report period](Self::report_period) has passed.
    pub fn handle_report_period(
        &mut self,
        connection: ConnectionId,
        out: &mut Vec<(ConnectionId, Delivery)>,
    ) {
        let (connection, start) = (self.saves.aliases.inner(connection), out.len());
        if let Ok(federation) = self.joined(connection) {
            federation.reflect_periodic(connection, out);
        }
        self.log_for_saves(start, out);
        self.follow_up(start, out);
    }

    /// The granted time, while joined.
    pub fn time(&self, connection: ConnectionId) -> Option<LogicalTime> {
        Some(self.member(self.saves.aliases.inner(connection))?.clock.time())
    }

    /// How many timestamped messages are queued for it and not yet released.
    pub fn queued(&self, connection: ConnectionId) -> usize {
        self.member(self.saves.aliases.inner(connection))
            .map_or(0, |member| member.mailbox.queued())
    }

    /// Its state and whom it waits for. This looks at every federate: keep it off the hot path.
    pub fn view(&self, connection: ConnectionId) -> View {
        let connection = self.saves.aliases.inner(connection);
        if let Some(Affiliation::ResignedAt(time) | Affiliation::ExpelledAt(time)) =
            self.affiliation(connection)
        {
            return View { membership: Membership::Resigned, time: Some(time), ..View::default() };
        }
        let Some((federation, member)) =
            self.federation_of(connection).zip(self.member(connection))
        else {
            return View::default();
        };
        let view = View {
            membership: Membership::Joined,
            time: Some(member.clock.time()),
            requested: member.requested(),
            lookahead: member.clock.lookahead(),
            regulating: member.clock.is_regulating(),
            constrained: member.clock.is_constrained(),
            runs_ahead: member.lease.is_held(),
            waiting_for_time: federation.holding_back(member),
            waiting_at: federation.waiting_at(connection),
        };
        self.view_with_saves(connection, view)
    }

    pub(crate) fn serve(
        &mut self,
        from: ConnectionId,
        call: Call,
        out: &mut Out,
    ) -> Result<Reply, Exception> {
        match call {
            Call::Record { .. } | Call::EmptyPoll => {}
            Call::CreateFederationExecution { federation, modules, time_type } => {
                self.create(federation, &modules, time_type)?;
            }
            Call::DestroyFederationExecution { federation } => self.destroy(&federation)?,
            Call::JoinFederationExecution { name, federate_type, federation, modules } => {
                return self.join(from, name, federate_type, &federation, &modules, out);
            }
            Call::ResignFederationExecution { action } => {
                self.joined(from)?.check_resign(from, action)?;
                self.resign(from, action, out);
            }
            Call::Abandon => self.resign_lost(from, out),
            Call::ListFederationExecutions => {
                let all = self.federations.values().map(|it| (it.name.clone(), it.time_type));
                let mut all = Vec::from_iter(all);
                all.sort_by(|(a, _), (b, _)| a.cmp(b));
                return Ok(Reply::Federations(all));
            }
            Call::ListFederationExecutionMembers { federation } => {
                let members = self.named(&federation)?.1.members.iter();
                let members = members.map(|it| (it.name.to_string(), it.federate_type.clone()));
                return Ok(Reply::Members(members.collect()));
            }
            calls!(synchronization | save | declaration | directed_declaration)
            | calls!(naming | object | message | transportation | ownership | clock)
            | calls!(time | distribution | support) => {
                return match self.joined(from) {
                    Ok(it) if it.management.is_none() => it.handle_call(from, call, out),
                    _ => self.serve_managed(from, call, out),
                };
            }
        }
        Ok(Reply::Done)
    }

    #[inline(never)]
    fn serve_managed(
        &mut self,
        from: ConnectionId,
        call: Call,
        out: &mut Out,
    ) -> Result<Reply, Exception> {
        if matches!(self.affiliation(from), Some(Affiliation::ExpelledAt(_)))
            && !call.awaits_reply()
        {
            return Ok(Reply::Done);
        }
        let federation = self.joined(from)?;
        let reply = federation.handle_managed(from, call, out)?;
        let ordered = federation.management.as_mut().map(|it| std::mem::take(&mut it.expulsions));
        for (id, action) in ordered.unwrap_or_default() {
            let federation = self.joined(id)?;
            let by = federation.name_of(from.federate())?;
            self.connections[id.index()].affiliation =
                Affiliation::ExpelledAt(federation.resign(id, action, out)?);
            let reason = format!("{by} had it resigned, by HLAresignFederationExecution");
            out.push((id, now(&Callback::FederateResigned { reason })));
        }
        Ok(reply)
    }

    fn resign_lost(&mut self, connection: ConnectionId, out: &mut Out) {
        if let Ok(federation) = self.joined(connection) {
            federation.report_lost(connection, out);
            let action = federation.automatic_resign_action(connection);
            self.resign(connection, action, out);
        }
    }

    fn create(
        &mut self,
        name: String,
        modules: &[Module],
        time_type: TimeType,
    ) -> Result<(), Exception> {
        if self.named(&name).is_ok() {
            let detail = format!("{name:?} exists: join it, or choose another name");
            return Err(Kind::FederationExecutionAlreadyExists.because(detail));
        }
        let model = Arc::new(extend(&ObjectModel::default(), modules)?);
        let id = self.federations.last_key_value().map_or(0, |(id, _)| id + 1);
        let expected = self.note_created(id);
        self.federations
            .insert(id, Federation { expected, ..Federation::new(name, model, time_type) });
        Ok(())
    }

    fn destroy(&mut self, name: &str) -> Result<(), Exception> {
        let (id, _) = self.named(name)?;
        let is_the_files = !self.attendance.as_ref().is_some_and(|it| it.was_created(id));
        let federation = &self.federations[&id];
        // Those yet to join count too, or a quick federate would destroy it under a slow one.
        let expected = federation.expected.iter().copied().filter(|_| is_the_files);
        let users: Vec<_> = federation.members.ids().chain(expected).collect();
        if users.is_empty() {
            self.federations.remove(&id);
            self.attendance.iter_mut().for_each(|it| it.note_destroyed(id));
            return Ok(());
        }
        let names: Vec<_> =
            users.iter().map(|user| &*self.connections[user.index()].name).collect();
        let detail = format!("{} must resign from {name:?} first", names.join(", "));
        Err(Kind::FederatesCurrentlyJoined.because(detail))
    }

    fn join(
        &mut self,
        from: ConnectionId,
        name: SmolStr,
        federate_type: String,
        federation: &str,
        modules: &[Module],
        out: &mut Out,
    ) -> Result<Reply, Exception> {
        if let Some(joined) = self.federation_of(from) {
            let detail = format!("resign from {:?} first", joined.name);
            return Err(Kind::FederateAlreadyExecutionMember.because(detail));
        }
        let name = if name.is_empty() { self.connections[from.index()].name.clone() } else { name };
        let (id, federation) = self.named(federation)?;
        let reply = federation.join(from, name, federate_type, modules, out)?;
        self.connections[from.index()].affiliation = Affiliation::Joined(id);
        self.note_joined(from, id, out);
        Ok(reply)
    }

    fn resign(&mut self, from: ConnectionId, action: ResignAction, out: &mut Out) {
        if let Ok(time) = self.joined(from).and_then(|joined| joined.resign(from, action, out)) {
            self.connections[from.index()].affiliation = Affiliation::ResignedAt(time);
        }
    }

    pub(crate) fn named(
        &mut self,
        name: &str,
    ) -> Result<(FederationId, &mut Federation), Exception> {
        let found = self.federations.iter_mut().find(|(_, federation)| federation.name == name);
        found.map(|(id, federation)| (*id, federation)).ok_or_else(|| {
            Kind::FederationExecutionDoesNotExist.because(format!("create {name:?} first"))
        })
    }

    fn joined(&mut self, connection: ConnectionId) -> Result<&mut Federation, Exception> {
        let federation = match self.affiliation(connection) {
            Some(Affiliation::Joined(id)) => self.federations.get_mut(&id),
            _ => None,
        };
        federation.ok_or_else(crate::member::not_joined)
    }

    pub(crate) fn affiliation(&self, connection: ConnectionId) -> Option<Affiliation> {
        Some(self.connections.get(connection.index())?.affiliation)
    }

    pub(crate) fn federation_of(&self, connection: ConnectionId) -> Option<&Federation> {
        let Affiliation::Joined(id) = self.affiliation(connection)? else { return None };
        self.federations.get(&id)
    }

    pub(crate) fn member(&self, connection: ConnectionId) -> Option<&Member> {
        self.federation_of(connection)?.members.get(connection).ok()
    }
}
