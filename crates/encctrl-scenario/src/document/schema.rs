//! Every key a scenario may hold, and what to suggest for one that it may not.

/// A section's name and its keys.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub(crate) name: &'static str,
    pub(super) keys: &'static [&'static str],
    /// Whether the section may stand several times, as `[[name]]`.
    pub(crate) repeats: bool,
}

const fn once(name: &'static str, keys: &'static [&'static str]) -> Layout {
    Layout {
        name,
        keys,
        repeats: false,
    }
}

const fn repeated(name: &'static str, keys: &'static [&'static str]) -> Layout {
    Layout {
        name,
        keys,
        repeats: true,
    }
}

pub(crate) const TOP: Layout = once("", &["version", "name"]);
pub(crate) const PLANT: Layout = once(
    "plant",
    &[
        "file",
        "variable",
        "time",
        "dt",
        "A",
        "B",
        "C",
        "D",
        "E",
        "num",
        "den",
        "x0",
        "delay",
        "y0",
        "u0",
        "disturbances",
        "input_names",
        "output_names",
    ],
);
pub(crate) const TRUE_PLANT: Layout = once(
    "true_plant",
    &[
        "file", "variable", "time", "dt", "A", "B", "C", "D", "E", "num", "den", "x0", "delay",
        "mismatch",
    ],
);
pub(crate) const CONTROLLER: Layout = once(
    "controller",
    &[
        "file", "variable", "K", "L", "M", "Kr", "Q", "R", "Qn", "Rn", "track", "A", "B", "C",
        "Cv", "D", "E", "x0", "Kp", "Ki", "Ti", "Kd", "Td", "Tf", "b", "c", "Tt", "num", "den",
        "time", "input", "method", "Kff",
    ],
);
pub(crate) const ACTUATOR: Layout = once("actuator", &["min", "max", "readback"]);
pub(crate) const NETWORK: Layout = once("network", &["delay"]);
pub(crate) const LIMITS: Layout = once(
    "limits",
    &[
        "measurement",
        "residue",
        "reference",
        "disturbance",
        "readback",
    ],
);
pub(crate) const ACCURACY: Layout = once(
    "accuracy",
    &["epsilon", "control", "residue", "window", "exact"],
);
pub(crate) const SECURITY: Layout = once("security", &["bits", "dither"]);
pub(crate) const SENSOR: Layout = once("sensor", &["resolution"]);
pub(crate) const NOISE: Layout = once("noise", &["process", "sensor"]);
pub(crate) const DETECTOR: Layout = once(
    "detector",
    &[
        "kind",
        "alpha",
        "eta",
        "window",
        "covariance",
        "warm_up",
        "reset",
        "false_alarm_rate",
    ],
);
pub(crate) const SIMULATION: Layout = once(
    "simulation",
    &[
        "steps",
        "seed",
        "attack",
        "reference",
        "disturbance",
        "attack_start",
    ],
);
pub(crate) const REFERENCE: Layout = repeated(
    "reference",
    &[
        "kind",
        "channels",
        "start",
        "end",
        "value",
        "slope",
        "amplitude",
        "period",
    ],
);
pub(crate) const DISTURBANCE: Layout = repeated("disturbance", REFERENCE.keys);
pub(crate) const ATTACK: Layout = repeated(
    "attack",
    &[
        "kind",
        "channels",
        "start",
        "end",
        "value",
        "slope",
        "amplitude",
        "delay",
    ],
);

pub(crate) const SECTIONS: [Layout; 15] = [
    PLANT,
    CONTROLLER,
    ACTUATOR,
    NETWORK,
    LIMITS,
    ACCURACY,
    SECURITY,
    SENSOR,
    DETECTOR,
    SIMULATION,
    NOISE,
    TRUE_PLANT,
    REFERENCE,
    DISTURBANCE,
    ATTACK,
];

/// Other tools' names for our keys, which no spelling distance would find.
const SYNONYMS: &[(&str, &str)] = &[
    ("kc", "Kp"),
    ("p", "Kp"),
    ("i", "Ki"),
    ("tau_i", "Ti"),
    ("tau_d", "Td"),
    ("beta", "b"),
    ("gamma", "c"),
    ("dead_time", "delay"),
    ("deadtime", "delay"),
    ("theta", "delay"),
    ("inputdelay", "delay"),
    ("iodelay", "delay"),
    ("umin", "min"),
    ("umax", "max"),
    ("lower", "min"),
    ("upper", "max"),
    ("ts", "dt"),
    ("sample_time", "dt"),
    ("numerator", "num"),
    ("denominator", "den"),
    ("initial_state", "x0"),
    ("nbar", "Kr"),
    ("threshold", "eta"),
    ("type", "kind"),
    ("level", "bits"),
    ("security_bits", "bits"),
];

impl Layout {
    /// The section's heading as it is typed.
    pub(crate) fn heading(self) -> String {
        if self.repeats {
            format!("[[{}]]", self.name)
        } else {
            format!("[{}]", self.name)
        }
    }

    /// What to tell someone who wrote `key` in this section.
    pub(super) fn advice(self, key: &str) -> String {
        let synonym = SYNONYMS
            .iter()
            .find(|(theirs, ours)| theirs.eq_ignore_ascii_case(key) && self.keys.contains(ours));
        let homes: Vec<_> = SECTIONS
            .iter()
            .filter(|section| section.keys.contains(&key))
            .map(|section| section.heading())
            .collect();
        if let Some((_, ours)) = synonym {
            format!("did you mean `{ours}`?")
        } else if self.name == CONTROLLER.name && key.eq_ignore_ascii_case("N") {
            "give the derivative's filter as `Tf`: Td/N for a textbook's or pidstd's N, and 1/N for Simulink's".to_owned()
        } else if TOP.keys.contains(&key) {
            "it belongs at the top of the file, above the first section".to_owned()
        } else if !homes.is_empty() {
            format!("it belongs under {}", homes.join(" or "))
        } else {
            suggestion(key, self.keys)
        }
    }
}

/// Names the choice that `word` is a slip for, or else all of them.
pub(super) fn suggestion(word: &str, choices: &[&str]) -> String {
    let word: String = word.to_lowercase().chars().take(64).collect();
    let nearest = choices
        .iter()
        .map(|choice| (strsim::osa_distance(&word, &choice.to_lowercase()), choice))
        .min_by_key(|&(distance, _)| distance);
    match nearest {
        Some((distance, choice)) if 2 * distance <= word.len().max(choice.len()) => {
            format!("did you mean `{choice}`?")
        }
        _ => format!("the choices are {}", choices.join(", ")),
    }
}
