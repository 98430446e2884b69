//! Certificates and logins, through mosquitto. They need it and openssl, so they run with `--ignored`.

use std::fs;

use crate::process::{Process, free_port, mosquitto};
use crate::{DEPLOY, Site, demo};

const SCENARIO: &str = "example:two_mass_private_setpoint";
const EXPECTED: &str = "two_mass_private_setpoint.csv";

/// A folder with what deploy/make-certificates.sh makes for a broker on localhost.
fn certified_site() -> Site {
    let site = Site::provisioned();
    site.tool(&format!(
        "sh {DEPLOY}/make-certificates.sh localhost client"
    ));
    site
}

/// mosquitto with the certificate `NAME.pem`, and its URL.
fn broker(site: &Site, name: &str, settings: &str) -> (Process, String) {
    let port = free_port();
    let tls = format!("cafile ca.pem\ncertfile {name}.pem\nkeyfile {name}.key\n{settings}\n");
    (
        mosquitto(site.folder(), port, &tls),
        format!("mqtts://localhost:{port}"),
    )
}

/// Writes `NAME.pem` and `NAME.key` by the steps in mosquitto's manual page mosquitto-tls(7).
/// OpenSSL before 3.2 then makes a certificate of version 1, and later ones make one with no host.
fn by_mosquittos_recipe(site: &Site, name: &str) {
    site.tool(&format!("openssl genrsa -out {name}.key 2048"));
    site.tool(&format!(
        "openssl req -out {name}.csr -key {name}.key -new -subj /CN=localhost"
    ));
    site.tool(&format!(
        "openssl x509 -req -in {name}.csr -CA ca.pem -CAkey ca.key -CAcreateserial -out {name}.pem"
    ));
}

fn self_signed(site: &Site, name: &str, options: &str) {
    site.tool(&format!(
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} \
         -addext subjectAltName=DNS:localhost -keyout {name}.key -out {name}.pem {options}"
    ));
}

#[test]
#[ignore = "needs mosquitto and openssl"]
fn the_demo_runs_with_tls_and_a_login_and_not_without() {
    let site = certified_site();
    self_signed(&site, "stranger", "");
    site.tool("mosquitto_passwd -c -b passwords plant hunter2");
    fs::write(site.path("right"), "hunter2\r\n").unwrap();
    fs::write(site.path("wrong"), "hunter3\n").unwrap();
    let (_broker, url) = broker(&site, "broker", "password_file passwords");
    let options = format!("--broker {url} --ca-file ca.pem --user plant --password-file right");
    demo::check(&site, SCENARIO, &options, EXPECTED);

    for (options, complaint) in [
        (options.replace("right", "wrong"), "refuses the login"),
        (
            options.replace("ca.pem", "stranger.pem"),
            "no trusted authority",
        ),
        (
            options.replace("localhost", "127.0.0.1"),
            "does not have this host",
        ),
    ] {
        let said = site.run(&format!("demo s.toml --out out {options}"), 2, complaint);
        assert!(!said.contains("hunter"));
    }
}

#[test]
#[ignore = "needs mosquitto and openssl"]
fn a_brokers_unusable_certificate_is_named_with_its_cure() {
    let site = certified_site();
    by_mosquittos_recipe(&site, "manual");
    self_signed(&site, "own", "");
    for (name, authority, cause) in [
        ("manual", "ca", "subjectAltName"),
        ("own", "own", "CA:TRUE"),
    ] {
        let (_broker, url) = broker(&site, name, "allow_anonymous true");
        let words = format!("controller keys --broker {url} --ca-file {authority}.pem");
        assert!(site.run(&words, 2, cause).contains("make-certificates.sh"));
    }
    self_signed(
        &site,
        "leaf",
        "-config /dev/null -addext basicConstraints=CA:FALSE",
    );
    let (_broker, url) = broker(&site, "leaf", "allow_anonymous true");
    site.role("controller", &url, "--ca-file leaf.pem");
}

#[test]
#[ignore = "needs mosquitto and openssl"]
fn a_rejected_client_certificate_ends_the_role() {
    let site = certified_site();
    by_mosquittos_recipe(&site, "manual");
    self_signed(&site, "stranger", "");
    let (_broker, url) = broker(
        &site,
        "broker",
        "allow_anonymous true\nrequire_certificate true",
    );
    let identity = |name| format!("--ca-file ca.pem --cert-file {name}.pem --key-file {name}.key");
    for name in ["client", "manual"] {
        site.role("controller", &url, &identity(name));
    }
    for (options, complaint) in [
        (identity("stranger"), "rejects the client certificate"),
        ("--ca-file ca.pem".into(), "wants a client certificate"),
        (
            identity("client").replace("client.key", "ca.key"),
            "is not the key of",
        ),
    ] {
        site.run(
            &format!("controller keys --broker {url} {options}"),
            2,
            complaint,
        );
    }
}
