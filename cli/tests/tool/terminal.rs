//! The tool on a pseudo-terminal.

use std::fs::{File, OpenOptions};
use std::io::{Read, Write};
use std::os::unix::fs::OpenOptionsExt;

use rustix::fs::OFlags;
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

use crate::harness::{Folder, Run};

/// The two ends of a terminal.
struct Terminal {
    screen: File,
    device: File,
}

fn terminal() -> Terminal {
    let screen = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    grantpt(&screen).unwrap();
    unlockpt(&screen).unwrap();
    let name = ptsname(&screen, Vec::new()).unwrap().into_string().unwrap();
    let no_control = OFlags::NOCTTY.bits().cast_signed();
    let device = OpenOptions::new()
        .read(true)
        .write(true)
        .custom_flags(no_control)
        .open(name);
    Terminal {
        screen: screen.into(),
        device: device.unwrap(),
    }
}

/// Waits until the screen has shown `end`, and gives all that it showed.
fn read_until(screen: &mut File, end: &str) -> String {
    let mut shown = Vec::new();
    while !shown.ends_with(end.as_bytes()) {
        let mut byte = [0];
        screen
            .read_exact(&mut byte)
            .expect("the tool ended before it showed this");
        shown.extend(byte);
    }
    String::from_utf8(shown).unwrap()
}

#[test]
fn keys_are_coloured_and_their_controls_escaped() {
    let folder = Folder::with("list", b"oak\x1b]0;x\x07\r\t\xc2\x9b\xe2\x80\xae\xff\n");
    for (no_color, oak) in [
        (None, "\x1b[1;31moak\x1b[0m"),
        (Some(("NO_COLOR", "1")), "oak"),
    ] {
        let Terminal { mut screen, device } = terminal();
        let child = folder
            .command("search --bytes oak list")
            .env("TERM", "xterm")
            .envs(no_color)
            .stdout(device)
            .spawn();
        let expected = format!("{oak}{}\r\n", r"\x1b]0;x\x07\r\t\u{9b}\u{202e}\xff");
        assert_eq!(read_until(&mut screen, "\n"), expected);
        Run::of(child.unwrap()).prints("");
    }
}

#[test]
fn a_load_that_drags_on_shows_progress() {
    let Terminal { mut screen, device } = terminal();
    let folder = Folder::new();
    let mut child = folder
        .command("search oak")
        .env("TERM", "xterm")
        .stderr(device)
        .spawn()
        .unwrap();
    read_until(&mut screen, "reading standard input");
    child.stdin.as_mut().unwrap().write_all(b"oak\n").unwrap();
    Run::of(child).prints("oak\n");
}

#[test]
fn an_index_is_not_written_to_it() {
    let Terminal {
        screen: _screen,
        device,
    } = terminal();
    let folder = Folder::new();
    Run::of(folder.command("build -o -").stdout(device).spawn().unwrap()).fails("terminal");
}
