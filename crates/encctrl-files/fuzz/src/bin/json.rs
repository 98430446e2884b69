//! Models and signals in JSON.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    encctrl_files_fuzz::read(input, matches!(input, [b'{' | b'[', ..]));
});
