//! Telling valgrind what is secret. It calls that "undefined", and follows it through arithmetic.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ffi::{c_int, c_uint, c_void};
use std::hint::black_box;
use std::ptr;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Result, ensure};
use crabgrind::memcheck::{self, MemState};
use fp_linalg::{Backend, UniformRows};
use lwe_core::MaskSeed;

fn mark(start: *mut c_void, length: usize, state: MemState) {
    // crabgrind takes valgrind's answer for a failure, so `expect_secret` checks the effect instead.
    let _ = memcheck::mark_mem(start, length, state);
}

pub(crate) fn conceal<T: ?Sized>(value: &mut T) {
    let length = size_of_val(value);
    mark(ptr::from_mut(value).cast(), length, MemState::Undefined);
}

pub(crate) fn reveal<T: ?Sized>(value: &mut T) {
    let length = size_of_val(value);
    mark(ptr::from_mut(value).cast(), length, MemState::Defined);
}

/// Fails unless some of `value` is marked. A clean run means nothing if no secret went through it.
pub(crate) fn expect_secret<T: ?Sized>(name: &str, value: &T) -> Result<()> {
    let mut marks = vec![0_u8; size_of_val(value)];
    let start = ptr::from_ref(value).cast_mut().cast();
    memcheck::vbits(start, marks.as_mut_ptr(), marks.len())?;
    ensure!(
        black_box(marks).iter().any(|&mark| mark != 0),
        "{name} is not marked as secret, so the check is not seeing what it should"
    );
    Ok(())
}

unsafe extern "C" {
    fn getentropy(buffer: *mut c_void, length: usize) -> c_int;
}

/// Stands in for the C library's function, so that all the operating system's randomness is secret.
/// That reaches the generator inside a `Sensor`.
///
/// # Safety
/// `buffer` must be writable for `length` bytes.
#[unsafe(no_mangle)]
unsafe extern "C" fn getrandom(buffer: *mut c_void, length: usize, flags: c_uint) -> isize {
    let length = length.min(256);
    // SAFETY: the caller lends at least `length` bytes, and `getentropy` takes up to 256.
    if unsafe { getentropy(buffer, length) } != 0 {
        return -1;
    }
    // Only the standard library passes flags, for the keys of its hash maps.
    if flags == 0 {
        mark(buffer, length, MemState::Undefined);
    }
    length.cast_signed()
}

/// The system's allocator, noting each live block that has one of the [`WATCHED`] layouts.
struct Watcher;

#[global_allocator]
static WATCHER: Watcher = Watcher;
/// An expander of rows, and the box in which it keeps a vector kernel's 11 round keys and their width.
const WATCHED: [Layout; 2] = [
    Layout::new::<UniformRows>(),
    Layout::new::<([[u64; 2]; 11], u8)>(),
];
/// The live blocks of each of those.
static CANDIDATES: [[AtomicPtr<u8>; 64]; 2] =
    [const { [const { AtomicPtr::new(ptr::null_mut()) }; 64] }; 2];

/// Puts `new` in the first place of [`CANDIDATES`] that holds `old`, if the layout is watched.
fn replace(layout: Layout, old: *mut u8, new: *mut u8) {
    if let Some(kind) = WATCHED.iter().position(|&watched| watched == layout) {
        let mut places = CANDIDATES[kind].iter();
        places.any(|place| place.compare_exchange(old, new, Relaxed, Relaxed).is_ok());
    }
}

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Watcher {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps `alloc`'s contract.
        let block = unsafe { System.alloc(layout) };
        replace(layout, ptr::null_mut(), block);
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        replace(layout, block, ptr::null_mut());
        // SAFETY: the block came from `System.alloc` with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Marks a new sensor's seed as public, and the expander of rows that the sensor made from it. The seed
/// comes from the secret generator, but is sent in the clear.
pub(crate) fn publish_seed(mut seed: MaskSeed) -> Result<MaskSeed> {
    expect_secret("the sensor's generator", &seed)?;
    reveal(&mut seed);
    let found = [0, 1].map(|kind| publish_blocks(seed, &CANDIDATES[kind], WATCHED[kind].size()));
    let expected = [1, usize::from(Backend::checked()? != Backend::Portable)];
    ensure!(
        found == expected,
        "expected {expected:?} expanders of rows and boxes of round keys, found {found:?}"
    );
    Ok(seed)
}

/// Marks as public those of the `candidates`, each of this `length`, that hold the seed. Counts them.
fn publish_blocks(seed: MaskSeed, candidates: &[AtomicPtr<u8>], length: usize) -> usize {
    let mut found = 0;
    let blocks = candidates.iter().map(|place| place.load(Relaxed));
    for block in blocks.filter(|block| !block.is_null()) {
        // SAFETY: the block is live, has this length, and no other thread runs. The reads are volatile
        // because the compiler may regard padding as unset.
        let mut copy: Vec<u8> = (0..length)
            .map(|at| unsafe { block.add(at).read_volatile() })
            .collect();
        reveal(&mut copy[..]);
        // Other values have the same layout. The expander's first round key is the seed.
        if copy
            .windows(MaskSeed::LEN)
            .any(|bytes| bytes == seed.to_bytes())
        {
            mark(block.cast(), length, MemState::Defined);
            found += 1;
        }
    }
    found
}
