//! Cut, corrupt and oversized files: an error or a value, never a panic or a large allocation.

use std::io::{Seek, Write};
use std::path::Path;

use allocation_counter::measure;
use encctrl_files::ErrorKind::{Invalid, TooLarge, Unsupported};
use encctrl_files::{
    Columns, Model, Signal, Variables, limits, parse_matrix, read_matrix, read_text,
};
use flate2::{Compression, write::ZlibEncoder};

use crate::objects::workspace;
use crate::{assert_refused, file, fixture};

/// A corrupt size may make a sparse matrix as large as its limit, 8 MiB, and it is copied once.
const MOST_BYTES: u64 = 20 << 20;

/// Calls `read` on every cut of `bytes`, and on each of its bytes replaced by each of `replace(byte)`.
fn damage<const N: usize>(bytes: &[u8], replace: impl Fn(u8) -> [u8; N], read: impl Fn(&Path)) {
    let mut target = file("");
    let mut attempt = |content: &[u8]| {
        target.rewind().unwrap();
        target.write_all(content).unwrap();
        target.as_file().set_len(content.len() as u64).unwrap();
        let peak = measure(|| read(target.path())).bytes_max;
        assert!(peak < MOST_BYTES, "{peak} bytes for {content:?}");
    };
    for at in 0..bytes.len() {
        attempt(&bytes[..at]);
        let mut changed = bytes.to_vec();
        for byte in replace(bytes[at]) {
            changed[at] = byte;
            attempt(&changed);
        }
    }
}

fn read_variables(path: &Path) {
    if let Ok(variables) = Variables::read(path) {
        for array in variables
            .names()
            .filter_map(|name| variables.require(name).ok())
        {
            assert!(array.matrix().iter().all(|entry| entry.is_finite()));
        }
        drop(Model::plant(&variables));
        drop(Model::controller(&variables));
    }
}

#[test]
fn every_fixture_survives_damage_at_every_offset() {
    for entry in std::fs::read_dir(fixture("")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().unwrap() != "py" {
            damage(
                &std::fs::read(path).unwrap(),
                |byte| [0, 0x7f, 0xff, byte ^ 1],
                read_variables,
            );
        }
    }
}

#[test]
fn objects_survive_damage_at_every_offset() {
    let bytes = std::fs::read(workspace("roots_v6.mat")).unwrap();
    Model::read(file(&bytes)).unwrap();
    damage(&bytes, |byte| [0, 0xff, byte ^ 1], read_variables);
}

#[test]
#[ignore = "takes minutes"]
fn hdf5_survives_damage_at_every_offset() {
    let bytes = std::fs::read(workspace("series_v73.mat")).unwrap();
    damage(&bytes, |byte| [0xff, byte ^ 1], read_variables);
}

#[test]
fn a_long_cell_array_is_left_shut() {
    let count = u32::try_from(limits::PARTS).unwrap();
    let cells = [
        array_start(1, count, 8 * count),
        words(&[14, 0]).repeat(limits::PARTS),
    ]
    .concat();
    let crowded = file(before_the_plant(&cells));
    assert!(measure(|| drop(Model::read(&crowded).unwrap())).bytes_max < 8 << 20);
}

#[test]
fn checksums_keep_damaged_numbers_out() {
    for name in ["plant.npz", "plant_v7_struct.mat"] {
        let original = Variables::read(fixture(name))
            .unwrap()
            .require("A")
            .unwrap();
        damage(
            &std::fs::read(fixture(name)).unwrap(),
            |byte| [byte ^ 0x10],
            |path| {
                if let Ok(a) = Variables::read(path).and_then(|variables| variables.require("A")) {
                    assert_eq!(a, original);
                }
            },
        );
    }
}

#[test]
fn text_survives_damage_at_every_offset() {
    for text in [
        "Rig é\n# t y\n\"t (ms)\";\"a\n1\";a2\n0;1,5;-2e3 # x\n;;\n100;\"2\";3\n",
        ",0,1\n0,0.5,1.0\n1,2.0,3.0\n",
        "0,5\n1,25\n",
        "[zeros(2,1) 2^-1*eye(2)'; % é\n diag([1]) ... \n -pi (1+2)]",
        r#"{"s": {"ABCD": [[1, 2], [3, 4]], "nx": 1, "x0": "[1]", "Ts": true}}"#,
    ] {
        damage(
            text.as_bytes(),
            |_| *b"\0\n\" ,;#-9e([]\xff",
            |path| {
                read_variables(path);
                drop(read_matrix(path));
                drop(read_text(path).and_then(|text| parse_matrix(&text)));
                for columns in [
                    Columns::all(),
                    Columns::count(1),
                    Columns::count(2).or_numbered("a"),
                ] {
                    if let Ok(signal) = Signal::read(path, columns) {
                        assert!(
                            signal.rows() > 0
                                && signal.values().iter().all(|value| value.is_finite())
                        );
                        drop(signal.check_period(0.1));
                    }
                }
            },
        );
    }
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

/// The start of a MAT array named `z` with `length` bytes after its header.
fn array_start(class: u32, rows: u32, length: u32) -> Vec<u8> {
    words(&[
        14,
        40 + length,
        6,
        8,
        class,
        0,
        5,
        8,
        rows,
        1,
        0x1_0001,
        b'z'.into(),
    ])
}

/// A MAT-file with `element`, compressed, before the plant.
fn before_the_plant(element: &[u8]) -> Vec<u8> {
    let mut packer = ZlibEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(element).unwrap();
    let packed = packer.finish().unwrap();
    let plant = std::fs::read(fixture("plant_v7_lower.mat")).unwrap();
    [
        &plant[..128],
        &words(&[15, packed.len().try_into().unwrap()]),
        &packed,
        &plant[128..],
    ]
    .concat()
}

#[test]
fn a_huge_variable_is_left_packed() {
    let huge = file(before_the_plant(
        &[array_start(6, 1 << 27, 1 << 30), vec![0; 1 << 20]].concat(),
    ));
    assert!(measure(|| drop(Model::read(&huge).unwrap())).bytes_max < 1 << 20);
    assert_refused(
        Variables::read(&huge).unwrap().get("z"),
        TooLarge,
        "z: it would take the file past 256 MiB",
    );
    let lying = file(before_the_plant(
        &[array_start(6, 1, 16), vec![0; 4 << 20]].concat(),
    ));
    assert!(
        measure(|| assert_refused(Model::read(&lying), Invalid, "longer than it says")).bytes_max
            < 1 << 20
    );
}

#[test]
fn nesting_and_sizes_have_limits() {
    let cells: Vec<_> = (0..50_000)
        .rev()
        .flat_map(|inside| array_start(1, 1, 48 * inside))
        .collect();
    assert_refused(
        Variables::read(file(before_the_plant(&cells)))
            .unwrap()
            .get("z"),
        Unsupported,
        "nested too deeply",
    );
    assert_refused(
        Variables::read(file(r#"{"a":"#.repeat(50_000))),
        Invalid,
        "recursion limit",
    );
    let fields = format!("{{{}\"b\":1}}", r#""a":1,"#.repeat(limits::VARIABLES));
    assert_refused(
        Variables::read(file(fields)),
        TooLarge,
        "more than 65536 variables",
    );
    assert_refused(
        read_matrix(file("1,".repeat(limits::ROW_BYTES))),
        TooLarge,
        "line 1: the row is longer",
    );

    let shape = [1e9_f64, 1e9, 0.0].map(f64::to_le_bytes).concat();
    assert_refused(
        read_matrix(file(
            [words(&[2, 1, 3, 0, 2]), b"A\0".to_vec(), shape].concat(),
        )),
        TooLarge,
        "when full",
    );
    let hollow = file("");
    hollow
        .as_file()
        .set_len(limits::FILE_BYTES as u64 + 1)
        .unwrap();
    assert!(
        measure(|| assert_refused(read_matrix(&hollow), TooLarge, "larger than 1024 MiB"))
            .bytes_max
            < 1 << 20
    );
}
