//! The base class of `standfast.Federate`: the connection, and what is not an HLA service.

use std::{
    fmt::Display,
    sync::{Mutex, MutexGuard, Once, PoisonError},
};

use pyo3::{prelude::*, types::PyBytes};
use standfast_hla::Format;
use standfast_virtual_fed::{
    Federate, LogicalTime, ObjectHandle,
    hla::ByteBuf,
    host::{self, Launched},
    owner,
};

use crate::{
    arguments::{Key, Time},
    error::{Raised, Result, usage},
    host::Interruptible,
    values,
};

/// HLA's services. Models use the subclass `standfast.Federate`.
#[pyclass(frozen, subclass, module = "standfast._native")]
pub struct Services {
    fed: Mutex<Federate>,
    /// A copy, which other threads can read while a call waits.
    time: Mutex<LogicalTime>,
    /// This federate's name in the federation file.
    #[pyo3(get)]
    name: String,
    /// The name of the federation file's federation.
    #[pyo3(get)]
    federation: String,
    /// The federation file's `end_time`, or None. It is an int where a float could round it.
    #[pyo3(get)]
    end_time: Option<Time>,
    #[pyo3(get, name = "_params_json")]
    params: String,
    #[pyo3(get, name = "_seed")]
    seed: [u8; 32],
    /// Whether it must keep the rules of format 1, to repeat the calls that it made under them.
    #[pyo3(get, name = "_first_format")]
    first_format: bool,
}

/// Also a warning, since an exception in a thread does not fail the model.
#[cold]
fn busy() -> Raised {
    const WHY: &str = "the federate is in the middle of another call; use it from one thread only";
    static WARNING: Once = Once::new();
    WARNING.call_once(|| host::warn(WHY));
    usage(WHY)
}

impl Services {
    pub fn lock(&self) -> Result<MutexGuard<'_, Federate>> {
        owner::check()?;
        // Blocking would deadlock, since the other call needs the GIL to return.
        self.fed.try_lock().map_err(|_| busy())
    }

    /// Makes a call about an object.
    pub fn about<T>(
        &self,
        instance: Key<u64>,
        call: impl FnOnce(&mut Federate, ObjectHandle) -> Result<T>,
    ) -> Result<T> {
        let mut fed = self.lock()?;
        let object = instance.object(&fed)?;
        call(&mut fed, object)
    }

    /// Makes a call that may move the federate's time.
    pub fn timed<T>(&self, call: impl FnOnce(&mut Federate) -> Result<T>) -> Result<T> {
        let mut fed = self.lock()?;
        let outcome = call(&mut fed);
        *self.time.lock().unwrap_or_else(PoisonError::into_inner) = fed.logical_time();
        outcome
    }
}

#[pymethods]
impl Services {
    #[new]
    fn connect(py: Python<'_>) -> Result<Self> {
        let (host, setup) = py.detach(Launched::connect)?;
        let params = setup.params.clone();
        let fed = Federate::connect_with(Box::new(Interruptible(host)), setup)?;
        fed.start_trace();
        let first_format = fed.format() == Format::V1;
        values::follow(fed.format());
        Ok(Self {
            first_format,
            time: Mutex::new(fed.logical_time()),
            name: fed.name().into(),
            federation: fed.federation().into(),
            end_time: fed.logical_end_time().map(Time),
            params,
            seed: fed.params().seed_for(fed.name()),
            fed: Mutex::new(fed),
        })
    }

    /// The granted time: an int under HLAinteger64Time, and math.inf for the final time.
    #[getter]
    fn time(&self) -> Time {
        Time(*self.time.lock().unwrap_or_else(PoisonError::into_inner))
    }

    #[getter]
    fn _forked(&self) -> bool {
        owner::is_copy()
    }

    /// Raises what a call does in any process but the one that joined.
    #[staticmethod]
    fn _refuse() -> Result<()> {
        Err(owner::refusal().into())
    }

    fn _join_from_file(&self) -> Result<()> {
        self.timed(|fed| Ok(fed.join_from_file()?))
    }

    #[pyo3(signature = (time, row))]
    fn _record(&self, time: Option<Time>, row: Vec<(String, String)>) -> Result<()> {
        let cells = row.iter().map(|(name, cell)| (name.as_str(), cell as &dyn Display));
        let mut fed = self.lock()?;
        let time = time.map_or(fed.logical_time(), |time| time.0);
        Ok(fed.record_at(time, &Vec::from_iter(cells))?)
    }

    fn _restore<'py>(&self, py: Python<'py>) -> Result<Option<Bound<'py, PyBytes>>> {
        Ok(self.lock()?.restore::<ByteBuf>()?.map(|state| PyBytes::new(py, &state)))
    }

    fn _checkpoint(&self, state: &[u8]) -> Result<()> {
        Ok(self.lock()?.checkpoint(&ByteBuf::from(state))?)
    }
}
