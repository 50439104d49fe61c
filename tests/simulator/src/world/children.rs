//! The models' processes, and the news that the launcher gets of them.

use std::{
    collections::VecDeque, os::unix::process::ExitStatusExt, process::ExitStatus, time::Duration,
};

use standfast_cluster::End;
use standfast_launcher::core::{ChildId, Excerpt, Input, LastWords, ModelNews, Place};

use super::{Outcome, World};
use crate::{Path, model, process::Process};

pub const KILLED: i32 = 9;
const INTERRUPTED: i32 = 2;
const EXIT_1: i32 = 1 << 8;
const SSH_FAILED: i32 = 255 << 8;

pub struct Child {
    pub id: ChildId,
    /// Its federate's.
    pub index: usize,
    pub remote: bool,
    /// `None` once it has ended.
    pub process: Option<Process>,
    pub news: VecDeque<ModelNews<ChildId>>,
    /// Its link holds callbacks that the journal has lost, and which the witness must not see.
    pub misled: bool,
    understudy: bool,
}

impl Child {
    pub fn is_runnable(&self) -> bool {
        !self.misled && self.process.as_ref().is_some_and(Process::is_runnable)
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.process.as_ref().filter(|_| !self.misled)?.deadline()
    }

    pub fn poll_news(&mut self) -> Option<Input<ChildId>> {
        Some(Input::Model(self.id, self.news.pop_front()?))
    }

    /// Whether it has ended, and the launcher has heard so.
    pub fn is_forgotten(&self) -> bool {
        self.process.is_none() && self.news.is_empty()
    }
}

pub fn exited(status: i32) -> End {
    End::Exited(ExitStatus::from_raw(status))
}

impl World<'_> {
    pub(super) fn start_model(
        &mut self,
        id: ChildId,
        index: usize,
        place: &Place,
        understudy: bool,
    ) {
        let (remote, news) = (*place != Place::Local, VecDeque::new());
        let mut child = Child { id, index, remote, process: None, news, misled: false, understudy };
        if remote && self.dead_hosts > 0 {
            self.dead_hosts -= 1;
            let end = End::Abandoned(ExitStatus::from_raw(SSH_FAILED));
            child.news.push_back(ModelNews::Ended(end, LastWords::default()));
            self.children.push(child);
            return self.reach(Path::FalseStart);
        }
        if remote {
            child.news.push_back(ModelNews::Started { host: place.to_string(), pid: 1 });
        }
        child.news.push_back(ModelNews::Knocked(Ok(id)));
        self.witness.borrow_mut().owners.note_start(id, understudy);
        let (seed, role, witness) =
            (self.plan.seed, self.plan.roles[index].clone(), self.witness.clone());
        let body = move |system| model::run(system, seed, (index, id), role, witness);
        child.process = Some(Process::spawn(self.clock.clone(), self.dice.fork(), body));
        self.children.push(child);
    }

    /// Runs one of the federate's processes: during a move it has two.
    pub(super) fn turn_model(&mut self, index: usize) -> Outcome {
        let runnable = |child: &&mut Child| child.index == index && child.is_runnable();
        let child = match self.dice.one_in(2) {
            true => self.children.iter_mut().find(runnable),
            false => self.children.iter_mut().rfind(runnable),
        };
        let Some(child) = child else { return Ok(()) };
        let id = child.id;
        match child.process.as_mut().and_then(Process::resume) {
            None => {}
            Some(Ok(())) => self.end_model(id, exited(0), None),
            Some(Err(failure)) if failure.detail == model::BUG => {
                self.reach(Path::ModelFailed);
                let explains = self.plan.roles[index].explains_failures;
                self.end_model(id, exited(EXIT_1), explains.then_some(failure.detail));
            }
            Some(Err(failure)) => return Err(failure),
        }
        Ok(())
    }

    pub(super) fn kill_model(&mut self, id: ChildId) {
        self.end_model(id, exited(KILLED), None);
    }

    /// A model may ignore that.
    pub(super) fn interrupt_model(&mut self, id: ChildId) {
        if !self.dice.one_in(4) {
            self.end_model(id, exited(INTERRUPTED), None);
        }
    }

    pub(super) fn end_model(&mut self, id: ChildId, end: End, last_line: Option<String>) {
        let Some(child) = self.children.iter_mut().find(|child| child.id == id) else { return };
        if child.process.take().is_some() {
            let stderr = Excerpt { path: "its log".into(), lines: last_line.into_iter().collect() };
            child.news.push_back(ModelNews::Ended(end, LastWords { stderr, ..Default::default() }));
            self.witness.borrow_mut().note_end(id);
        }
    }

    /// Any living process of the federate.
    pub(super) fn pick_child(&mut self, index: usize) -> Option<&mut Child> {
        let living = |child: &&mut Child| child.index == index && child.process.is_some();
        match self.dice.one_in(2) {
            true => self.children.iter_mut().find(living),
            false => self.children.iter_mut().rfind(living),
        }
    }

    pub(super) fn promote_understudy(&mut self) {
        if let Some(child) = self.children.iter_mut().rfind(|child| child.understudy) {
            child.understudy = false;
            self.witness.borrow_mut().owners.note_promotion(child.id);
            self.referee.note_promotion(child.id, child.index);
        }
    }
}
