//! Where the broker is, and how to log in.

use std::fmt::{self, Display};
use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv6Addr, TcpStream, ToSocketAddrs};
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use percent_encoding::percent_decode_str;
use rumqttc::{Connect, Packet};
use rustls::pki_types::ServerName;
use rustls::{ClientConfig, ClientConnection};
use zeroize::Zeroizing;

use super::tls::TlsFiles;
use crate::Error;
use crate::key::random;

/// MQTT gives a string's length in 16 bits.
const LONGEST_STRING: usize = u16::MAX as usize;

/// The broker drops a client that it has not heard from for one and a half times this.
const KEEP_ALIVE_SECONDS: u16 = 30;

/// How long each of the broker's addresses gets to accept a connection.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

/// A broker's address and login. Neither `Display` nor `Debug` nor any error shows the password.
///
/// ```
/// use encctrl_net::mqtt::Broker;
///
/// let broker: Broker = "mqtts://tank:hunter2@broker.example".parse()?;
/// assert_eq!(broker.to_string(), "mqtts://broker.example:8883");
/// # Ok::<(), encctrl_net::Error>(())
/// ```
#[derive(Clone)]
pub struct Broker {
    tls: bool,
    host: String,
    port: u16,
    user: Option<String>,
    password: Option<Zeroizing<String>>,
    plain_password: bool,
    files: TlsFiles,
}

impl Broker {
    /// Logs in under this name.
    #[must_use]
    pub fn user(mut self, user: &str) -> Self {
        self.user = Some(user.to_owned());
        self
    }

    /// Logs in with this password. The copy in each login packet is not wiped.
    #[must_use]
    pub fn password(mut self, password: &str) -> Self {
        self.password = Some(password.to_owned().into());
        self
    }

    /// Lets the password go to another machine without TLS, where anyone on the way can read it.
    #[must_use]
    pub fn insecure_plain_password(mut self) -> Self {
        self.plain_password = true;
        self
    }

    /// Trusts the certificate authorities in this PEM file, and not those of the system.
    #[must_use]
    pub fn ca_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.files.authorities = Some(path.into());
        self
    }

    /// Shows the broker a client certificate. Both files are PEM.
    #[must_use]
    pub fn identity(mut self, certificate: impl Into<PathBuf>, key: impl Into<PathBuf>) -> Self {
        self.files.identity = Some((certificate.into(), key.into()));
        self
    }

    fn may_send_password(&self) -> bool {
        let local = self.host.eq_ignore_ascii_case("localhost")
            || self.host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
        self.tls || local || self.plain_password
    }

    /// Checks that the settings fit together, and reads the certificates.
    pub(super) fn dialler(&self) -> Result<Dialler, Error> {
        let mut tls = None;
        if self.tls {
            let name = ServerName::try_from(self.host.clone()).map_err(|_| {
                setting("TLS needs the broker's host to be a valid name or address")
            })?;
            tls = Some((Arc::new(self.files.configuration()?), name));
        } else if self.files != TlsFiles::default() {
            return Err(setting(
                "certificates need TLS: begin the broker's URL with mqtts://",
            ));
        }
        let password = self.password.as_deref().map_or("", String::as_str);
        match &self.user {
            None if password.is_empty() => {}
            None => return Err(setting("there is a password but no user name: give both")),
            Some(user) if user.len().max(password.len()) > LONGEST_STRING => {
                return Err(setting("a user name or password has at most 65,535 bytes"));
            }
            Some(_) if !password.is_empty() && !self.may_send_password() => {
                return Err(setting(
                    "the password would cross the network unencrypted: use mqtts://, or allow it \
                     with the option insecure-plain-password",
                ));
            }
            Some(_) => {}
        }
        Ok(Dialler {
            broker: self.clone(),
            // 23 letters and digits: the most that every broker must take.
            client: format!("encctrl{:016x}", u64::from_le_bytes(random()?)),
            tls,
        })
    }
}

/// Opens connections to one broker, as one client.
pub(super) struct Dialler {
    broker: Broker,
    client: String,
    tls: Option<(Arc<ClientConfig>, ServerName<'static>)>,
}

impl Dialler {
    /// A socket that does not block, and its TLS handshake, which has yet to begin.
    pub(super) fn dial(&self) -> io::Result<(mio::net::TcpStream, Option<ClientConnection>)> {
        let mut socket = Err(ErrorKind::AddrNotAvailable.into());
        for address in (self.broker.host.as_str(), self.broker.port).to_socket_addrs()? {
            socket = socket.or_else(|_| TcpStream::connect_timeout(&address, CONNECT_TIMEOUT));
        }
        let socket = socket?;
        socket.set_nodelay(true)?;
        socket.set_nonblocking(true)?;
        let tls = (self.tls.clone())
            .map(|(settings, name)| ClientConnection::new(settings, name))
            .transpose()
            .map_err(io::Error::other)?;
        Ok((mio::net::TcpStream::from_std(socket), tls))
    }

    pub(super) fn login(&self) -> Packet {
        let mut login = Connect::new(&self.client);
        login.keep_alive = KEEP_ALIVE_SECONDS;
        if let Some(user) = &self.broker.user {
            login.set_login(
                user,
                self.broker.password.as_deref().map_or("", String::as_str),
            );
        }
        Packet::Connect(login)
    }
}

fn setting(problem: &str) -> Error {
    Error::Setting(problem.to_owned())
}

/// Splits `HOST`, `HOST:PORT` or `[IPV6]:PORT`.
fn split_port(address: &str, default: u16) -> Option<(&str, u16)> {
    let is_name = |host: &str| {
        let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-._".contains(&byte);
        !host.is_empty() && host.bytes().all(allowed)
    };
    let (host, port) = match address.strip_prefix('[') {
        Some(rest) => rest
            .split_once(']')
            .filter(|(host, _)| host.parse::<Ipv6Addr>().is_ok())?,
        None => {
            let colon = address.find(':').unwrap_or(address.len());
            Some(address.split_at(colon)).filter(|(host, _)| is_name(host))?
        }
    };
    let port = match port {
        "" => default,
        _ => port.strip_prefix(':')?.parse().ok()?,
    };
    (port > 0).then_some((host, port))
}

impl FromStr for Broker {
    type Err = Error;

    /// Reads `mqtt://[USER[:PASSWORD]@]HOST[:PORT]`, or the same with `mqtts` for TLS.
    fn from_str(url: &str) -> Result<Self, Error> {
        let refused =
            || setting("a broker's URL is mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS");
        let (scheme, rest) = url.trim().split_once("://").ok_or_else(refused)?;
        let (tls, default_port) = match scheme.to_ascii_lowercase().as_str() {
            "mqtt" | "tcp" => (false, 1883),
            "mqtts" | "ssl" | "tls" => (true, 8883),
            _ => return Err(refused()),
        };
        let (login, address) = rest.rsplit_once('@').unwrap_or(("", rest));
        let (user, password) = login.split_once(':').unwrap_or((login, ""));
        let decode = |part| match percent_decode_str(part).decode_utf8() {
            Ok(text) => Ok((!text.is_empty()).then(|| text.into_owned())),
            Err(_) => Err(refused()),
        };
        let address = address.strip_suffix('/').unwrap_or(address);
        let (host, port) = split_port(address, default_port).ok_or_else(refused)?;
        Ok(Self {
            tls,
            host: host.to_owned(),
            port,
            user: decode(user)?,
            password: decode(password)?.map(Zeroizing::new),
            plain_password: false,
            files: TlsFiles::default(),
        })
    }
}

impl Display for Broker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scheme = if self.tls { "mqtts" } else { "mqtt" };
        if self.host.contains(':') {
            write!(f, "{scheme}://[{}]:{}", self.host, self.port)
        } else {
            write!(f, "{scheme}://{}:{}", self.host, self.port)
        }
    }
}

impl fmt::Debug for Broker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Broker({self})")
    }
}
