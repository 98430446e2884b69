//! `provision`, and the mistakes that a user can make with its files.

use std::fs;

use crate::Site;

#[test]
fn keys_are_new_whatever_the_seed_and_are_replaced_only_on_request() {
    let site = Site::provisioned();
    let keys = || {
        let text = fs::read_to_string(site.path("keys/sensor.role")).unwrap();
        let is_key = |line: &&str| {
            line.split_once(" = ")
                .is_some_and(|(name, _)| name.contains("key"))
        };
        text.lines()
            .filter(is_key)
            .map(str::to_owned)
            .collect::<Vec<_>>()
    };
    let first = keys();
    site.run("provision s.toml --out keys", 2, "--force");
    assert_eq!((keys(), first.len()), (first.clone(), 5));
    site.run("provision s.toml --out keys --force", 0, "");
    assert!(keys().iter().all(|key| !first.contains(key)));
    site.run("provision s.toml --out s.toml/keys", 2, "is a file");
}

#[test]
fn it_states_each_roles_rates_and_warns_of_a_missing_resolution() {
    let site = Site::new();
    // The publishes and the kilobytes that the controller sends each second, at 50 Hz.
    let rates = |options: &str, remark: &str| {
        let provision = site.start(&format!("provision s.toml --out keys --force {options}"));
        let row = provision.out.find("controller.role");
        let numbers = row.split_whitespace().filter_map(|word| word.parse().ok());
        (numbers.collect::<Vec<f64>>(), provision.ends(0, remark))
    };
    let (second, _) = rates("", "[sensor] resolution is missing");
    assert!(
        (50.0..53.0).contains(&second[0]) && second[1] < 53.0 * 0.128,
        "{second:?}"
    );
    fs::write(
        site.path("s.toml"),
        format!("{}[sensor]\nresolution = 1e-5", crate::SCENARIO),
    )
    .unwrap();
    let (first, said) = rates("--protocol 1", "AWS IoT Core");
    assert!(first[1] > 100.0 * second[1] && !said.contains("resolution is missing"));
    site.run("provision s.toml --out other --protocol 3", 2, "--protocol");
}

#[test]
fn a_mistake_is_refused_with_its_cure() {
    let site = Site::provisioned();
    let (_broker, url) = site.broker(0);
    for (words, cure) in [
        ("controller keys/sensor.role", "use controller.role"),
        ("sensor s.toml", "`encctrl provision` writes them"),
        ("detector missing.role", "missing.role"),
        ("controller keys keys", "two loops are named tank"),
        ("actuator keys --min 1", "safe value"),
        ("detector keys --deadline 10ms", "longer than the period"),
        ("detector keys --ca-file s.toml", "mqtts://"),
    ] {
        site.run(&format!("{words} --broker {url}"), 2, cure);
    }
    let said = site.run(
        "controller keys --broker http://me:hunter2@localhost",
        2,
        "mqtt://HOST:PORT",
    );
    assert!(!said.contains("hunter2"));
}

#[test]
fn files_of_two_provisionings_say_so() {
    let site = Site::provisioned();
    let (_broker, url) = site.broker(0);
    let sensor = site.role("sensor", &url, "");
    site.run("provision s.toml --out keys --force", 0, "");
    let _controller = site.role("controller", &url, "");
    sensor.err.find("from another provisioning");
}
