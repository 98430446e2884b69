//! A report as the tables of docs/performance.md, and against the project's targets.

use fp_linalg::Backend;

use super::Part;
use super::report::{FACTORS, LoopRow, PeerTimes, ProtocolTimes, Report};
use super::table::{Table, figure, verdict};
use super::workload::SCENARIOS;

/// How many times as fast as the first release protocol 2 should run each of the [`SCENARIOS`].
const RELEASE_TARGETS: [f64; 2] = [1.3, 6.0];

impl Report {
    /// Every table that this run has the figures for.
    pub(super) fn tables(&self) -> Vec<Table> {
        let mut tables = Vec::new();
        tables.extend((!self.first_release_us.is_empty()).then(|| self.against_release()));
        tables.extend(self.tfhe_rs.map(|peer| self.against_tfhe(peer)));
        tables.extend([
            self.sizes(),
            roles("Protocol 2, in µs", &self.protocol_2.loops),
            roles("Protocol 1, in µs", &self.full.loops),
            self.latency(),
        ]);
        tables.extend(self.aes_block_us.map(|block| self.against_aes(block)));
        tables.extend([self.scaling(), self.kernels()]);
        tables
    }

    /// Whether each target that this run can judge is met.
    pub(super) fn targets(&self) -> Table {
        let mut table = Table::new("Target", &["Wanted", "Found", ""]);
        let mut at_least = |name: String, wanted: f64, found: f64| {
            let verdict = verdict(found >= wanted).into();
            table.push(name, [format!("at least {wanted}"), figure(found), verdict]);
        };
        for ((row, _, released), wanted) in self.scenario_rows().zip(RELEASE_TARGETS) {
            let name = format!("`{}` against the first release", row.name);
            at_least(name, wanted, released / row.step_us());
        }
        for (backend, full_at_prime, full_at_native, verified_at_prime) in [
            (Backend::Avx512, 20.0, 8.0, 50.0),
            (Backend::Avx2, 10.0, 4.0, 25.0),
        ] {
            let step = |times: &ProtocolTimes| {
                let row = times.backends.iter().find(|row| row.name == backend.name());
                row.map(LoopRow::step_us)
            };
            if let (Some(peer), Some(full), Some(verified)) =
                (self.tfhe_rs, step(&self.full), step(&self.protocol_2))
            {
                let name = |protocol, at| {
                    format!("Protocol {protocol} on `{backend}` against TFHE-rs at {at}")
                };
                let (prime, native) = (peer.state_space_at_prime_us, peer.state_space_at_native_us);
                at_least(name(2, "the prime"), verified_at_prime, prime / verified);
                at_least(name(1, "the prime"), full_at_prime, prime / full);
                at_least(name(1, "2⁶⁴"), full_at_native, native / full);
            }
        }
        for (name, wanted, found) in [
            (
                "`planned` over `paper`, protocol 1",
                1.5,
                self.ratios.planned_over_paper,
            ),
            (
                "`wide` over `planned`, protocol 1",
                6.0,
                self.ratios.wide_over_word,
            ),
        ] {
            let verdict = verdict(found <= wanted).into();
            table.push(name, [format!("at most {wanted}"), figure(found), verdict]);
        }
        table
    }

    /// For each scenario file that the first release ran: protocol 2, protocol 1, and that release's step.
    fn scenario_rows(&self) -> impl Iterator<Item = (&LoopRow, &LoopRow, f64)> {
        let rows = self.protocol_2.loops.iter().zip(&self.full.loops);
        rows.skip(self.full.loops.len() - SCENARIOS.len())
            .zip(&self.first_release_us)
            .map(|((verified, full), &released)| (verified, full, released))
    }

    fn against_release(&self) -> Table {
        let columns = [
            "First release",
            "Protocol 1",
            "Protocol 2",
            "Protocol 2 is faster by",
        ];
        let mut table = Table::new("A step, in µs", &columns);
        for (verified, full, released) in self.scenario_rows() {
            let step = verified.step_us();
            let cells = [released, full.step_us(), step, released / step];
            table.push(format!("`{}`", verified.name), cells.map(figure));
        }
        table
    }

    fn against_tfhe(&self, peer: PeerTimes) -> Table {
        let columns = [
            "Step, µs",
            "At the prime",
            "At 2⁶⁴",
            "At the prime, our form",
            "At 2⁶⁴, our form",
        ];
        let mut table = Table::new("Against TFHE-rs", &columns);
        let theirs = [
            peer.state_space_at_prime_us,
            peer.state_space_at_native_us,
            peer.fir_at_prime_us,
            peer.fir_at_native_us,
        ];
        let cells = theirs.map(|time| format!("{} µs", figure(time)));
        table.push("TFHE-rs", [String::new()].into_iter().chain(cells));
        for (label, times) in [
            ("Protocol 1, like for like", &self.full),
            ("Protocol 2, less work", &self.protocol_2),
        ] {
            for row in &times.backends {
                let speedups = theirs.map(|time| format!("{}×", figure(time / row.step_us())));
                let cells = [figure(row.step_us())].into_iter().chain(speedups);
                table.push(format!("{label}: `{}`", row.name), cells);
            }
        }
        table
    }

    fn sizes(&self) -> Table {
        let columns = ["N", "Bits of q", "Encrypted inputs", "Window", "Taps"];
        let mut table = Table::new("Size of the loop", &columns);
        for row in &self.full.loops {
            let sizes = [
                row.lwe_dimension,
                row.modulus_bits as usize,
                row.inputs,
                row.window,
                row.taps,
            ];
            table.push(
                format!("`{}`", row.name),
                sizes.map(|size| size.to_string()),
            );
        }
        table
    }

    fn latency(&self) -> Table {
        let mut table = Table::new("Latency, in µs", &["Median", "99%", "99.9%"]);
        for (protocol, times) in [(2, &self.protocol_2), (1, &self.full)] {
            for (row, what) in times.latency.iter().zip(["prepared", "the whole step"]) {
                let cells = [row.median_us, row.p99_us, row.p999_us];
                table.push(format!("Protocol {protocol}, {what}"), cells.map(figure));
            }
        }
        table
    }

    fn against_aes(&self, block_us: f64) -> Table {
        let columns = ["AES blocks", "Floor, µs", "Step over floor"];
        let mut table = Table::new("Protocol 2 against AES", &columns);
        for row in &self.protocol_2.loops {
            let floor = block_us * row.aes_blocks() as f64;
            let cells = [
                row.aes_blocks().to_string(),
                figure(floor),
                figure(row.step_us() / floor),
            ];
            table.push(format!("`{}`", row.name), cells);
        }
        table
    }

    fn scaling(&self) -> Table {
        let columns = FACTORS.map(|factor| format!("×{factor}"));
        let mut table = Table::new(
            "A grown step, in µs",
            &columns.each_ref().map(String::as_str),
        );
        for (protocol, times) in [(2, &self.protocol_2), (1, &self.full)] {
            let directions = ["N", "window", "encrypted inputs", "independent channels"];
            for (rows, direction) in times.scaling.chunks(FACTORS.len()).zip(directions) {
                let cells = rows.iter().map(|row| figure(row.step_us()));
                table.push(format!("Protocol {protocol}: {direction}"), cells);
            }
        }
        table
    }

    fn kernels(&self) -> Table {
        let mut table = Table::new("Kernel, in µs", &["2,048 entries", "20,480 entries"]);
        let (short, long) = self.kernels.split_at(self.kernels.len() / 2);
        for (short, long) in short.iter().zip(long) {
            table.push(&short.name, [short.time_us, long.time_us].map(figure));
        }
        table
    }
}

fn roles(title: &str, rows: &[LoopRow]) -> Table {
    let parts = [
        Part::Step,
        Part::Sensor,
        Part::Controller,
        Part::Actuator,
        Part::Detector,
        Part::Encoding,
    ];
    let columns = [
        "Step",
        "Sensor",
        "Controller",
        "Actuator",
        "Detector",
        "To and from bytes",
    ];
    let mut table = Table::new(title, &columns);
    for row in rows {
        let cells = parts.map(|part| figure(row.times_us[part.name()]));
        table.push(format!("`{}`", row.name), cells);
    }
    table
}
