//! A real process is killed while it writes, and its reader sees only whole, correct frames.

use std::{
    env,
    os::unix::process::ExitStatusExt,
    process::{Command, Stdio},
    time::{Duration, Instant},
};

use ipc_channel::ipc::{IpcOneShotServer, IpcSender};
use nix::sys::{prctl::set_pdeathsig, signal::Signal};
use standfast_link::{Bell, Link, Reader};

const TEST: &str = "a_reader_sees_only_whole_frames_of_a_killed_writer";
/// Set in the copy of this program that is the writer.
const SERVER: &str = "STANDFAST_TEST_READER";
const KILLS: u64 = 150;
const NAP: Duration = Duration::from_millis(100);

/// Frames are slices of this, from a few bytes to several rings long.
struct Pattern(Vec<u8>);

impl Pattern {
    fn new() -> Self {
        Self(Vec::from_iter(0..251).repeat(20_000))
    }

    fn frame(&self, serial: u64) -> &[u8] {
        let longest = [20, 3000, 100_000, 4_000_000][serial as usize % 4];
        &self.0[serial as usize % 251..][..(serial as usize * 2_654_435_761) % longest]
    }

    fn drain(&self, reader: &mut Reader, count: &mut u64) {
        while let Some(frame) = reader.next_bytes().unwrap() {
            assert!(frame == self.frame(*count), "frame {count} is wrong");
            *count += 1;
        }
    }
}

/// Its mark is twice the number of frames sent, plus one while only a part of the next is.
fn write_for_ever(server: String) {
    set_pdeathsig(Signal::SIGKILL).unwrap();
    let (link, pattern) = (Link::shared(Bell::shared(), Bell::shared()), Pattern::new());
    IpcSender::connect(server).unwrap().send(link.clone()).unwrap();
    let (mut writer, bell) = (link.lower().unwrap().calls, link.lower_bell);
    for serial in 0.. {
        writer.push_bytes(pattern.frame(serial));
        while writer.backlog() > 0 {
            let ticket = bell.ticket();
            match writer.flush().unwrap() {
                true => bell.set_mark(2 * serial + if writer.backlog() > 0 { 1 } else { 2 }),
                false => bell.sleep(ticket, NAP),
            }
        }
    }
}

#[test]
fn a_reader_sees_only_whole_frames_of_a_killed_writer() {
    if let Ok(server) = env::var(SERVER) {
        return write_for_ever(server);
    }
    let (pattern, mut cut_in_a_frame) = (Pattern::new(), 0);
    for kill in 0..KILLS {
        let (server, name) = IpcOneShotServer::<Link>::new().unwrap();
        let mut command = Command::new(env::current_exe().unwrap());
        command.args(["--exact", TEST]).env(SERVER, name).stdout(Stdio::null());
        let mut writer = command.spawn().unwrap();
        let link = server.accept().unwrap().1;
        let (mut reader, mut count) = (link.upper().unwrap().calls, 0);
        let deadline = Instant::now() + Duration::from_secs(180);
        while count <= kill % 11 {
            assert!(Instant::now() < deadline, "the writer has stopped by itself");
            let ticket = link.upper_bell.ticket();
            match reader.next_bytes().unwrap() {
                Some(frame) => {
                    assert!(frame == pattern.frame(count), "frame {count} is wrong");
                    count += 1;
                }
                None => link.upper_bell.sleep(ticket, NAP),
            }
        }
        writer.kill().unwrap();
        pattern.drain(&mut reader, &mut count);
        assert_eq!(writer.wait().unwrap().signal(), Some(Signal::SIGKILL as i32));
        pattern.drain(&mut reader, &mut count);
        let mark = link.lower_bell.mark();
        // It may have died between sending a frame and marking it.
        assert!([mark / 2, mark / 2 + 1].contains(&count), "{count} frames at mark {mark}");
        cut_in_a_frame += u64::from(mark == 2 * count + 1);
    }
    assert!(cut_in_a_frame > 0, "no kill came in the middle of a frame");
}
