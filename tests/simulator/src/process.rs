//! A model's process: a coroutine, so that it can use the real, blocking API.

use std::{
    cell::{Cell, RefCell},
    rc::Rc,
    time::Duration,
};

use corosensei::{Coroutine, CoroutineResult, Yielder, stack::DefaultStack};
use standfast_link::{Bell, Ticket, Waiter, control::Attachment};
use standfast_virtual_fed::{Result, host::Host};

use crate::{Failure, dice::Dice};

const STACK_BYTES: usize = 1 << 20;
/// A wait this long is one for ever: whoever needs its time-out has lost a wake-up.
const FOR_EVER: Duration = Duration::from_secs(10);

thread_local! {
    /// Mapping a stack costs more than most of what runs on it.
    static STACKS: RefCell<Vec<DefaultStack>> = const { RefCell::new(Vec::new()) };
}

pub type Clock = Rc<Cell<Duration>>;

/// What a suspended process waits for, besides its deadline.
enum Awaited {
    Nothing,
    Bell(Bell, Ticket),
    Attachment,
}

struct Pause {
    awaited: Awaited,
    deadline: Option<Duration>,
}

struct Inside {
    clock: Clock,
    dice: RefCell<Dice>,
    preemption_odds: usize,
    attachment: RefCell<Option<Attachment>>,
    in_use: RefCell<Option<Bell>>,
}

pub struct Process {
    coroutine: Option<Coroutine<(), Pause, Result<(), Failure>>>,
    inside: Rc<Inside>,
    pause: Pause,
}

impl Process {
    /// `body` must not let its [`System`] outlive it.
    pub fn spawn(
        clock: Clock,
        mut dice: Dice,
        body: impl FnOnce(System) -> Result<(), Failure> + 'static,
    ) -> Self {
        let inside = Rc::new(Inside {
            clock,
            preemption_odds: dice.pick(&[0, 2, 10, 10]),
            dice: dice.into(),
            attachment: None.into(),
            in_use: None.into(),
        });
        let stack = STACKS.with_borrow_mut(Vec::pop);
        let stack = stack.unwrap_or_else(|| DefaultStack::new(STACK_BYTES).expect("a stack"));
        let shared = inside.clone();
        let coroutine = Coroutine::with_stack(stack, move |yielder: &Yielder<_, _>, ()| {
            let result = body(System { yielder, inside: shared.clone() });
            assert!(Rc::strong_count(&shared) <= 2, "a System has outlived its coroutine");
            result
        });
        let pause = Pause { awaited: Awaited::Nothing, deadline: Some(Duration::ZERO) };
        Self { coroutine: Some(coroutine), inside, pause }
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.pause.deadline
    }

    pub fn is_runnable(&self) -> bool {
        self.pause.deadline.is_some_and(|deadline| deadline <= self.inside.clock.get())
            || match &self.pause.awaited {
                Awaited::Nothing => false,
                Awaited::Bell(bell, ticket) => bell.ticket() != *ticket,
                Awaited::Attachment => self.inside.attachment.borrow().is_some(),
            }
    }

    /// Runs it until it waits, is preempted or ends, and says how it ended.
    pub fn resume(&mut self) -> Option<Result<(), Failure>> {
        match self.coroutine.as_mut()?.resume(()) {
            CoroutineResult::Yield(pause) => self.pause = pause,
            CoroutineResult::Return(outcome) => return Some(outcome),
        }
        None
    }

    pub fn attach(&self, attachment: Attachment) {
        self.inside.attachment.replace(Some(attachment));
        self.inside.in_use.borrow().iter().for_each(Bell::ring);
    }
}

impl Drop for Process {
    /// Kills it.
    fn drop(&mut self) {
        if let Some(mut coroutine) = self.coroutine.take() {
            coroutine.force_unwind();
            STACKS.with_borrow_mut(|stacks| stacks.push(coroutine.into_stack()));
        }
    }
}

/// A process's view of the simulated machine.
#[derive(Clone)]
pub struct System {
    yielder: *const Yielder<(), Pause>,
    inside: Rc<Inside>,
}

// SAFETY: only `Host` asks for this. A virtual federate starts no thread, so a `System` stays
// on the stack and the thread of its coroutine.
#[allow(unsafe_code)]
unsafe impl Send for System {}

impl System {
    #[allow(unsafe_code)]
    fn suspend(&self, awaited: Awaited, timeout: Duration) {
        let deadline = (timeout < FOR_EVER).then(|| self.now() + timeout);
        // SAFETY: the yielder lives as long as the coroutine's body, which alone has a `System`.
        unsafe { &*self.yielder }.suspend(Pause { awaited, deadline });
    }

    pub fn sleep(&self, duration: Duration) {
        self.suspend(Awaited::Nothing, duration);
    }

    /// Whether it has granted itself its latest advance.
    pub fn shows_a_time(&self) -> bool {
        self.inside.in_use.borrow().as_ref().is_some_and(|bell| bell.mark() > 0)
    }

    /// Dice that show something else in each process of a model, as a clock would.
    pub fn unrepeatable<T>(&self, roll: impl FnOnce(&mut Dice) -> T) -> T {
        roll(&mut self.inside.dice.borrow_mut())
    }
}

impl Host for System {
    /// Every call passes here, which makes it the place to preempt.
    fn poll_attachment(&mut self) -> Option<Attachment> {
        if self.unrepeatable(|dice| dice.one_in(self.inside.preemption_odds)) {
            self.sleep(Duration::ZERO);
        }
        let attachment = self.inside.attachment.take()?;
        self.inside.in_use.replace(Some(attachment.link.lower_bell.clone()));
        Some(attachment)
    }

    fn wait(&mut self, bell: Option<(&Waiter, Ticket)>, timeout: Duration) -> Result<()> {
        let awaited = bell.map(|(waiter, ticket)| Awaited::Bell(waiter.bell().clone(), ticket));
        self.suspend(awaited.unwrap_or(Awaited::Attachment), timeout);
        Ok(())
    }

    fn now(&self) -> Duration {
        self.inside.clock.get()
    }
}
