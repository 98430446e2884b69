//! Operating points, actuator limits, rows and delays.

use encctrl::{Channels, Error, LocalLoop, Protocol, Twin, Wiring};

use crate::{Case, uniform};

/// Three measurements, three references and three control inputs.
fn channels() -> Channels {
    Case::random(3, 4, 0, 3).law.channels()
}

#[test]
fn the_roles_take_and_give_absolute_values_and_clip() {
    let plain = Case::tank().planner(1e-3).exact(true).plan().unwrap();
    let wiring = Wiring::new(plain.channels())
        .with_operating_point(&[64.0], &[32.0], &[-16.0])
        .and_then(|wiring| wiring.with_control_limits(&[-17.0], &[-14.0]));
    let wired = plain.with_wiring(wiring.unwrap()).unwrap();
    for protocol in [Protocol::V1, Protocol::V2] {
        let [mut deviations, mut absolute] =
            [&plain, &wired].map(|plan| LocalLoop::seeded_for(plan, &[], 1, protocol).unwrap());
        let (mut twin, mut draw) = (Twin::new(&wired, &[]).unwrap(), uniform(1));
        let mut seen = [0; 3];
        for _ in 0..200 {
            // Multiples of 1/64, so that adding the operating point loses nothing.
            let [y, s] = [draw(), draw()].map(|x| (x * 64.0).round() / 64.0);
            let want = deviations.step(&[y], &[s]).unwrap();
            let got = absolute.step(&[y + 64.0], &[s + 32.0]).unwrap();
            let asked = want.control()[0] - 16.0;
            assert_eq!(got.control(), [asked.clamp(-17.0, -14.0)]);
            assert_eq!((got.residue(), got.limit_events()), (want.residue(), 0));
            let twin = twin
                .step_dithered(&[y + 64.0], &[s + 32.0], got.dither())
                .unwrap();
            assert_eq!(twin.control(), got.control());
            seen[usize::from(asked > -17.0) + usize::from(asked > -14.0)] += 1;
        }
        assert!(seen.iter().all(|&count| count > 10), "{seen:?}");
    }
}

#[test]
fn a_row_is_split_into_measurements_and_references() {
    let pi = Wiring::new(Case::read_back_pi().law.channels());
    let wiring = pi.with_readback().unwrap().with_disturbances(1).unwrap();
    let wiring = wiring.with_operating_point(&[1.0], &[2.0], &[3.0]).unwrap();
    let counts = [
        wiring.outputs(),
        wiring.setpoints(),
        wiring.disturbances(),
        wiring.readbacks(),
    ];
    assert_eq!(counts, [1, 0, 1, 1]);
    assert_eq!(wiring.measurement_point(), [1.0, 3.0]);
    let mut row = [10.0, 20.0, 30.0];
    assert_eq!(
        wiring.split_row(&mut row).unwrap(),
        (&[10.0, 30.0][..], &[20.0][..])
    );
    assert!(matches!(
        wiring.split_row(&mut [0.0; 2]),
        Err(Error::Length { .. })
    ));

    let mut row = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0];
    let (y, s) = Wiring::new(channels()).split_row(&mut row).unwrap();
    assert_eq!((y, s), (&[1.0, 2.0, 3.0][..], &[4.0, 5.0, 6.0][..]));
}

#[test]
fn a_wiring_that_makes_no_sense_is_refused() {
    let plain = || Wiring::new(channels());
    let (zeros, ones) = ([0.0; 3], [1.0; 3]);
    let limited = plain().with_control_limits(&[-1.0; 3], &ones).unwrap();
    for (wiring, phrase) in [
        (plain().with_readback(), "the read-back needs a measurement"),
        (plain().with_disturbances(4), "only 3 references"),
        (plain().with_delay_steps(1025), "at most 1024"),
        (
            plain().with_operating_point(&zeros[1..], &zeros, &zeros),
            "has 2 values but needs 3",
        ),
        (
            plain().with_operating_point(&zeros, &[f64::NAN; 3], &zeros),
            "NaN",
        ),
        (
            plain().with_control_limits(&zeros, &zeros),
            "min must be below max",
        ),
        (
            plain().with_control_limits(&[f64::NAN; 3], &ones),
            "min must be below max",
        ),
        (
            plain().with_control_limits(&ones, &[2.0; 3]),
            "for u1, which rests at 0",
        ),
        (
            limited.with_operating_point(&zeros, &zeros, &[0.0, 0.0, 2.0]),
            "for u3, which rests at 2",
        ),
    ] {
        let message = wiring.unwrap_err().to_string();
        assert!(message.contains(phrase), "no {phrase:?} in: {message}");
    }
    let tank = Case::tank().planner(1e-3).plan().unwrap();
    let message = tank.with_wiring(plain()).unwrap_err().to_string();
    assert!(
        message.contains("the wiring's list of measurements"),
        "{message}"
    );
}
