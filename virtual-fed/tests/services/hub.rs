//! An executive for federates that take turns on one thread. It carries out a federate's calls only
//! when that one waits, or when the test says so.

use std::{
    collections::BTreeMap,
    sync::{Arc, LazyLock, Mutex},
    time::Duration,
};

use standfast_hla::{
    ByteBuf, Call, ConnectionId, SmolStr, TimeType,
    fom::{Module, ObjectModel},
};
use standfast_link::{
    Bell, Link, Ticket, Upper, Waiter,
    control::{Attachment, Setup},
    protocol::{Progress, Receipt, Repeat, Up},
};
use standfast_physical_fed::Lrc;
use standfast_rti::Executive;
use standfast_virtual_fed::{Error, Event, ExceptionKind, Federate, Result, host::Host};

pub const FEDERATION: &str = "depot";

pub static MODEL: LazyLock<Arc<ObjectModel>> = LazyLock::new(|| {
    let vehicles = include_bytes!("../../../rti/tests/executive/vehicles.xml");
    let module = Module::parse("vehicles.xml", vehicles).unwrap();
    Arc::new(ObjectModel::default().merge(&[module]).unwrap().model)
});

#[derive(Clone)]
pub struct Hub(Arc<Mutex<State>>);

struct State {
    executive: Executive,
    links: Vec<(Upper, Lrc)>,
    saves: BTreeMap<String, ByteBuf>,
}

/// A hub, and federates named `a`, `b` and so on that have joined.
pub fn federation<const N: usize>() -> (Hub, [Federate; N]) {
    let names: [_; N] = std::array::from_fn(|it| SmolStr::from_iter([(b'a' + it as u8) as char]));
    let executive = Executive::new(&names, FEDERATION, MODEL.clone(), TimeType::Float64);
    let hub = Hub(Arc::new(State { executive, links: Vec::new(), saves: BTreeMap::new() }.into()));
    let federates = names.map(|name| {
        let (name, federation) = (name.into(), FEDERATION.into());
        let setup = Setup { name, federation, params: "{}".into(), ..Setup::default() };
        let mut fed = Federate::connect_with(Box::new(hub.guest()), setup).unwrap();
        fed.join_from_file().unwrap();
        fed
    });
    (hub, federates)
}

impl Hub {
    fn guest(&self) -> HubHost {
        let link = Link::private(Bell::private(), Bell::private(), 256 << 10);
        let (mut upper, from) = (link.upper().unwrap(), Progress::default());
        upper.receipts.push(&Receipt::Welcome { from, checkpoint: None, repeat: Repeat::UpTo(0) });
        let links = &mut self.0.lock().unwrap().links;
        links.push((upper, Lrc::default()));
        let attachment = Attachment { link, hub: Bell::private(), coupled: false, epoch: (0, 0) };
        let (index, attachment) = (links.len() - 1, Some(attachment));
        HubHost { hub: self.clone(), index, attachment, now: Duration::ZERO }
    }

    /// Carries out the calls that one federate has made, and says whether anything moved.
    pub fn serve(&self, index: usize) -> bool {
        let State { executive, links, saves } = &mut *self.0.lock().unwrap();
        let (mut out, mut moved) = (Vec::new(), false);
        let Upper { calls, receipts, .. } = &mut links[index].0;
        while let Some(frame) = calls.next_message().unwrap() {
            moved = true;
            let Up::Call(before, bytes) = frame else { continue };
            let call = || Call::decode(bytes).unwrap();
            // In a run, this would stop everybody.
            if let Err(error) = executive.handle_call(ConnectionId(index as u32), call(), &mut out)
            {
                panic!("only the executive refused {:?}: {error}", call());
            }
            receipts.push(&Receipt::Journaled(before.calls + 1));
        }
        while let Some(errand) = executive.errand().cloned() {
            saves.extend(errand.content.map(|content| (errand.label.clone(), content)));
            let content = saves.get(&errand.label).map(|it| &it[..]).ok_or("there is none");
            executive.handle_errand(errand.round, content, &mut out);
        }
        out.into_iter().for_each(|(to, it)| links[to.index()].1.handle_delivery(it));
        for (link, lrc) in links {
            while let Some(callback) = lrc.poll_callback() {
                link.events.push_bytes(callback.bytes());
            }
            moved |= link.events.flush().unwrap() | link.receipts.flush().unwrap();
        }
        moved
    }

    /// A federate that another has had resigned may not know that it is no member.
    pub fn is_member(&self, index: usize) -> bool {
        self.0.lock().unwrap().executive.time(ConnectionId(index as u32)).is_some()
    }

    /// Carries out everybody's calls.
    pub fn settle(&self) {
        let count = self.0.lock().unwrap().links.len();
        (0..count).for_each(|index| while self.serve(index) {});
    }

    /// Takes all the callbacks that the calls so far cause.
    pub fn events(&self, fed: &mut Federate) -> Vec<Event> {
        self.settle();
        std::iter::from_fn(|| fed.evoke_callback(Duration::ZERO).unwrap()).collect()
    }

    /// The same, as their names.
    pub fn hears(&self, fed: &mut Federate) -> String {
        names(&self.events(fed))
    }
}

pub fn names(events: &[Event]) -> String {
    let name = |event: &Event| {
        let text = format!("{:?}", event.callback()).replace("Save(", "");
        text.split(|it: char| !it.is_alphabetic()).next().unwrap().to_owned()
    };
    Vec::from_iter(events.iter().map(name)).join(" ")
}

/// The exception that a call has raised.
pub fn raised<T>(result: Result<T>) -> Option<ExceptionKind> {
    result.err().map(|error| error.kind().unwrap_or_else(|| panic!("{error}")))
}

struct HubHost {
    hub: Hub,
    index: usize,
    attachment: Option<Attachment>,
    now: Duration,
}

impl Host for HubHost {
    fn poll_attachment(&mut self) -> Option<Attachment> {
        self.attachment.take()
    }

    fn wait(&mut self, _: Option<(&Waiter, Ticket)>, timeout: Duration) -> Result<()> {
        if !self.hub.serve(self.index) {
            self.now += timeout;
        }
        match self.now.as_secs() {
            0..60 => Ok(()),
            _ => Err(Error::Disconnected("it waits for what will never come".into())),
        }
    }

    fn now(&self) -> Duration {
        self.now
    }

    fn is_replayable(&self) -> bool {
        false
    }
}
