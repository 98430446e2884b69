//! NumPy's arrays and archives.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    encctrl_files_fuzz::read(
        input,
        input.starts_with(b"\x93NUMPY") || input.starts_with(b"PK"),
    );
});
