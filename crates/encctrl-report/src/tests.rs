//! Recordings of made-up rows under a fixed plan, so that the golden files do not follow the planner.

use std::fs;
use std::path::Path;
use std::time::Duration;

use cusum::Design;
use serde_json::{Value, json};
use tempfile::{TempDir, tempdir};

use crate::plan::{Channels, FORMAT_VERSION, MessageBytes, Verdict};
use crate::{Error, PlanSummary, Recorder, Report, Row, Run, Summary};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

fn plan(channels: usize) -> PlanSummary {
    let wiring = json!({
        "readback": false, "disturbances": 0, "delay_steps": 0,
        "output_point": vec![0.0; channels], "reference_point": [], "control_point": [0.0],
        "control_min": [null], "control_max": [null],
    });
    let bytes = MessageBytes {
        sample_bytes: 21,
        control_bytes: 13575,
    };
    PlanSummary {
        format_version: FORMAT_VERSION,
        lwe_dimension: 2048,
        modulus: (1 << 53) - 111,
        modulus_bits: 53,
        security_bits: Some(128),
        window: 12,
        error_bound: Some(1e-3),
        control_bounds: vec![1e-3],
        residue_bounds: vec![1e-3; channels],
        wiring: serde_json::from_value(wiring).expect("the wiring is plain"),
        dt: 0.1,
        channels: Channels {
            measurements: channels,
            references: 0,
            disturbances: 0,
            controls: 1,
            residues: channels,
        },
        dithered: false,
        verdict: Verdict::Exposed,
        privacy: "This loop hides nothing.".to_owned(),
        parties: None,
        bytes,
        verified_bytes: bytes,
    }
}

fn run(name: &str) -> Outcome<Run> {
    Ok(Run::new(name, &Design::cusum(0.2, 0.1)?))
}

struct Recording {
    folder: TempDir,
    summary: Summary,
}

impl Recording {
    /// One channel, on which every signal is the value given and the unencrypted loop is zero.
    fn of(run: Run, rows: impl IntoIterator<Item = (f64, bool)>) -> Outcome<Self> {
        let folder = tempdir()?;
        let mut recorder = Recorder::start(
            folder.path(),
            plan(1),
            run.with_figure(folder.path().join("figure.svg")),
        )?;
        for (step, (value, alarm)) in (0..).zip(rows) {
            let signal = [value];
            let row =
                Row::new(step, &signal, &[], &signal).with_residue(&signal, value.abs(), alarm);
            recorder.push(&row.with_nominal(&[0.0], &[0.0]))?;
        }
        Ok(Self {
            summary: recorder.finish()?,
            folder,
        })
    }

    fn read(&self, name: &str) -> Outcome<String> {
        Ok(fs::read_to_string(self.folder.path().join(name))?)
    }

    /// The points drawn in one ink of the figure, which must be well-formed XML.
    fn points(&self, class: &str) -> Outcome<Vec<(i32, i32)>> {
        let svg = self.read("figure.svg")?;
        let document = roxmltree::Document::parse(&svg)?;
        let layers = document
            .descendants()
            .filter(|node| node.attribute("class") == Some(class));
        let mut points = Vec::new();
        for list in layers
            .flat_map(|layer| layer.children())
            .filter_map(|shape| shape.attribute("points"))
        {
            for (x, y) in list
                .split_whitespace()
                .filter_map(|point| point.split_once(','))
            {
                points.push((x.parse()?, y.parse()?));
            }
        }
        Ok(points)
    }
}

fn listing(folder: &Path) -> Outcome<Vec<(String, Option<Vec<u8>>)>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        files.push((
            entry.file_name().to_string_lossy().into_owned(),
            fs::read(entry.path()).ok(),
        ));
    }
    files.sort();
    Ok(files)
}

/// `found` without the fields that `golden` lacks, since a version may gain fields.
fn cut_to(found: Value, golden: &Value) -> Value {
    match (found, golden) {
        (Value::Object(found), Value::Object(golden)) => found
            .into_iter()
            .filter_map(|(key, value)| Some((key.clone(), cut_to(value, golden.get(&key)?))))
            .collect(),
        (found, _) => found,
    }
}

#[test]
fn version_1_files_match_the_golden_ones() -> Outcome {
    let folder = tempdir()?;
    let run = run("golden")?
        .with_attack_start(Some(2))
        .with_notes(["a note"])
        .over_network(101, 13639);
    let mut recorder = Recorder::start(folder.path(), plan(2), run)?;
    let rows = [
        Row::new(0, &[1.0, -0.0], &[], &[0.1 + 0.2])
            .with_residue(&[1.0, 0.0], 0.8, true)
            .with_nominal(&[0.3], &[1.0, 0.0]),
        Row::new(1, &[1e-300, 2.5e20], &[], &[0.5])
            .with_residue(&[0.0, 0.25], 0.0, false)
            .with_limit_events(2),
        Row::new(2, &[0.5, 0.5], &[], &[0.5])
            .with_nominal(&[0.75], &[0.0, 0.0])
            .with_fallback(true),
        Row::new(3, &[3.0, 0.0], &[], &[-1.0])
            .with_residue(&[2.0, 0.0], 3.8, true)
            .with_nominal(&[-1.0], &[2.0, 0.125]),
    ];
    for (row, nanoseconds) in rows.into_iter().zip([900, 1000, 1100, 2000]) {
        recorder.push(&row.with_time(Duration::from_nanos(nanoseconds)))?;
    }
    let summary = recorder.finish()?.to_string();
    assert_eq!(
        fs::read_to_string(folder.path().join("trace.csv"))?,
        include_str!("../tests/golden/trace-v1.csv")
    );
    let written = fs::read_to_string(folder.path().join("summary.json"))?;
    for (found, golden) in [
        (&written, include_str!("../tests/golden/summary-v1.json")),
        (
            &written,
            include_str!("../tests/golden/summary-v1-wiring.json"),
        ),
        (
            &plan(2).to_json(),
            include_str!("../tests/golden/plan-v1.json"),
        ),
    ] {
        let golden: Value = serde_json::from_str(golden)?;
        assert_eq!(cut_to(serde_json::from_str(found)?, &golden), golden);
    }

    let summary = summary.split_whitespace().collect::<Vec<_>>().join(" ");
    for phrase in [
        "Past the bound",
        "passed its limit and the actuator fell back",
        "no residue at 1 step",
        "after 1 step",
    ] {
        assert!(summary.contains(phrase), "{phrase}: {summary}");
    }
    Ok(())
}

#[test]
fn only_an_alarm_that_begins_with_or_after_the_attack_detects_it() -> Outcome {
    for (alarms, attack_start, delay, false_alarms, headline) in [
        ("##....##", Some(4), Some(2), 1, "detected after 2 steps"),
        ("##......", Some(4), None, 1, "not detected"),
        ("..######", Some(4), None, 1, "Already in alarm"),
        ("..###.#.", Some(4), Some(2), 1, "detected after 2 steps"),
        ("....#...", Some(4), Some(0), 0, "detected at once"),
        ("#.#..#..", None, None, 3, "3 alarms"),
        ("........", Some(8), None, 0, "ends before the attack"),
    ] {
        let rows = alarms.chars().map(|step| (0.0, step == '#'));
        let summary = Recording::of(run("")?.with_attack_start(attack_start), rows)?.summary;
        assert_eq!(
            (summary.detection_delay(), summary.alarms.false_alarms),
            (delay, false_alarms),
            "{alarms}"
        );
        assert!(
            summary.to_string().contains(headline),
            "{alarms}: {summary}"
        );
    }
    Ok(())
}

#[test]
fn an_unfinished_run_leaves_the_earlier_files_alone() -> Outcome {
    let earlier = Recording::of(run("earlier")?, [(1.0, false)])?;
    let folder = earlier.folder.path();
    let before = listing(folder)?;
    let start = || -> Outcome<Recorder> {
        let mut recorder = Recorder::start(
            folder,
            plan(1),
            run("later")?.with_figure(folder.join("new.svg")),
        )?;
        (0..10_000).try_for_each(|step| recorder.push(&Row::new(step, &[2.0], &[], &[2.0])))?;
        Ok(recorder)
    };

    let abandoned = start()?;
    assert_eq!(listing(folder)?, before);
    drop(abandoned);

    // This one fails after its trace and report are complete.
    let failing = start()?;
    fs::create_dir(folder.join("new.svg"))?;
    assert!(matches!(failing.finish(), Err(Error::NotAFile { .. })));
    fs::remove_dir(folder.join("new.svg"))?;
    assert_eq!(listing(folder)?, before);

    start()?.finish()?;
    assert_eq!(earlier.read("trace.csv")?.lines().count(), 10_001);
    Ok(())
}

#[test]
fn bad_destinations_and_rows_are_refused() -> Outcome {
    let folder = tempdir()?;
    let path = |name| folder.path().join(name);
    fs::write(path("file"), "")?;
    fs::create_dir_all(path("taken/summary.json"))?;
    for (destination, figure) in [
        ("file", "a.svg"),
        ("file/below", "a.svg"),
        ("taken", "a.svg"),
        ("new", "a.toml"),
    ] {
        let refusal = Recorder::start(
            &path(destination),
            plan(1),
            run("")?.with_figure(path(figure)),
        );
        assert!(
            refusal.is_err_and(|error| error.is_bad_destination()),
            "{destination}"
        );
    }
    let mut recorder = Recorder::start(&path("new/nested"), plan(1), run("")?)?;
    assert!(matches!(
        recorder.push(&Row::new(1, &[0.0], &[], &[0.0])),
        Err(Error::Order { .. })
    ));
    assert!(matches!(
        recorder.push(&Row::new(0, &[0.0, 0.0], &[], &[0.0])),
        Err(Error::Channels { .. })
    ));
    let summary = recorder.finish()?;
    assert_eq!((summary.steps(), summary.max_control_error()), (0, None));
    Ok(())
}

#[test]
fn users_text_stays_text() -> Outcome {
    let text = "<script>alert(\"x\")</script> & \u{1b}[2J";
    let recording = Recording::of(run(text)?.with_notes([text]), [(0.0, false)])?;
    let page = recording.read("report.html")?;
    assert_eq!(
        page.matches("&lt;script&gt;alert(&quot;x&quot;)&lt;/script&gt; &amp; ")
            .count(),
        3
    );
    for unwanted in ["<script", "http:", "https:", "src=", "href=", "url("] {
        assert!(!page.contains(unwanted), "{unwanted}");
    }
    assert!(!recording.points("ink measurement")?.is_empty());
    assert!(!recording.summary.to_string().contains('\u{1b}'));
    assert_eq!(
        serde_json::from_str::<serde_json::Value>(&recording.read("summary.json")?)?["name"],
        text
    );
    Ok(())
}

#[test]
fn any_values_can_be_drawn() -> Outcome {
    let values = [
        0.0,
        5e-324,
        1e-300,
        1e-17,
        1.0,
        1.0 + 1e-15,
        1.0 + 1e-8,
        -1e17,
        f64::MAX,
        f64::MIN,
        f64::INFINITY,
        f64::NAN,
    ];
    for (i, &first) in values.iter().enumerate() {
        for &second in &values[i..] {
            let recording = Recording::of(run("")?, [(first, false), (second, true)])?;
            for class in ["ink measurement", "ink residue", "ink error", "ink grid"] {
                let inside =
                    |&(x, y): &(i32, i32)| (0..=4000).contains(&x) && (0..=1000).contains(&y);
                assert!(
                    recording.points(class)?.iter().all(inside),
                    "{first}, {second}"
                );
            }
            let page = recording.read("report.html")?;
            assert!(
                !page.contains("NaN") && !page.contains(">inf"),
                "{first}, {second}"
            );
            assert_eq!(page.contains("missing or not finite"), !second.is_finite());
        }
    }
    Ok(())
}

#[test]
fn each_channel_is_held_to_its_own_bound() -> Outcome {
    let plan = PlanSummary {
        residue_bounds: vec![1e-3, 1.0],
        ..plan(2)
    };
    for (residue, within) in [([0.0, 0.5], true), ([0.5, 0.0], false)] {
        let mut report = Report::start(plan.clone(), run("")?);
        let row = Row::new(0, &[0.0; 2], &[], &[0.0]).with_residue(&residue, 0.0, false);
        report.push(&row.with_nominal(&[0.0], &[0.0; 2]))?;
        assert_eq!(report.summary().within_bound, Some(within));
    }
    Ok(())
}

#[test]
fn a_limit_is_drawn_where_the_control_input_reaches_it() -> Outcome {
    let mut plan = plan(1);
    plan.wiring = plan.wiring.with_control_limits(&[-7.0], &[2.5])?;
    let mut report = Report::start(plan, run("")?);
    for (step, control) in (0..).zip([0.0, 2.5, 2.5, 1.0]) {
        report.push(&Row::new(step, &[0.0], &[], &[control]))?;
    }
    assert_eq!(report.summary().clipped_steps(), 2);
    let page = report.html()?;
    assert!(page.contains("max 2.5") && page.contains("u1 from -7 to 2.5"));
    assert!(!page.contains("min -7"));
    Ok(())
}

#[test]
fn the_model_alone_never_earns_the_word_private() -> Outcome {
    let plan = PlanSummary {
        verdict: Verdict::Private,
        ..plan(1)
    };
    let text = Report::start(plan, run("")?).summary().to_string();
    assert!(!text.to_lowercase().contains("private"), "{text}");
    Ok(())
}

#[test]
fn a_nan_is_never_within_the_bound() -> Outcome {
    let recording = Recording::of(run("")?, [(0.0, false), (f64::NAN, false), (1e-6, false)])?;
    assert_eq!(recording.summary.max_control_error(), Some(f64::INFINITY));
    let json: serde_json::Value = serde_json::from_str(&recording.read("summary.json")?)?;
    assert!(json["max_control_error"].is_null() && json["within_bound"] == false);
    Ok(())
}

#[test]
fn a_million_steps_keep_their_peaks_in_a_small_page() -> Outcome {
    let row = |step: u32| match step {
        250_001 => (8.0, true),
        750_003 => (-8.0, false),
        _ => (f64::from(step % 3) - 1.0, false),
    };
    let recording = Recording::of(
        run("")?.with_attack_start(Some(250_000)),
        (0..1_000_000).map(row),
    )?;
    assert!(recording.read("report.html")?.len() < 200_000);

    // The canvas is 4000 wide and 1000 high, from the top. The signal between the peaks stays near the middle.
    let points = recording.points("ink measurement")?;
    let beyond = |keep: fn(i32) -> bool| {
        points
            .iter()
            .filter(|(_, y)| keep(*y))
            .map(|(x, _)| *x)
            .collect::<Vec<_>>()
    };
    assert!(matches!(beyond(|y| y < 150)[..], [995..=1005]));
    assert!(matches!(beyond(|y| y > 900)[..], [2995..=3005]));
    assert_eq!(recording.points("ink alarm")?.len(), 4);
    Ok(())
}

#[test]
fn memory_does_not_grow_with_the_steps() -> Outcome {
    let peak = |steps: u64| -> Outcome<u64> {
        let folder = tempdir()?;
        let mut recorder = Recorder::start(folder.path(), plan(1), run("")?)?;
        let push = |step| {
            let row = Row::new(step, &[1.0], &[], &[1.0]).with_residue(&[1.0], 1.0, step % 2 == 0);
            let row = row
                .with_fallback(step % 3 == 0)
                .with_time(Duration::from_micros(step % 1000));
            assert!(recorder.push(&row).is_ok());
        };
        Ok(allocation_counter::measure(|| (0..steps).for_each(push)).bytes_max)
    };
    assert!(peak(200_000)? <= peak(10_000)? + 1024);
    Ok(())
}
