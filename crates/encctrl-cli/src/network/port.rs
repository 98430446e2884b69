//! Where a plant plugs in: lines on the standard streams, or UDP packets.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};

use anyhow::{Context, Result};
use zeroize::Zeroizing;

use super::lines::Lines;
use super::log::{Log, Recurring};
use super::packets::{ByteOrder, Layout, Packets};
use super::row::{Received, Spaced};
use super::streams;
use crate::console;
use crate::exit::OrRefuse;

/// Reads `HOST:PORT`, or a bare port on this machine.
pub(crate) fn address(text: &str) -> Result<SocketAddr, String> {
    if let Ok(port) = text.parse::<u16>() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    let found = text
        .to_socket_addrs()
        .map_err(|error| format!("{error}: give PORT or HOST:PORT"))?;
    let preferred = found.min_by_key(SocketAddr::is_ipv6);
    preferred.ok_or_else(|| "the host has no address".to_owned())
}

fn warn_if_exposed(address: SocketAddr) {
    if !address.ip().is_loopback() {
        let risk = "is neither encrypted nor authenticated: keep it to a network that you trust";
        console::remark("warning", format_args!("UDP at {address} {risk}"));
    }
}

/// A source of rows.
pub(crate) struct Input(Source);

enum Source {
    Lines(Lines<File>),
    Udp(UdpSocket, Zeroizing<Vec<u8>>, Packets),
}

impl Input {
    /// Listens on `udp`, or else reads standard input.
    pub(crate) fn open(
        udp: Option<SocketAddr>,
        order: ByteOrder,
        columns: Vec<String>,
    ) -> Result<Self> {
        let Some(address) = udp else {
            let stdin = streams::stdin().context("cannot read standard input")?;
            return Ok(Self(Source::Lines(Lines::new(stdin, columns))));
        };
        warn_if_exposed(address);
        let socket = UdpSocket::bind(address)
            .with_context(|| format!("cannot listen on UDP {address}"))
            .or_refuse()?;
        let address = socket.local_addr()?;
        console::remark("note", format_args!("listening on UDP {address}"));
        let buffer = vec![0; 1 << 16].into();
        Ok(Self(Source::Udp(
            socket,
            buffer,
            Packets::new(order, columns),
        )))
    }

    /// Whether the rows are all there already, and so keep no time of their own.
    pub(crate) fn is_file(&self) -> bool {
        matches!(self.0, Source::Lines(_))
            && streams::stdin().is_ok_and(|stdin| streams::is_on_disk(&stdin))
    }

    /// Waits for the next row.
    pub(crate) fn receive(&mut self) -> Result<Received> {
        match &mut self.0 {
            Source::Lines(lines) => lines.next_row().context("cannot read standard input"),
            Source::Udp(socket, buffer, packets) => loop {
                match socket.recv(buffer) {
                    Ok(length) => return Ok(packets.read(&buffer[..length])),
                    Err(error) if error.kind() == ErrorKind::Interrupted => {}
                    Err(error) => return Err(error).context("cannot receive from UDP"),
                }
            },
        }
    }
}

/// A destination for rows.
pub(crate) struct Output(Sink);

enum Sink {
    Lines(File, Zeroizing<Vec<u8>>),
    Udp(UdpSocket, SocketAddr, Layout),
}

impl Output {
    /// Sends to `udp`, or else writes to standard output.
    pub(crate) fn open(udp: Option<SocketAddr>, layout: Layout) -> Result<Self> {
        let Some(to) = udp else {
            let stdout = streams::stdout().context("cannot write to standard output")?;
            if streams::is_null(&stdout) {
                let text = "standard output is closed or discarded, so the values go nowhere";
                console::remark("warning", text);
            }
            // It has room from the start, so it leaves no copy behind by growing.
            return Ok(Self(Sink::Lines(stdout, Vec::with_capacity(4096).into())));
        };
        warn_if_exposed(to);
        let from: IpAddr = match to.ip() {
            local if local.is_loopback() => local,
            IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        let socket = UdpSocket::bind((from, 0)).context("cannot open a UDP socket")?;
        Ok(Self(Sink::Udp(socket, to, layout)))
    }

    pub(crate) fn is_udp(&self) -> bool {
        matches!(self.0, Sink::Udp(..))
    }

    /// A packet that cannot leave is lost like any other, with a warning. A line is an error.
    pub(crate) fn send(&mut self, row: &[f64], log: &mut Log) -> io::Result<()> {
        self.send_as(row, Spaced(row), log)
    }

    /// As [`Output::send`], with `line` for the text.
    pub(crate) fn send_as(
        &mut self,
        row: &[f64],
        line: impl Display,
        log: &mut Log,
    ) -> io::Result<()> {
        match &mut self.0 {
            Sink::Lines(stdout, buffer) => {
                buffer.clear();
                writeln!(buffer, "{line}")?;
                stdout.write_all(buffer)
            }
            Sink::Udp(socket, to, layout) => {
                if let Err(error) = socket.send_to(&layout.packet(row), *to) {
                    let text = format_args!("cannot send to UDP {to}: {error}");
                    log.recurring(Recurring::CannotSend, text);
                }
                Ok(())
            }
        }
    }
}
