//! Real federates and the real executive in one thread: a coroutine for each, in a seeded order.

use std::{
    cell::{Cell, RefCell},
    rc::Rc,
    sync::{Arc, atomic::AtomicPtr},
    time::Duration,
};

use corosensei::{Coroutine, CoroutineResult, Yielder};
use rand_chacha::ChaCha8Rng;
use serde_json::json;
use standfast_flow::{Network, PART_PARAMETER, Result};
use standfast_hla::{
    ByteBuf, Call, ConnectionId, SmolStr, TimeType,
    fom::{Module, ObjectModel},
};
use standfast_link::{
    Bell, Link, Ticket, Upper, Waiter,
    control::{Attachment, Setup},
    protocol::{self, Down, Progress, Receipt, Up},
};
use standfast_physical_fed::Lrc;
use standfast_rti::{Errand, Executive};
use standfast_virtual_fed::{
    Federate,
    host::Host,
    rand::{Rng, SeedableRng},
};

pub type Code = Rc<dyn Fn(&mut Federate) -> Result<()>>;

struct Guest {
    yielder: AtomicPtr<Yielder<(), ()>>,
    attachment: Option<Attachment>,
}

impl Host for Guest {
    fn poll_attachment(&mut self) -> Option<Attachment> {
        self.attachment.take()
    }

    #[allow(unsafe_code)]
    fn wait(
        &mut self,
        _: Option<(&Waiter, Ticket)>,
        _: Duration,
    ) -> standfast_virtual_fed::Result<()> {
        // SAFETY: the federate that owns this host lives within the yielder's coroutine.
        unsafe { &**self.yielder.get_mut() }.suspend(());
        Ok(())
    }

    fn now(&self) -> Duration {
        Duration::ZERO
    }
}

struct Participant {
    model: Coroutine<(), (), Result<()>>,
    link: Upper,
    results: String,
}

fn seat(network: &Network, name: &str, code: Code) -> Participant {
    let link = Link::private(Bell::private(), Bell::private(), 1 << 16);
    let mut upper = link.upper().unwrap();
    upper.events.push(&<Down>::Restore(protocol::encode(&Lrc::default()).into()));
    upper.receipts.push(&Receipt::Welcome {
        from: Progress::default(),
        checkpoint: None,
        repeat: 0.into(),
    });
    let attachment = Some(Attachment { link, hub: Bell::private(), coupled: true, epoch: (0, 0) });
    let params = json!({ PART_PARAMETER: network.part(name) }).to_string();
    let setup = Setup { name: name.into(), federation: "test".into(), params, ..Setup::default() };
    let model = Coroutine::new(move |yielder: &Yielder<(), ()>, ()| {
        let yielder = AtomicPtr::new(std::ptr::from_ref(yielder).cast_mut());
        let mut fed = Federate::connect_with(Box::new(Guest { yielder, attachment }), setup)?;
        fed.join_from_file()?;
        code(&mut fed)?;
        Ok(fed.resign()?)
    });
    Participant { model, link: upper, results: String::new() }
}

thread_local! {
    /// The calls that the last run has made.
    pub static CALLS: Cell<u64> = const { Cell::new(0) };
    /// The latest federation save, which a later run can start from.
    static SAVE: RefCell<ByteBuf> = RefCell::default();
}

/// Runs each federate's code, and gives their names and results.
pub fn run(
    network: &Network,
    federates: &[(String, Code)],
    seed: u64,
) -> Result<Vec<(String, String)>> {
    let module = Module::parse("flow.xml", network.object_model().as_bytes()).unwrap();
    let merged = ObjectModel::default().merge(&[module]).unwrap();
    assert_eq!(merged.warnings, [""; 0]);
    let names = Vec::from_iter(federates.iter().map(|(name, _)| SmolStr::from(name)));
    let mut executive = Executive::new(&names, "test", Arc::new(merged.model), TimeType::Float64);
    let mut seats =
        Vec::from_iter(federates.iter().map(|(name, code)| seat(network, name, code.clone())));
    let (mut rng, mut deliveries) = (ChaCha8Rng::seed_from_u64(seed), Vec::new());
    let mut ready = Vec::from_iter(0..seats.len());
    CALLS.set(0);
    while !ready.is_empty() {
        let index = ready.swap_remove(rng.random_range(..ready.len()));
        let Participant { model, link, results } = &mut seats[index];
        let mut moved = link.events.flush().unwrap() | link.receipts.flush().unwrap();
        if let CoroutineResult::Return(outcome) = model.resume(()) {
            outcome?;
        }
        while let Some(frame) = link.calls.next_message().unwrap() {
            moved |= !matches!(frame, Up::Call(..) | Up::Seen(_));
            let Up::Call(progress, call) = frame else { continue };
            match Call::decode(call).unwrap() {
                Call::Record { csv } => *results += &csv,
                call => executive
                    .handle_call(ConnectionId(index as u32), call, &mut deliveries)
                    .unwrap(),
            }
            CALLS.set(CALLS.get() + 1);
            if progress.calls % 64 == 0 {
                link.receipts.push(&Receipt::Journaled(progress.calls));
                moved = true;
            }
        }
        while let Some(Errand { round, content, .. }) = executive.errand().cloned() {
            content.into_iter().for_each(|content| SAVE.set(content));
            SAVE.with_borrow(|save| executive.handle_errand(round, Ok(save), &mut deliveries));
        }
        let backlog = link.events.backlog() > 0;
        let mut woken = Vec::from_iter((backlog || moved).then_some(index));
        for (to, delivery) in deliveries.drain(..) {
            seats[to.index()].link.events.push(&Down::Deliver(delivery));
            woken.push(to.index());
        }
        for index in woken {
            if !ready.contains(&index) && !seats[index].model.done() {
                ready.push(index);
            }
        }
    }
    assert!(seats.iter().all(|seat| seat.model.done()), "the federates wait for each other");
    Ok(names.iter().zip(seats).map(|(name, seat)| (name.to_string(), seat.results)).collect())
}
