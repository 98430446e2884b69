//! Plays a party that holds every link's key, so that the fuzzer's edits reach the frames' bodies.

use chacha20poly1305::{AeadInOut, KeyInit, XChaCha20Poly1305};
use encctrl::Protocol;
use encctrl_net::Role;
use hmac::{Hmac, Mac};
use sha2::Sha256;

const HEADER: usize = 22;
const NONCE: usize = 24;
const TAG: usize = 16;

fn derive(key: &[u8], purpose: &str) -> Vec<u8> {
    let mut derived = vec![0; 32];
    let source = hkdf::Hkdf::<Sha256>::new(Some(b"encctrl links"), key);
    let done = source.expand(purpose.as_bytes(), &mut derived);
    done.map(|()| derived).expect("the length is short")
}

/// The link keys of a protocol's golden files.
pub struct Keys(Vec<Vec<u8>>);

impl Keys {
    /// Reads them from the files, and derives those that the status frames use.
    pub fn of(protocol: Protocol) -> Self {
        let lines = crate::golden_texts(protocol)
            .into_iter()
            .flat_map(str::lines);
        let fields = lines.filter_map(|line| line.strip_prefix("key_")?.split_once(" = "));
        let mut keys = Vec::new();
        for (link, digits) in fields {
            let key = base16ct::lower::decode_vec(digits).expect("the files are sound");
            if link == "detector_listener" {
                keys.extend(Role::RUNNING.map(|role| derive(&key, &format!("{role} status"))));
            }
            keys.push(key);
        }
        keys.sort();
        keys.dedup();
        Self(keys)
    }

    /// A true frame with its body in the clear and no tag, and the way to close such a text again.
    /// `seeds` are those of the sessions so far.
    pub fn open(
        &self,
        frame: &[u8],
        seeds: &[Vec<u8>],
    ) -> Option<(Vec<u8>, impl Fn(&[u8]) -> Vec<u8> + use<>)> {
        let (is_sealed, text) = (frame[0] != 1, &frame[..frame.len() - TAG]);
        for seed in seeds.iter().map(Vec::as_slice).chain([&[][..]]) {
            for key in &self.0 {
                let (key, seed) = (key.clone(), seed.to_vec());
                let close = move |text: &[u8]| close(is_sealed, &key, &seed, text);
                // Sealing twice under one nonce gives the body back.
                let mut clear = close(text);
                clear.truncate(text.len());
                if close(&clear) == frame {
                    return Some((clear, close));
                }
            }
        }
        None
    }
}

fn close(is_sealed: bool, key: &[u8], seed: &[u8], text: &[u8]) -> Vec<u8> {
    let mut frame = text.to_vec();
    if !is_sealed {
        let mac = Hmac::<Sha256>::new_from_slice(key).expect("any length will do");
        let mac = mac.chain_update(text).chain_update(seed).finalize();
        frame.extend(&mac.as_bytes()[..TAG]);
    } else if let Some((front, body)) = frame.split_at_mut_checked(HEADER + NONCE) {
        let cipher = XChaCha20Poly1305::new_from_slice(&derive(key, "frames")).expect("32 bytes");
        let (nonce, context) = (&front[HEADER..], [&front[..HEADER], seed].concat());
        let nonce = nonce.try_into().expect("24 bytes");
        let tag = cipher.encrypt_inout_detached(nonce, &context, body.into());
        frame.extend(tag.expect("the body is short"));
    }
    frame
}
