//! Why a handshake has failed, in terms of the flags.

use std::error::Error;

use async_nats::ConnectError;
use async_nats::rustls::{self, AlertDescription, CertificateError};

use super::self_signed::is_of_authority;

fn find(error: &ConnectError) -> Option<&rustls::Error> {
    // An I/O error does not give what it wraps as its source.
    std::iter::successors(error.source(), |&cause| cause.source())
        .find_map(|cause| cause.downcast_ref::<std::io::Error>()?.get_ref()?.downcast_ref())
}

pub fn is_self_signed(error: &ConnectError) -> bool {
    matches!(find(error), Some(rustls::Error::InvalidCertificate(error)) if is_of_authority(error))
}

pub fn is_wrong_name(error: &ConnectError) -> bool {
    use CertificateError::{NotValidForName, NotValidForNameContext};
    matches!(find(error), Some(rustls::Error::InvalidCertificate(NotValidForName | NotValidForNameContext { .. })))
}

/// `None` if TLS is not the cause, or the error speaks for itself.
pub fn explain(error: &ConnectError) -> Option<String> {
    use AlertDescription::{BadCertificate, CertificateExpired, CertificateRequired, CertificateUnknown, UnknownCA};
    let Some(cause) = find(error) else {
        let advice = "it does not offer TLS, which tls:// in --nats, --nats-ca and --nats-cert each ask for";
        return error.to_string().contains("does not offer it").then(|| advice.into());
    };
    Some(match cause {
        rustls::Error::InvalidCertificate(fault) => format!("invalid peer certificate: {}", certificate(fault)),
        rustls::Error::AlertReceived(
            BadCertificate | CertificateExpired | CertificateRequired | CertificateUnknown | UnknownCA,
        ) => "it wants a valid client certificate from an authority that it trusts (--nats-cert, --nats-key)".into(),
        other => format!("the TLS handshake has failed (--nats-ca, --nats-cert): {other}"),
    })
}

fn certificate(fault: &CertificateError) -> String {
    use CertificateError as Fault;
    let fixed = match fault {
        Fault::NotValidForNameContext { expected, presented } => return wrong_name(&expected.to_str(), presented),
        Fault::UnknownIssuer | Fault::BadSignature => {
            "no trusted authority has signed it; give the one that has, or the certificate itself if it is self-signed, \
             with --nats-ca"
        }
        _ if is_of_authority(fault) => "it is self-signed or an authority's own; to trust it, give it with --nats-ca",
        Fault::Expired | Fault::ExpiredContext { .. } => "it has expired",
        Fault::NotValidYet | Fault::NotValidYetContext { .. } => "it is not valid yet, by this machine's clock",
        Fault::InvalidPurpose | Fault::InvalidPurposeContext { .. } => "its extendedKeyUsage lacks serverAuth",
        _ => {
            "it or its authority (--nats-ca) is of a kind that cannot be checked; it must be X.509 version 3 with a \
             subjectAltName, and use RSA of 2048 bits or more, P-256, P-384 or Ed25519, with SHA-256 or better"
        }
    };
    fixed.into()
}

fn wrong_name(expected: &str, presented: &[String]) -> String {
    // Each is written as `DnsName("a.example")` or `IpAddress(10.0.0.1)`.
    let bare = |name: &'_ String| Some(name.split_once('(')?.1.trim_matches(['"', ')']).to_owned());
    match Vec::from_iter(presented.iter().filter_map(bare)).join(", ") {
        names if names.is_empty() => format!("it needs a subjectAltName for {expected}, the host in --nats"),
        names => format!("it is for {names} and not for {expected}; write one of its names in --nats"),
    }
}
