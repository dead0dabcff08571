//! Where the broker is, and how a node proves who it is.

use std::num::NonZeroU8;
use std::path::PathBuf;
use std::time::Duration;

use async_nats::{Client, ConnectOptions, ServerAddr};
use percent_encoding::percent_decode_str;

const CONNECTING: Duration = Duration::from_secs(2);

const SEED_LENGTH: usize = 58;

/// The servers of one NATS cluster. They are shown without their secrets.
#[derive(Clone)]
pub struct Addresses(Vec<ServerAddr>);

#[derive(Clone, Default)]
pub struct Tls {
    pub authority: Option<PathBuf>,
    /// A certificate and its key.
    pub identity: Option<[PathBuf; 2]>,
}

#[derive(Clone)]
pub struct Broker {
    addresses: Addresses,
    options: ConnectOptions,
    /// Of a stream that has to be made.
    pub(crate) replicas: Option<NonZeroU8>,
}

impl std::str::FromStr for Addresses {
    type Err = String;

    fn from_str(list: &str) -> Result<Self, String> {
        let is_usable =
            |own: &ServerAddr| matches!(own.scheme(), "nats" | "tls") && own.clone().into_inner().has_host();
        let addresses = list.split(',').map(|address| address.trim().parse().ok().filter(is_usable));
        let advice = "write nats://HOST:PORT or tls://HOST:PORT, or several with commas between them";
        addresses.collect::<Option<_>>().map(Self).ok_or_else(|| advice.into())
    }
}

impl std::fmt::Display for Addresses {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let shown: Vec<_> = self.0.iter().map(|address| format!("{}:{}", address.host(), address.port())).collect();
        f.write_str(&shown.join(", "))
    }
}

impl Broker {
    /// A user and a password, or a token, are taken from the first address that has them.
    pub fn new(addresses: Addresses, Tls { authority, identity }: Tls, replicas: Option<NonZeroU8>) -> Self {
        let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let mut options = match addresses.0.iter().find_map(|own| Some((own.username()?, own.password()))) {
            Some((user, Some(password))) => ConnectOptions::with_user_and_password(decoded(user), decoded(password)),
            Some((token, None)) => ConnectOptions::with_token(decoded(token)),
            None => ConnectOptions::new(),
        };
        if let Some(authority) = authority {
            options = options.add_root_certificates(authority).require_tls(true);
        }
        if let Some([certificate, key]) = identity {
            options = options.add_client_certificate(certificate, key).require_tls(true);
        }
        Self { addresses, options: options.connection_timeout(CONNECTING), replicas }
    }

    /// Takes the text of a `.creds` file, or one line: an NKey seed, `USER:PASSWORD` or a token.
    pub fn with_credentials(self, text: &str) -> Option<Self> {
        let text = text.trim();
        let options = match text.split_once(':') {
            _ if text.is_empty() || text.contains('\n') => self.options.credentials(&format!("{text}\n")).ok()?,
            Some((user, password)) => self.options.user_and_password(user.into(), password.into()),
            None if text.starts_with("SU") && text.len() == SEED_LENGTH => self.options.nkey(text.into()),
            None => self.options.token(text.into()),
        };
        Some(Self { options, ..self })
    }

    pub fn addresses(&self) -> &Addresses {
        &self.addresses
    }

    /// `others` are the servers that an earlier connection has told of.
    pub(crate) async fn connect(&self, name: &str, others: &[ServerAddr]) -> Result<Client, async_nats::ConnectError> {
        let options = self.options.clone().name(name);
        match options.clone().connect(&self.addresses.0[..]).await {
            Err(error) if !others.is_empty() => options.connect(others).await.or(Err(error)),
            connected => connected,
        }
    }

    /// The other servers of its cluster, reached as the first address is.
    pub(crate) fn others(&self, client: &Client) -> Vec<ServerAddr> {
        let scheme = self.addresses.0.first().map_or("nats", ServerAddr::scheme);
        client.server_info().connect_urls.iter().filter_map(|own| format!("{scheme}://{own}").parse().ok()).collect()
    }
}
