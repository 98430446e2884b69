//! Rows of units, chosen columns, and files that are no table.

use std::io::Cursor;

use encctrl_files::ErrorKind::{Ambiguous, Invalid, Missing, Unsupported};
use encctrl_files::{Columns, Signal, read_matrix};

use crate::{assert_refused, file, fixture};

const LOG: &str =
    "time,tag,Temperature (K),valve,innovation\n0,a,350.1,47.9,0.024\n1,b,349.9,54,-0.095\n";

#[test]
fn a_row_of_units_may_have_columns_with_none() {
    for text in [
        "step,bias\n-,-\n0,0.5\n1,2\n",
        "step;bias\n\u{2013};\u{2013}\n0;0,5\n1;2\n",
        "Rig 3\nstep,bias\n,-\n0,0.5\n1,2\n",
        "step,bias\n[-],[-]\n0,0.5\n1,2\n",
        "step bias\n- -\n0 0.5\n1 2\n",
        "time,bias\nms,-\n0,0.5\n100,2\n",
        "time,bias\nms,1\n0,0.5\n100,2\n",
        "time\tbias\n[ms]\t0.1 mm\n0\t0.5\n100\t2\n",
        "bias\n[-]\n0.5\n2\n",
        "error\n0.5\n2\n",
    ] {
        let signal = Signal::read(file(text), Columns::count(1))
            .unwrap_or_else(|error| panic!("{text:?}: {error}"));
        assert_eq!(signal.values(), [0.5, 2.0], "{text:?}");
        signal.check_period(0.1).unwrap();
    }
}

#[test]
fn a_lost_first_value_is_no_row_of_units() {
    for text in [
        "bias\n-\n0.5\n2\n",
        "bias\n--\n0.5\n2\n",
        "bias\n\u{2014}\n0.5\n2\n",
        "bias\nBad Input\n0.5\n2\n",
        "step,bias\n0,-\n1,0.5\n2,2\n",
        "step,bias\n0,0.5\n-,-\n2,2\n",
        "step,bias\n-,-\n-,-\n2,2\n3,0.5\n",
    ] {
        let error = Signal::read(file(text), Columns::count(1)).expect_err(text);
        assert!(
            error.to_string().contains("is not a number"),
            "{text:?}: {error}"
        );
    }
}

#[test]
fn columns_are_chosen_by_name_or_number() {
    let read = |columns: &[&str]| Signal::read(file(LOG), Columns::chosen(columns));
    let all = read(&[]).unwrap();
    assert_eq!(
        (all.headings(), all.is_chosen()),
        (
            &["Temperature (K)", "valve", "innovation"].map(String::from)[..],
            false
        )
    );
    for choice in ["innovation", " Innovation", "5"] {
        let one = read(&[choice]).unwrap();
        assert_eq!(
            (one.values(), one.time(), one.is_chosen()),
            (&[0.024, -0.095][..], Some(&[0.0, 1.0][..]), true)
        );
    }
    assert_eq!(
        read(&["valve", "temperature"]).unwrap().row(1),
        [54.0, 349.9]
    );
    assert_refused(
        read(&["residue"]),
        Missing,
        "1 time, 3 Temperature (K), 4 valve",
    );
    assert_refused(read(&["2"]), Missing, "no column of numbers is \"2\"");
    assert_refused(read(&["4", "valve"]), Invalid, "chosen twice");
    assert_refused(
        Signal::read(file("r,r\n0.5,1\n"), Columns::chosen(["r"])),
        Ambiguous,
        "1 r, 2 r",
    );
    assert!(
        Signal::read(file("y1,r1\n0.5,1\n"), Columns::numbered("r"))
            .unwrap()
            .is_chosen()
    );
}

#[test]
fn variables_are_chosen_as_columns_are() {
    let log =
        file(r#"{"t": [0, 0.5, 1], "valve": [1, 2, 3], "e": [4, 6, 5], "names": ["a", "b"]}"#);
    let signal = Signal::read(&log, Columns::chosen(["valve", "e"])).unwrap();
    assert_eq!(
        (signal.row(1), signal.time().unwrap()[1]),
        (&[2.0, 6.0][..], 0.5)
    );
    assert_eq!(signal.headings(), ["valve", "e"]);
    assert_refused(Signal::read(&log, Columns::all()), Ambiguous, "(valve, e)");
    let second = Signal::read(fixture("response.npz"), Columns::chosen(["2"])).unwrap();
    assert_eq!(second.values(), [4.0, 5.0, 6.0, 7.0]);
}

#[test]
fn an_array_may_have_its_time_in_the_first_row() {
    let signal = Signal::read(
        file("[[0, 0.1, 0.2, 0.3], [5, 7, 6, 8]]"),
        Columns::count(1),
    )
    .unwrap();
    assert_eq!(signal.values(), [5.0, 7.0, 6.0, 8.0]);
    assert_refused(signal.check_period(0.2), Invalid, "the time of row 2");
}

#[test]
fn a_flawed_array_is_not_passed_over_for_a_sound_one() {
    let two = file(r#"{"gain": [1, null], "Ts": 0.1}"#);
    assert_refused(read_matrix(&two), Ambiguous, "(gain, Ts)");
    assert_refused(
        Signal::read(&two, Columns::count(1)),
        Ambiguous,
        "(gain, Ts)",
    );
}

fn archive(names: &[&str]) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut writer = rawzip::ZipArchiveWriter::new(&mut bytes);
    for name in names {
        let (mut entry, config) = writer.new_file(name).start().unwrap();
        let (_, descriptor) = config.wrap(&mut entry).finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    writer.finish().unwrap();
    bytes.into_inner()
}

#[test]
fn a_workbook_is_named_as_one() {
    for bytes in [
        archive(&["[Content_Types].xml", "xl/workbook.xml"]),
        archive(&["docProps/app.xml", "xl/workbook.xml", "[Content_Types].xml"]),
        archive(&["META-INF/manifest.xml", "content.xml"]),
        archive(&["Data/preview.jpg", "Index/Document.iwa"]),
        b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1".to_vec(),
        b"<?xml version=\"1.0\"?>\n<Workbook>\n1\n2\n</Workbook>".to_vec(),
    ] {
        assert_refused(
            Signal::read(file(&bytes), Columns::all()),
            Unsupported,
            "a spreadsheet workbook",
        );
        assert_refused(
            read_matrix(file(&bytes)),
            Unsupported,
            "save the sheet as CSV",
        );
    }
    let model = archive(&["[Content_Types].xml", "simulink/blockdiagram.xml"]);
    assert_refused(read_matrix(file(model)), Unsupported, "a Simulink model");
    assert_refused(
        read_matrix(file(archive(&["log.csv"]))),
        Unsupported,
        "unpack it first",
    );
}
