//! Tables in text, of any encoding.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    encctrl_files_fuzz::read(input, true);
});
