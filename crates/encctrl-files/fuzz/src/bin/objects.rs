//! The subsystem that holds MATLAB's objects.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    encctrl_files_fuzz::read(input, input.windows(4).any(|word| word == b"MCOS"));
});
