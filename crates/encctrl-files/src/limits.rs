//! The limits past which input is refused.
//!
//! They are `static`, since a later release may raise them.

const MIB: usize = 1 << 20;

/// Bytes in a CSV, MAT or NumPy file.
pub static FILE_BYTES: usize = 1024 * MIB;

/// Bytes in a JSON file.
pub static JSON_BYTES: usize = 64 * MIB;

/// Bytes in a file given to [`read_text`](crate::read_text).
pub static TEXT_BYTES: usize = 16 * MIB;

/// Bytes in one row of a table.
pub static ROW_BYTES: usize = 4 * MIB;

/// Bytes unpacked from one compressed file. A variable that would pass this is left packed, and is
/// refused only if it is asked for.
pub static UNPACKED_BYTES: usize = 256 * MIB;

/// Numbers in one array or signal.
pub static NUMBERS: usize = 32 * MIB;

/// Entries, zeros included, in a matrix that is stored as sparse or typed as an expression.
pub static EXPANDED_NUMBERS: usize = MIB;

/// Variables and struct fields in one file.
pub static VARIABLES: usize = 65_536;

/// Depth of structs in a file, and of brackets in an expression.
pub static DEPTH: usize = 32;

/// Cells and struct fields opened in one MAT-file, at any depth. An array of cells or structs that would
/// pass half of this is left shut, and is refused only if it is asked for.
pub static PARTS: usize = 262_144;

/// Bytes in the index of a MAT-file's objects.
pub static INDEX_BYTES: usize = 16 * MIB;

/// Zeros and poles in one `zpk` object.
pub static ROOTS: usize = 4096;
