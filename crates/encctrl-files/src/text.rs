//! The one place where bytes become text.

use crate::Result;
use crate::error::refusal;

pub(crate) fn decode(bytes: Vec<u8>) -> Result<String> {
    let mut text = match utf16_order(&bytes) {
        Some(unit) => {
            let (pairs, odd) = bytes.as_chunks();
            if !odd.is_empty() {
                return Err(crate::Error::damaged(
                    "its UTF-16 text ends inside a character",
                ));
            }
            char::decode_utf16(pairs.iter().map(|&pair| unit(pair)))
                .map(|letter| letter.unwrap_or(char::REPLACEMENT_CHARACTER))
                .collect()
        }
        None => String::from_utf8(bytes)
            .unwrap_or_else(|legacy| String::from_utf8_lossy(legacy.as_bytes()).into_owned()),
    };
    // Joined files have byte-order marks in the middle too, and DOS tools end a file with Ctrl-Z.
    if text.contains('\u{feff}') {
        text = text.replace('\u{feff}', "");
    }
    text.truncate(text.trim_end_matches('\x1a').len());
    if text.contains('\r') {
        // Python's csv module writes CR CR LF on Windows unless told not to.
        text = text
            .replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace('\r', "\n");
    }
    match text.find('\0') {
        None => Ok(text),
        Some(at) => Err(refusal!(
            Invalid,
            "a zero byte, so this is not text; save the file as UTF-8 text"
        )
        .at_line(text[..at].split('\n').count())),
    }
}

/// How to join two bytes, if the text is UTF-16. Without a mark, the zero halves of ASCII letters tell.
fn utf16_order(bytes: &[u8]) -> Option<fn([u8; 2]) -> u16> {
    let (pairs, _) = bytes[..bytes.len().min(4096)].as_chunks::<2>();
    let mostly_zero = |half: usize| {
        let zeros = |half: usize| pairs.iter().filter(|pair| pair[half] == 0).count();
        4 * zeros(half) > pairs.len() && zeros(half) > 4 * zeros(1 - half)
    };
    match pairs.first()? {
        [0xff, 0xfe] => Some(u16::from_le_bytes),
        [0xfe, 0xff] => Some(u16::from_be_bytes),
        _ if mostly_zero(1) => Some(u16::from_le_bytes),
        _ if mostly_zero(0) => Some(u16::from_be_bytes),
        _ => None,
    }
}
