//! Matrices typed in MATLAB's notation.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    encctrl_files_fuzz::bounded(input, || {
        if let Ok(matrix) = encctrl_files::parse_matrix(&String::from_utf8_lossy(input)) {
            encctrl_files_fuzz::assert_finite(&matrix);
        }
    });
});
