//! TLS settings from PEM files, and what its failures mean. The broker's certificate is always checked.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{AlertDescription, CertificateError, ClientConfig, InconsistentKeys, RootCertStore};

use crate::Error;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct TlsFiles {
    pub(super) authorities: Option<PathBuf>,
    /// A certificate chain and its private key.
    pub(super) identity: Option<(PathBuf, PathBuf)>,
}

impl TlsFiles {
    pub(super) fn configuration(&self) -> Result<ClientConfig, Error> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(match &self.authorities {
            Some(path) => certificates(path)?,
            None => rustls_native_certs::load_native_certs().certs,
        });
        if roots.is_empty() {
            let problem = "there is no certificate authority to trust: name the broker's PEM file";
            return Err(Error::Setting(problem.to_owned()));
        }
        #[allow(deprecated, reason = "ring builds in seconds with a C compiler alone")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let builder = ClientConfig::builder_with_provider(Arc::clone(&provider))
            .with_safe_default_protocol_versions()
            .map_err(|error| Error::Setting(error.to_string()))?
            .with_root_certificates(roots);
        let Some((chain, key_path)) = &self.identity else {
            return Ok(builder.with_no_client_auth());
        };
        // The PEM reader's own message could quote the key.
        let key = PrivateKeyDer::from_pem_file(key_path).map_err(|_| {
            refused(
                key_path,
                "no unencrypted PEM private key can be read from it: if it has a passphrase, remove \
                 that with `openssl pkey -in KEY -out NEW_KEY`",
            )
        })?;
        let key = (provider.key_provider.load_private_key(key))
            .map_err(|error| refused(key_path, error))?;
        // rustls cannot parse a certificate of version 1, which mosquitto's own recipe makes. But
        // it is for the broker to judge ours, so only a key that surely does not fit is refused.
        let identity = CertifiedKey::new(certificates(chain)?, key);
        if identity.keys_match() == Err(InconsistentKeys::KeyMismatch.into()) {
            let problem = format_args!("it is not the key of {}", chain.display());
            return Err(refused(key_path, problem));
        }
        Ok(builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(identity))))
    }
}

/// The cause of a failed handshake, and its cure.
pub(super) fn explain(error: &rustls::Error) -> String {
    use AlertDescription as Alert;
    let cause = match error {
        rustls::Error::InvalidCertificate(problem) => explain_certificate(problem),
        rustls::Error::AlertReceived(Alert::CertificateRequired) => {
            "the broker wants a client certificate: give one, with its key"
        }
        rustls::Error::AlertReceived(
            Alert::AccessDenied
            | Alert::BadCertificate
            | Alert::CertificateExpired
            | Alert::CertificateRevoked
            | Alert::CertificateUnknown
            | Alert::DecryptError
            | Alert::UnknownCA
            | Alert::UnsupportedCertificate,
        ) => {
            "the broker rejects the client certificate: give one that is in date, and signed by an \
             authority that the broker trusts (cafile in mosquitto)"
        }
        rustls::Error::AlertReceived(Alert::HandshakeFailure) => {
            "the broker ended the handshake: it may want a client certificate"
        }
        _ => "check that the broker speaks TLS 1.2 or 1.3 on this port",
    };
    format!("TLS failed ({error}): {cause}")
}

fn explain_certificate(problem: &CertificateError) -> &'static str {
    use CertificateError as Problem;
    // rustls passes these on from its verifier, whose types it does not export.
    let is = |name: &str| matches!(problem, Problem::Other(other) if format!("{other:?}").contains(name));
    match problem {
        _ if is("UnsupportedCertVersion") => {
            "the broker's certificate is of X.509 version 1, which cannot name a host. Sign it \
             again with a subjectAltName, as deploy/make-certificates.sh does"
        }
        _ if is("CaUsedAsEndEntity") => {
            "the broker shows an authority's certificate (CA:TRUE), as a self-signed one is by \
             default. Make one with CA:FALSE and a subjectAltName, as deploy/make-certificates.sh does"
        }
        Problem::NotValidForName | Problem::NotValidForNameContext { .. } => {
            "the broker's certificate does not have this host in its subjectAltName, and its common \
             name does not count. Use a host that it has, or make one with deploy/make-certificates.sh"
        }
        Problem::Expired
        | Problem::ExpiredContext { .. }
        | Problem::NotValidYet
        | Problem::NotValidYetContext { .. } => {
            "the broker's certificate is out of date: renew it, or set this machine's clock"
        }
        Problem::UnknownIssuer | Problem::BadSignature => {
            "no trusted authority signed the broker's certificate: give the PEM file of the one \
             that did, with the option ca-file"
        }
        _ => "the broker's certificate cannot be used: make one with deploy/make-certificates.sh",
    }
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, Error> {
    let found: Vec<_> = CertificateDer::pem_file_iter(path)
        .and_then(Iterator::collect)
        .map_err(|error| refused(path, error))?;
    if found.is_empty() {
        return Err(refused(path, "it holds no PEM certificate"));
    }
    Ok(found)
}

fn refused(path: &Path, problem: impl Display) -> Error {
    Error::Setting(format!("{}: {problem}", path.display()))
}
