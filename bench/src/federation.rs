//! The federation files that the benchmarks run.

use toml::{Table, Value};

/// The object model of all of them, with its file's name.
pub const FOM: (&str, &str) = ("bench.xml", include_str!("bench.xml"));

/// Stands in for ssh, so that the agents and their TLS run on this machine and need no sshd.
pub const SSH: &str = "#!/bin/sh\nfor last; do :; done\nexec sh -c \"$last\"\n";

/// Federates named by [`name`], each a built-in model.
#[derive(Clone)]
pub struct Federation {
    pub models: Vec<&'static str>,
    params: Table,
    pool: Option<u32>,
    conventional: bool,
    windows: bool,
    /// So many of the first federates run under agents.
    pub remote: usize,
    foreign: bool,
    /// What every federate runs instead of its built-in model.
    command: Option<Vec<String>>,
}

/// The name of the federate at `index`.
pub fn name(index: usize) -> String {
    format!("f{index}")
}

impl Federation {
    pub fn of(models: &[&'static str]) -> Self {
        let models = models.to_vec();
        let count = models.len() as u32;
        Self {
            models,
            params: Table::new(),
            pool: None,
            conventional: false,
            windows: true,
            remote: 0,
            foreign: false,
            command: None,
        }
        .with("federates", count)
    }

    pub fn with(mut self, param: &str, value: impl Into<Value>) -> Self {
        self.params.insert(param.into(), value.into());
        self
    }

    pub fn in_python(self, python: &str, script: &str) -> Self {
        Self { command: Some([python, "-c", script].map(String::from).into()), ..self }
    }

    pub fn pool(self, size: u32) -> Self {
        Self { pool: Some(size), ..self }
    }

    pub fn remote(self, count: usize) -> Self {
        Self { remote: count, ..self }
    }

    /// Without fault tolerance: no physical federates, no pool and no journal.
    pub fn conventional(self) -> Self {
        Self { conventional: true, ..self.pool(0) }
    }

    /// Without windows, so that every advance asks the executive.
    pub fn asking(self) -> Self {
        Self { windows: false, ..self }
    }

    /// With models that speak the Federate Protocol.
    pub fn foreign(self) -> Self {
        Self { foreign: true, ..self }
    }

    /// Each as `KEY=VALUE`.
    pub fn params(&self) -> Vec<String> {
        self.params.iter().map(|(key, value)| format!("{key}={value}")).collect()
    }

    pub fn to_toml(&self) -> String {
        let coupled = self.conventional;
        let mut text = format!("name = \"bench\"\nfom = [\"{}\"]\n", FOM.0);
        text.extend(self.pool.map(|size| format!("pool = {size}\n")));
        text.extend((self.remote > 0).then_some("listen = \"127.0.0.1:0\"\n"));
        text += &format!("[runtime]\njournal = {}\n", !coupled);
        text.extend((!self.windows).then_some("windows = false\n"));
        text += &format!("[params]\n{}", self.params);
        for (index, model) in self.models.iter().enumerate() {
            let model = format!("{}{model}", if self.foreign { "foreign-" } else { "" });
            let built_in = || vec!["standfast", "bench-model", &model].into();
            let command = self.command.clone().map_or_else(built_in, Value::from);
            text += &format!(
                "[[federate]]\nname = \"{}\"\ncommand = {command}\n\
                 coupled = {coupled}\nparams = {{ index = {index} }}\n",
                name(index)
            );
            text.extend((index < self.remote).then_some("launch = \"ssh\"\nhosts = [\"here\"]\n"));
            text.extend(self.foreign.then_some("protocol = \"fedpro\"\n"));
        }
        text
    }
}
