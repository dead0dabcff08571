//! The files that TLS needs. Each connection reads them anew, so they can be renewed while a node runs.

mod failures;
mod self_signed;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use async_nats::rustls::client::WebPkiServerVerifier;
use async_nats::rustls::crypto::{CryptoProvider, ring};
use async_nats::rustls::pki_types::pem::PemObject;
use async_nats::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use async_nats::rustls::sign::{CertifiedKey, SingleCertAndKey};
use async_nats::rustls::{self, ClientConfig, RootCertStore};
use async_nats::{Client, ConnectError, ConnectErrorKind, ConnectOptions, ServerAddr};

pub(super) use self::failures::{explain, is_wrong_name};
use self::self_signed::Verifier;
use super::Unusable;

const NO_AUTHORITY: Unusable = Unusable {
    fault: "holds no certificate that can be read",
    advice: "give the authority's certificate, or the broker's own if that is self-signed, in PEM or DER",
};
const NO_CERTIFICATE: Unusable = Unusable {
    fault: "holds no X.509 version 3 certificate in PEM",
    advice: "`openssl x509 -inform DER -in FILE` turns DER into PEM",
};
const NO_KEY: Unusable = Unusable {
    fault: "holds no usable private key in PEM",
    advice: "give an RSA, P-256, P-384 or Ed25519 key without a passphrase, as `openssl pkey -in FILE` prints it",
};
const OTHER_KEY: Unusable =
    Unusable { fault: "is not the key of --nats-cert", advice: "give the key that the certificate was made for" };

#[derive(Clone, Default)]
pub struct Tls {
    pub authority: Option<PathBuf>,
    /// A certificate and its key.
    pub identity: Option<[PathBuf; 2]>,
}

#[derive(Debug, thiserror::Error)]
#[error("{file} {}", .unusable.fault)]
pub struct BadFile {
    /// Its flag and its path.
    pub file: String,
    pub unusable: Unusable,
}

fn bad(flag: &str, path: &Path, unusable: Unusable) -> BadFile {
    BadFile { file: format!("{flag} {}", path.display()), unusable }
}

struct Authority {
    certificates: Vec<CertificateDer<'static>>,
    is_pem: bool,
    verifier: Arc<WebPkiServerVerifier>,
}

#[allow(deprecated, reason = "ring lacks post-quantum algorithms, but it is what the NATS client is built with")]
fn provider() -> Arc<CryptoProvider> {
    ring::default_provider().into()
}

fn read_pem(bytes: &[u8]) -> Option<Vec<CertificateDer<'static>>> {
    CertificateDer::pem_slice_iter(bytes).collect::<Result<Vec<_>, _>>().ok().filter(|all| !all.is_empty())
}

impl Authority {
    fn read(path: &Path) -> Option<Self> {
        let bytes = std::fs::read(path).ok()?;
        let (certificates, is_pem) = read_pem(&bytes).map_or_else(|| (vec![bytes.into()], false), |all| (all, true));
        let mut roots = RootCertStore::empty();
        certificates.iter().try_for_each(|certificate| roots.add(certificate.clone())).ok()?;
        Some(Self {
            certificates,
            is_pem,
            verifier: WebPkiServerVerifier::builder_with_provider(roots.into(), provider()).build().ok()?,
        })
    }
}

impl Tls {
    pub fn check(&self) -> Result<(), BadFile> {
        self.read_authority()?;
        self.read_identity().map(drop)
    }

    pub(super) fn is_given(&self) -> bool {
        self.authority.is_some() || self.identity.is_some()
    }

    fn read_authority(&self) -> Result<Option<Authority>, BadFile> {
        let read = |path| Authority::read(path).ok_or_else(|| bad("--nats-ca", path, NO_AUTHORITY));
        self.authority.as_deref().map(read).transpose()
    }

    fn read_identity(&self) -> Result<Option<CertifiedKey>, BadFile> {
        let Some([certificate, key]) = &self.identity else { return Ok(None) };
        let no_certificate = || bad("--nats-cert", certificate, NO_CERTIFICATE);
        let chain = std::fs::read(certificate).ok().and_then(|bytes| read_pem(&bytes)).ok_or_else(no_certificate)?;
        let secret = PrivateKeyDer::from_pem_file(key).map_err(|_| bad("--nats-key", key, NO_KEY))?;
        let identity = CertifiedKey::from_der(chain, secret, &provider());
        identity.map(Some).map_err(|error| match error {
            rustls::Error::InvalidCertificate(_) => no_certificate(),
            rustls::Error::InconsistentKeys(_) => bad("--nats-key", key, OTHER_KEY),
            _ => bad("--nats-key", key, NO_KEY),
        })
    }

    /// The client reads PEM files by itself. A configuration of our own is for what it cannot do, because with one it fails
    /// if any file among the system's certificates cannot be read.
    pub(super) async fn connect(&self, options: ConnectOptions, server: &ServerAddr) -> Result<Client, ConnectError> {
        let (authority, identity) = (self.read_authority().map_err(failed)?, self.read_identity().map_err(failed)?);
        let authority = match authority {
            Some(der) if !der.is_pem => der,
            pem => match (self.with_paths(options.clone()).connect(server).await, pem) {
                (Err(error), Some(pem)) if failures::is_self_signed(&error) => pem,
                (outcome, _) => return outcome,
            },
        };
        let config = ClientConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .map_err(failed)?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(Verifier::new(authority.verifier, authority.certificates)));
        let config = match identity {
            Some(identity) => config.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(identity))),
            None => config.with_no_client_auth(),
        };
        options.tls_client_config(config).connect(server).await
    }

    fn with_paths(&self, mut options: ConnectOptions) -> ConnectOptions {
        if let Some(authority) = self.authority.clone() {
            options = options.add_root_certificates(authority);
        }
        if let Some([certificate, key]) = self.identity.clone() {
            options = options.add_client_certificate(certificate, key);
        }
        options
    }
}

fn failed(cause: impl Into<async_nats::Error>) -> ConnectError {
    ConnectError::with_source(ConnectErrorKind::Tls, cause)
}
