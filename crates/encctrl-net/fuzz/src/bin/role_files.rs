//! Any bytes as a role file: as they are, and with the checksum put right, so that the fields are read.
//! Whatever is accepted must write and read back the same, and must start its role without a panic.
#![no_main]

use std::time::Duration;

use encctrl_net::*;
use encctrl_net_fuzz::within_memory;
use sha2::{Digest, Sha256};

/// Parsing may hold this much, and this many times the file besides.
const MEMORY: (u64, u64) = (64 << 10, 32);

fn with_checksum(text: &[u8]) -> Vec<u8> {
    let (mut out, mut digest) = (Vec::new(), Sha256::new());
    let lines = text.split(|byte| *byte == b'\n').map(<[u8]>::trim_ascii);
    for line in lines.take_while(|line| !line.starts_with(b"sha256")) {
        if let Some(at) = line.iter().position(|byte| *byte == b'=')
            && !line.starts_with(b"#")
        {
            let (name, value) = (line[..at].trim_ascii(), line[at + 1..].trim_ascii());
            let field = [name, b"=", value, b"\n"].concat();
            digest.update(&field);
            out.extend(field);
        }
    }
    let checksum = base16ct::lower::encode_string(&digest.finalize());
    [out, format!("sha256 = {checksum}\n").into_bytes()].concat()
}

fn read<F: RoleFile>(text: &[u8]) -> Option<F> {
    let most = MEMORY.0 + MEMORY.1 * text.len() as u64;
    let file = within_memory(most, || F::read(text)).ok()?;
    let written = file.to_bytes();
    let again = F::read(&written[..]).expect("what was written can be read");
    assert!(again.to_bytes() == written);
    Some(file)
}

fn try_every_role(text: &[u8]) {
    let now = Duration::ZERO;
    if let Some(file) = read::<SensorFile>(text)
        && let Ok(mut sensor) = SensorNode::new(&file)
    {
        let channels = file.plan().channels();
        let y = vec![f64::MAX; channels.measurements()];
        let s = vec![f64::MIN; channels.references()];
        for _ in 0..=file.plan().window() {
            let sent = sensor.measure(now, &y, &s, &mut Outbox::default());
            sent.expect("a sensor that starts can run");
        }
    }
    if let Some(file) = read(text) {
        drop(ControllerNode::new(&file));
    }
    if let Some(file) = read(text) {
        drop(ActuatorNode::new(&file, &ActuatorOptions::default(), now));
    }
    if let Some(file) = read(text) {
        drop(DetectorNode::new(&file, &DetectorOptions::default(), now));
    }
    if let Some(file) = read::<ListenerFile>(text) {
        assert!(file.verify(text).is_err() && file.read_alarm(text).is_err());
        drop(StatusNode::new(&file));
    }
}

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    try_every_role(text);
    try_every_role(&with_checksum(text));
});
