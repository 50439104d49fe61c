//! The model's process under its agent.

use std::{
    env,
    io::{self, PipeReader, Read},
    os::unix::process::ExitStatusExt,
    process::{Command, Stdio},
    sync::{Arc, Mutex, PoisonError, mpsc},
    time::Duration,
};

use nix::sys::signal::Signal;
use standfast_link::control::{Courier, Door, Setup};

use super::post::Post;
use crate::{host_name, line::Side, lock, message::CHUNK_BYTES, spawn};

/// With so much of one stream not yet logged, a model that prints waits.
const MOST_UNLOGGED_BYTES: usize = 1 << 20;
/// A process that has left the model's group can keep its pipes open for ever.
const LAST_WORDS: Duration = Duration::from_secs(1);

/// Dropping it kills the model.
pub struct Model {
    post: Arc<Mutex<Post>>,
    _door: Door,
}

impl Model {
    pub fn start(
        mut command: Command,
        guard: impl Send + 'static,
        setup: Setup,
        post: &Arc<Mutex<Post>>,
    ) -> io::Result<Self> {
        let knocked = post.clone();
        let door = Door::open_for_model(setup, move |knock| {
            let mut post = lock(&knocked);
            post.knock = Some(knock.and_then(Courier::new).map_err(|error| error.to_string()));
            post.wake();
        })?;
        door.invite(&mut command)?;
        let model = Self { post: post.clone(), _door: door };

        let (stdout, stderr) = (io::pipe()?, io::pipe()?);
        command.stdin(Stdio::null());
        // Slurm's name for a node is the one that its options take.
        let host = env::var("SLURMD_NODENAME").or_else(|_| host_name())?;
        let mut child = command.stdout(stdout.1).stderr(stderr.1).spawn()?;
        drop(command);
        lock(post).process = Some((host, child.id()));

        let (reading, all_read) = mpsc::sync_channel::<()>(0);
        for (stream, pipe) in [stdout.0, stderr.0].into_iter().enumerate() {
            let (post, reading) = (post.clone(), reading.clone());
            spawn("output", move || {
                collect(pipe, stream, &post);
                drop(reading);
            })?;
        }
        let post = post.clone();
        spawn("model", move || {
            let status = child.wait().unwrap_or_default();
            let mut reaped = lock(&post);
            reaped.reaped = true;
            reaped.room.notify_all();
            // Whatever it has started goes with it.
            drop((reaped, guard));
            let _ = all_read.recv_timeout(LAST_WORDS);
            let mut post = lock(&post);
            post.exit = Some(status.into_raw());
            post.wake();
        })?;
        Ok(model)
    }
}

impl Drop for Model {
    fn drop(&mut self) {
        lock(&self.post).signal(Signal::SIGKILL);
    }
}

fn collect(mut pipe: PipeReader, stream: usize, post: &Mutex<Post>) {
    let (mut chunk, room) = (vec![0; CHUNK_BYTES], lock(post).room.clone());
    loop {
        let len = match pipe.read(&mut chunk) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Ok(0) | Err(_) => return,
            Ok(len) => len,
        };
        // What a dead model has left in the pipe need not wait for the launcher.
        let full = |post: &mut Post| {
            post.output[stream].kept() >= MOST_UNLOGGED_BYTES * if post.reaped { 3 } else { 1 }
        };
        let mut post = room.wait_while(lock(post), full).unwrap_or_else(PoisonError::into_inner);
        post.output[stream].push(&chunk[..len]);
        post.wake();
    }
}
