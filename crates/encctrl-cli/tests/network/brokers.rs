//! Brokers that are strict, forgetful or out of reach.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::client::Client;
use crate::link::{Fate, Link, Packet, Shape};
use crate::{SCENARIO, Site, wait_for};

const PUBACK: u8 = 4;
const SUBSCRIBE: u8 = 8;

/// A link that gives every packet this fate while the switch is on.
fn breakable(url: &str, fate: Fate) -> (Link, Arc<AtomicBool>) {
    let switch = Arc::new(AtomicBool::new(false));
    let is_broken = Arc::clone(&switch);
    let rule = move |_: &Packet| match is_broken.load(Ordering::SeqCst) {
        true => fate,
        false => Fate::Pass,
    };
    (Link::start(url, Shape::default(), rule), switch)
}

#[test]
fn a_withheld_acknowledgement_holds_up_no_alarm() {
    // This detector forgives so much that each alarm soon clears.
    let site = Site::provisioned_for(&SCENARIO.replace("alpha = 0.1", "alpha = 0.9"), "");
    let (_broker, url) = site.broker(0);
    let is_first = AtomicBool::new(true);
    let link = Link::start(&url, Shape::default(), move |packet| {
        match packet.kind() == PUBACK && is_first.swap(false, Ordering::SeqCst) {
            true => Fate::Lose,
            false => Fate::Pass,
        }
    });
    let mut listener = Client::subscribed(&url, "encctrl/tank/alarms");
    let detector = site.role("detector", &link.url, "--lockstep --residues");
    let mut sensor = site.role("sensor", &url, "--lockstep");
    detector.err.find("joined session");

    // More than the 100 packet ids after which rumqttc's own client stops.
    let (mut printed, mut step) = (HashSet::new(), 0);
    while printed.len() < 120 {
        sensor.tell(if step % 20 == 0 { "1.5 0" } else { "0 0" });
        let lines = std::iter::repeat_with(|| detector.out.find(""));
        printed.extend(lines.take_while(|line| !line.contains("above_threshold")));
        step += 1;
        assert!(step < 5000, "{} alarms", printed.len());
    }
    while !printed.is_empty() {
        printed.remove(&listener.message().1);
    }
}

#[test]
fn an_alarm_outlasts_a_reconnection_and_a_late_listener_learns_of_it() {
    let site = Site::provisioned();
    let (_broker, url) = site.broker(0);
    let (link, is_broken) = breakable(&url, Fate::Close);
    let mut listener = Client::subscribed(&url, "encctrl/tank/alarms");
    is_broken.store(true, Ordering::SeqCst);
    let detector = site.start(&format!(
        "detector keys --broker {} --deadline 0.1",
        link.url
    ));
    let raised = detector.out.find("\"alarm\":\"silence\"");
    is_broken.store(false, Ordering::SeqCst);
    assert_eq!(listener.message().1, raised);

    let mut late = Client::subscribed(&url, "encctrl/tank/alarms/silence");
    while late.message().1 != raised {}
    drop(detector);
    let mut later = Client::subscribed(&url, "encctrl/+/alarms/silence");
    assert_eq!(later.message().1, raised);
}

#[test]
fn a_connection_that_goes_silent_is_given_up_and_made_again() {
    let site = Site::provisioned();
    let (_broker, url) = site.broker(0);
    let (link, is_silent) = breakable(&url, Fate::Lose);
    let controller = site.role("controller", &link.url, "");
    is_silent.store(true, Ordering::SeqCst);
    controller.err.find("the connection went silent");
    is_silent.store(false, Ordering::SeqCst);
    controller.err.find("connected to");
}

#[test]
fn subscriptions_come_eight_at_a_time() {
    let site = Site::new();
    let (_broker, url) = site.broker(0);
    // As AWS IoT Core does.
    let link = Link::start(&url, Shape::default(), |packet| {
        let filters = packet.body.windows(8).filter(|text| text == b"encctrl/");
        match packet.kind() == SUBSCRIBE && filters.count() > 8 {
            true => Fate::Close,
            false => Fate::Pass,
        }
    });
    let loops = site.provision_many(20);
    let controller = site.start(&format!("controller {loops} --broker {}", link.url));
    controller.err.find("connected to");
    let _sensor = site.start(&format!("sensor loop19 --broker {url}"));
    controller.err.find("loop19: joined session");
}

#[test]
fn a_broker_that_closes_each_connection_is_named_and_tried_ever_more_slowly() {
    let site = Site::provisioned();
    let (_broker, url) = site.broker(0);
    let link = Link::start(&url, Shape::default(), |packet| match packet.kind() {
        SUBSCRIBE => Fate::Close,
        _ => Fate::Pass,
    });
    let began = std::time::Instant::now();
    let controller = site.start(&format!("controller keys --broker {}", link.url));
    controller
        .err
        .find("closes each connection at a subscription");
    wait_for(|| link.connections() >= 5);
    // The pauses before the third, the fourth and the fifth.
    assert!(began.elapsed().as_millis() >= 250 + 500 + 1000);
}

#[test]
fn the_loopback_broker_keeps_a_client_that_unsubscribes() {
    let site = Site::new();
    let (_broker, url) = site.broker(0);
    let (mut listener, mut speaker) = (Client::subscribed(&url, "a/#"), Client::connect(&url));
    listener.subscribe("b");
    listener.unsubscribe("a/#");
    speaker.publish("a/1", b"unwanted", false);
    speaker.publish("b", b"wanted", false);
    assert_eq!(listener.message(), ("b".into(), "wanted".into()));
}
