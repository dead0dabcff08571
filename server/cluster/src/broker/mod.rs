//! How a node reaches its broker.

mod addresses;
mod credentials;
mod tls;

use std::num::{NonZeroU8, NonZeroU64};
use std::time::Duration;

use async_nats::{Client, ConnectError, ConnectErrorKind, ConnectOptions, Event, ServerAddr, ServerError};
use tokio::sync::mpsc;

pub use self::addresses::Addresses;
use self::addresses::Secret;
pub use self::tls::Tls;
use crate::Domain;

const CONNECTING: Duration = Duration::from_secs(2);

/// What is wrong with a flag's value or a file, in words that follow its name. It never holds a secret.
#[derive(Debug)]
pub struct Unusable {
    pub fault: &'static str,
    pub advice: &'static str,
}

/// Where streams are kept, and how a new one is made. What is not given is fitted to the broker.
#[derive(Clone, Default)]
pub struct StreamSettings {
    pub domain: Option<Domain>,
    pub replicas: Option<NonZeroU8>,
    pub max_bytes: Option<NonZeroU64>,
}

#[derive(Clone)]
pub struct Broker {
    addresses: Addresses,
    options: ConnectOptions,
    tls: Tls,
    pub(crate) streams: StreamSettings,
}

pub(crate) struct Connection {
    pub client: Client,
    /// What the broker has forbidden. It says so apart from the request, which just gets no answer.
    pub denials: mpsc::Receiver<String>,
}

/// The servers that a connection has told of.
#[derive(Default)]
pub(crate) struct Discovered {
    places: Vec<String>,
    requires_tls: bool,
}

impl Discovered {
    pub fn learn(&mut self, client: &Client) {
        let server = client.server_info();
        self.requires_tls |= server.tls_required;
        self.places.extend(server.connect_urls);
        self.places.sort();
        self.places.dedup();
    }
}

impl Broker {
    pub fn new(addresses: Addresses, tls: Tls, streams: StreamSettings) -> Self {
        let options = match addresses.secret.clone() {
            Some(Secret::Password { user, password }) => ConnectOptions::with_user_and_password(user, password),
            Some(Secret::Token(token)) => ConnectOptions::with_token(token),
            None => ConnectOptions::new(),
        };
        // The link connects anew by itself, so a client that it has dropped must not go on trying.
        Self { addresses, options: options.connection_timeout(CONNECTING).max_reconnects(1), tls, streams }
    }

    /// Takes the text of a `.creds` file or of an NKey file, or one line with `USER:PASSWORD` or a token.
    pub fn with_credentials(self, text: &str) -> Result<Self, Unusable> {
        Ok(Self { options: credentials::add(self.options, text)?, ..self })
    }

    pub fn addresses(&self) -> &Addresses {
        &self.addresses
    }

    /// Tries the servers that were given, and then those that were discovered.
    pub(crate) async fn connect(&self, name: &str, discovered: &Discovered) -> Result<Connection, String> {
        let (sender, denials) = mpsc::channel(1);
        let uses_tls = self.addresses.ask_for_tls() || self.tls.is_given();
        let options = self.options.clone().name(name).require_tls(uses_tls).event_callback(move |event| {
            _ = denial(&event).map(|denial| sender.try_send(denial));
            std::future::ready(())
        });
        let mut given: Vec<_> = self.addresses.servers().collect();
        fastrand::shuffle(&mut given);
        let mut errors = Vec::new();
        for &server in &given {
            match self.tls.connect(options.clone(), server).await {
                Ok(client) => return Ok(Connection { client, denials }),
                Err(error) => errors.push(error),
            }
        }
        let uses_tls = uses_tls || discovered.requires_tls;
        let options = options.require_tls(uses_tls);
        for server in discovered.places.iter().filter_map(|place| format!("nats://{place}").parse().ok()) {
            match self.connect_discovered(&options, &server, uses_tls).await {
                Ok(client) => return Ok(Connection { client, denials }),
                Err(error) => errors.push(error),
            }
        }
        // A server that answers has more to say than one that is down. The choice must not vary, or each try is logged.
        let causes = errors.iter().map(|error| (is_silence(error), explain(error)));
        Err(causes.min().map(|(_, cause)| cause).unwrap_or_default())
    }

    /// Servers tell of each other by IP address, which certificates seldom name. So one may also show a name that was given.
    async fn connect_discovered(
        &self,
        options: &ConnectOptions,
        server: &ServerAddr,
        uses_tls: bool,
    ) -> Result<Client, ConnectError> {
        let mut outcome = self.tls.connect(options.clone(), server).await;
        for given in self.addresses.servers().filter(|_| uses_tls) {
            if outcome.as_ref().is_err_and(tls::is_wrong_name) {
                outcome = self.tls.connect(options.clone().tls_server_name(given.host()), server).await;
            }
        }
        outcome
    }
}

fn is_silence(error: &ConnectError) -> bool {
    matches!(error.kind(), ConnectErrorKind::Io | ConnectErrorKind::TimedOut | ConnectErrorKind::Dns)
        && tls::explain(error).is_none()
}

fn explain(error: &ConnectError) -> String {
    match error.kind() {
        ConnectErrorKind::AuthorizationViolation => {
            "authorization violation: it does not accept the credentials in --nats or --nats-credentials".into()
        }
        _ => tls::explain(error).unwrap_or_else(|| error.to_string()),
    }
}

fn denial(event: &Event) -> Option<String> {
    let Event::ServerError(ServerError::Other(text)) = event else { return None };
    let mut parts = text.strip_prefix("Permissions Violation for ")?.split('"');
    let verb = if parts.next()?.starts_with("Publish") { "publish" } else { "subscribe" };
    // The names of inboxes and consumers are random, and the same cause should read the same each time.
    let subject = parts.next()?;
    let random = ["_INBOX.", ".MSG.NEXT."].into_iter().find_map(|mark| Some((subject.split_once(mark)?.0, mark)));
    let subject = random.map_or_else(|| subject.into(), |(start, mark)| format!("{start}{mark}>"));
    Some(format!(
        "permissions violation: the user may not {verb} to {subject}; a node publishes to quaq.> and $JS.API.> (or \
         $JS.DOMAIN.API.>) and subscribes to _INBOX.>, so allow those, or give another user with --nats-credentials"
    ))
}
