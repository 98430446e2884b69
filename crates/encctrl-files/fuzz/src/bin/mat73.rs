//! MAT-files of version 7.3.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    encctrl_files_fuzz::read(input, input.starts_with(b"MATLAB 7.3"));
});
