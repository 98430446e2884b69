//! MAT-files of versions 4 to 7.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    encctrl_files_fuzz::read(input, input.contains(&0));
});
