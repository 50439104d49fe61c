//! The socket of `standfast move`. A request and each answer are a line of JSON.

use std::{io, path::Path};

use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::UnixStream,
    sync::mpsc,
};

use super::{Notice, publish};
use crate::core::Answer;

/// The name of the socket of `standfast move`.
pub const MOVE_SERVICE: &str = "move";
const MAX_REQUEST_BYTES: u64 = 1 << 16;
const QUEUED_ANSWERS: usize = 16;

/// Whoever has asked for a move.
pub struct Mover(mpsc::Sender<Answer>);

impl Mover {
    /// Leaves room for the last answer, however slowly they are read.
    pub fn answer(&self, answer: Answer) {
        if self.0.capacity() > 1 || !matches!(answer, Answer::Progress(_)) {
            let _ = self.0.try_send(answer);
        }
    }

    pub fn has_gone(&self) -> bool {
        self.0.is_closed()
    }
}

/// Takes requests.
pub(super) fn listen(folder: &Path, notices: mpsc::Sender<Notice>) -> io::Result<()> {
    let listener = publish::bind(folder, MOVE_SERVICE)?;
    tokio::spawn(async move {
        while let Ok((mut stream, _)) = listener.accept().await {
            if publish::is_owner(&stream) {
                tokio::spawn(serve(stream, notices.clone()));
            } else {
                let refusal = Answer::Refused("only the run's owner can move its models".into());
                let _ = send(&mut stream, &refusal).await;
            }
        }
    });
    Ok(())
}

async fn serve(mut stream: UnixStream, notices: mpsc::Sender<Notice>) -> io::Result<()> {
    let mut line = String::new();
    BufReader::new((&mut stream).take(MAX_REQUEST_BYTES)).read_line(&mut line).await?;
    let (sender, mut answers) = mpsc::channel(QUEUED_ANSWERS);
    let _ = notices.send(Notice::MoveWanted(serde_json::from_str(&line)?, Mover(sender))).await;
    loop {
        tokio::select! {
            answer = answers.recv() => match answer {
                Some(answer) => send(&mut stream, &answer).await?,
                None => return Ok(()),
            },
            // The asker has gone, and that calls the move off.
            _ = stream.read_u8() => return Ok(()),
        }
    }
}

async fn send(stream: &mut UnixStream, answer: &Answer) -> io::Result<()> {
    stream.write_all((serde_json::to_string(answer)? + "\n").as_bytes()).await
}
