//! Role files.

use std::fs;

use encctrl::Protocol;
use encctrl_net::*;

use crate::GOLDEN;
use crate::loops::{provision, provision_delayed};

const ROLES: [Role; 5] = [
    Role::Sensor,
    Role::Controller,
    Role::Actuator,
    Role::Detector,
    Role::Listener,
];

/// Reads a role's file and writes it again.
fn rewrite(role: Role, text: &[u8]) -> Result<Vec<u8>, Error> {
    let written = match role {
        Role::Sensor => SensorFile::read(text)?.to_bytes(),
        Role::Controller => ControllerFile::read(text)?.to_bytes(),
        Role::Actuator => ActuatorFile::read(text)?.to_bytes(),
        Role::Detector => DetectorFile::read(text)?.to_bytes(),
        _ => ListenerFile::read(text)?.to_bytes(),
    };
    Ok(written.to_vec())
}

pub(crate) fn golden(role: Role) -> String {
    golden_of(Protocol::V1, role)
}

pub(crate) fn golden_of(protocol: Protocol, role: Role) -> String {
    fs::read_to_string(format!("{GOLDEN}/v{protocol}/{}", role.file_name())).unwrap()
}

pub(crate) fn text_of(file: &impl RoleFile) -> String {
    String::from_utf8(file.to_bytes().to_vec()).unwrap()
}

pub(crate) fn field<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    text.lines()
        .find_map(|line| line.strip_prefix(name)?.strip_prefix(" = "))
}

#[test]
fn each_version_reads_and_writes_as_it_did() {
    for protocol in [Protocol::V1, Protocol::V2] {
        for role in ROLES {
            let text = golden_of(protocol, role).into_bytes();
            assert_eq!(rewrite(role, &text).unwrap(), text);
        }
        let file = SensorFile::read(golden_of(protocol, Role::Sensor).as_bytes());
        assert_eq!(file.unwrap().protocol(), protocol);
    }
}

#[test]
fn the_released_constructor_and_the_listeners_file_keep_version_1() {
    let delayed = provision_delayed(Protocol::V2, 2);
    let names = |text: &str| -> Vec<String> {
        let lines = text.lines().filter_map(|line| line.split_once(" = "));
        lines.map(|(name, _)| name.to_owned()).collect()
    };
    let listener = text_of(delayed.listener());
    assert_eq!(names(&listener), names(&golden(Role::Listener)));
    assert_eq!(field(&listener, "encctrl_role_file"), Some("1"));
    assert!(
        field(&listener, "plan")
            .unwrap()
            .starts_with("{\"version\":1,")
    );

    let (name, monitor) = (
        delayed.sensor().name().clone(),
        cusum::Design::cusum(0.1, 0.5),
    );
    let files = Provisioning::new(name, delayed.listener().plan(), &[0.0], &monitor.unwrap());
    let actuator = text_of(files.unwrap().actuator());
    assert_eq!(names(&actuator), names(&golden(Role::Actuator)));
}

#[test]
fn a_file_that_is_cut_or_changed_anywhere_is_refused() {
    // One with the LWE key and one with the monitor. The others have no kind of field besides.
    for (protocol, role) in [
        (Protocol::V1, Role::Sensor),
        (Protocol::V1, Role::Detector),
        (Protocol::V2, Role::Controller),
    ] {
        let text = golden_of(protocol, role).trim_end().as_bytes().to_vec();
        for length in 0..text.len() {
            let error = rewrite(role, &text[..length]).unwrap_err().to_string();
            assert!(!error.contains("upgrade"), "{role} cut at {length}");
        }
        let past_comment = text.iter().position(|byte| *byte == b'\n').unwrap();
        for place in (past_comment..text.len()).step_by(7) {
            let mut changed = text.clone();
            changed[place] ^= 1;
            assert!(
                rewrite(role, &changed).is_err(),
                "{role} changed at {place}"
            );
        }
    }
}

#[test]
fn a_file_reads_the_same_after_an_editor_saved_it() {
    let text = golden(Role::Actuator);
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [
        windows.into_bytes(),
        utf16,
        text.replace('\n', " \n\n").into_bytes(),
    ] {
        assert_eq!(rewrite(Role::Actuator, &saved).unwrap(), text.as_bytes());
    }
}

#[test]
fn the_wrong_file_is_named_for_what_it_is() {
    let second = golden_of(Protocol::V2, Role::Sensor);
    for (text, complaint) in [
        (
            golden(Role::Controller),
            "the controller's file: use sensor.role",
        ),
        (second.replace("file = 2", "file = 3"), "upgrade encctrl"),
        (
            second.replace("protocol = 2", "protocol = 3"),
            "upgrade encctrl",
        ),
        // A file cannot be turned to the weaker protocol by a slip of the hand.
        (second.replace("file = 2", "file = 1"), "was changed"),
        ("[plant]\ndt = 0.1\n".to_owned(), "not a role file"),
    ] {
        let error = rewrite(Role::Sensor, text.as_bytes()).unwrap_err();
        assert!(error.to_string().contains(complaint), "{error}");
    }
    let endless = SensorFile::read(std::io::repeat(0)).unwrap_err();
    assert!(endless.to_string().contains("longer than any role file"));
}

#[test]
fn each_secret_is_only_where_it_is_needed() {
    let (files, folder) = (provision(Protocol::V2), tempfile::tempdir().unwrap());
    files.save(&folder).unwrap();
    let text = |role: Role| fs::read_to_string(folder.path().join(role.file_name())).unwrap();
    let [sensor, controller, actuator, detector, listener] = ROLES;
    for (name, holders) in [
        ("lwe_key", &[sensor, actuator][..]),
        ("initial_state", &[sensor]),
        ("key_sensor_controller", &[sensor, controller]),
        ("key_sensor_actuator", &[sensor, actuator]),
        ("key_sensor_detector", &[sensor, detector]),
        ("key_controller_actuator", &[controller, actuator]),
        ("key_detector_listener", &[detector, listener]),
        ("key_actuator_detector", &[actuator, detector]),
        ("status_key", &[sensor]),
        ("status_key", &[controller]),
        ("status_key", &[actuator]),
    ] {
        let secret = field(&text(holders[0]), name).unwrap().to_owned();
        let found: Vec<_> = ROLES
            .into_iter()
            .filter(|role| text(*role).contains(&secret))
            .collect();
        assert_eq!(found, holders, "{name}");
        let first_bytes = format!("{:?}", &crate::wire::unhex(&secret)[..8]);
        let shown = format!("{files:?}");
        assert!(!shown.contains(&secret) && !shown.contains(first_bytes.trim_end_matches(']')));
    }
}

#[test]
fn saving_is_private_and_all_or_nothing() {
    let (files, folder) = (provision(Protocol::V2), tempfile::tempdir().unwrap());
    let earlier = folder.path().join("detector.role");
    fs::write(&earlier, "earlier").unwrap();
    assert!(matches!(files.save(&folder), Err(Error::Exists(path)) if path == earlier));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    assert_eq!(fs::read(&earlier).unwrap(), b"earlier");

    files.save_replacing(&folder).unwrap();
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 5);
    assert_eq!(
        DetectorFile::load(&earlier).unwrap().to_bytes(),
        files.detector().to_bytes()
    );
    #[cfg(unix)]
    for entry in fs::read_dir(&folder).unwrap() {
        let about = entry.unwrap().metadata().unwrap();
        assert_eq!(std::os::unix::fs::MetadataExt::mode(&about) & 0o777, 0o600);
    }
}
