//! Help, completions, pipes and the built-in examples.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::Path;
use std::{fs, io};

use crate::Desk;

fn contents(folder: &Path) -> BTreeMap<OsString, Vec<u8>> {
    let files = fs::read_dir(folder).unwrap().map(Result::unwrap);
    files
        .map(|file| (file.file_name(), fs::read(file.path()).unwrap()))
        .collect()
}

#[test]
fn every_example_is_built_in_unchanged_and_detects_its_attack() {
    // A packaged crate has only its own copy to compare with.
    let manifest = Path::new(env!("CARGO_MANIFEST_DIR"));
    let originals = ["../../examples", "builtin"].map(|path| manifest.join(path));
    let originals = originals
        .iter()
        .find(|path| path.join("two_mass_spring").is_dir())
        .unwrap();
    for original in fs::read_dir(originals)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.join("scenario.toml").is_file())
    {
        let (desk, name) = (Desk::new(), original.file_name().unwrap().to_str().unwrap());
        desk.succeed(&["examples", name]);
        assert!(
            contents(&desk.path(name)) == contents(&original),
            "copy examples/{name} to crates/encctrl-cli/builtin"
        );
        desk.refuse(&["examples", name], "already exists");
        desk.succeed(&["simulate", name, "--out", "out"]);
        assert!(desk.summary("detection_delay").is_u64(), "{name}");
        assert_eq!(desk.summary("limit_events"), 0, "{name}");
    }
}

#[test]
fn help_has_examples_and_completions_name_the_commands() {
    let desk = Desk::new();
    let script = desk.succeed(&["completions", "bash"]).stdout;
    for command in ["plan", "simulate", "tune", "examples"] {
        assert!(
            desk.succeed(&[command, "--help"])
                .stdout
                .contains(&format!("\n  encctrl {command} "))
        );
        assert!(script.contains(command));
    }
    desk.refuse(&["simulat"], "simulate");
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let desk = Desk::new();
    for args in [
        &["completions", "zsh"][..],
        &["simulate", "example:two_mass_spring", "--out", "out"],
    ] {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        let status = desk
            .command(args)
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .status()
            .unwrap();
        assert_eq!(status.code(), Some(0));
    }
    assert_eq!(desk.summary("steps"), 100);
}

#[test]
fn an_unknown_backend_is_refused() {
    let output = Desk::new()
        .command(&["examples"])
        .env("ENCCTRL_BACKEND", "avx3")
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("avx3"));
}
