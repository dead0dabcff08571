//! The list that `--nats` gives.
//!
//! Generated secrets hold `/`, `?`, `#` and `@`, which end or split a URL's host. So all before an address's last `@` is set
//! aside as the secret, and only the rest is read as a URL.

use async_nats::ServerAddr;
use percent_encoding::percent_decode_str;

use super::Unusable;

const NO_ADDRESS: Unusable = Unusable {
    fault: "is no address",
    advice: "write nats://HOST:PORT or tls://HOST:PORT, or several with commas between them. A comma in a password or \
             token is written %2C, or put the secret in a file for --nats-credentials",
};

/// The servers of one NATS cluster. They are shown without their secrets.
#[derive(Clone)]
pub struct Addresses {
    servers: Vec<ServerAddr>,
    shown: String,
    /// Of the first address that has one.
    pub(super) secret: Option<Secret>,
}

#[derive(Clone)]
#[cfg_attr(test, derive(Debug, PartialEq))]
pub(super) enum Secret {
    Password { user: String, password: String },
    Token(String),
}

/// What stands between two commas.
struct Written<'t> {
    scheme: Option<&'t str>,
    secret: Option<&'t str>,
    place: &'t str,
}

impl<'t> Written<'t> {
    fn new(text: &'t str) -> Self {
        let text = text.trim();
        let scheme = text.split_once("://").filter(|(scheme, _)| scheme.bytes().all(|c| c.is_ascii_alphabetic()));
        let (scheme, rest) = scheme.map_or((None, text), |(scheme, rest)| (Some(scheme), rest));
        let (secret, place) = rest.rsplit_once('@').map_or((None, rest), |(secret, place)| (Some(secret), place));
        Self { scheme, secret, place }
    }

    fn server(&self) -> Option<ServerAddr> {
        let server: ServerAddr = format!("{}://{}", self.scheme.unwrap_or("nats"), self.place).parse().ok()?;
        (matches!(server.scheme(), "nats" | "tls") && !server.host().is_empty()).then_some(server)
    }

    fn secret(&self) -> Option<Secret> {
        let (text, decoded) = (self.secret?, |text| percent_decode_str(text).decode_utf8_lossy().into_owned());
        match text.split_once(':').unwrap_or((text, "")) {
            ("", _) => None,
            (token, "") => Some(Secret::Token(decoded(token))),
            (user, password) => Some(Secret::Password { user: decoded(user), password: decoded(password) }),
        }
    }

    /// Whether this could as well be the start of a secret that has a comma, and ends in one of the next.
    fn may_be_secret(&self, next: &[Self]) -> bool {
        let mut secrets = next.iter().take_while(|own| own.scheme.is_none()).filter_map(|own| own.secret);
        secrets.any(|secret| Some(secret) != self.secret)
    }
}

impl std::str::FromStr for Addresses {
    type Err = Unusable;

    fn from_str(list: &str) -> Result<Self, Unusable> {
        let written: Vec<_> = list.split(',').map(Written::new).collect();
        let (mut servers, mut shown) = (Vec::new(), Vec::new());
        for (at, own) in written.iter().enumerate() {
            let server = own.server().ok_or(NO_ADDRESS)?;
            if !own.may_be_secret(&written[at + 1..]) {
                shown.push(format!("{}:{}", server.host(), server.port()));
            } else if !own.place.contains([':', '.']) && own.place != "localhost" {
                return Err(NO_ADDRESS);
            }
            servers.push(server);
        }
        Ok(Self { servers, shown: shown.join(", "), secret: written.iter().find_map(Written::secret) })
    }
}

impl Addresses {
    pub(super) fn servers(&self) -> impl Iterator<Item = &ServerAddr> {
        self.servers.iter()
    }

    /// One that does so speaks for all, so that the secret is never sent in the clear.
    pub(super) fn ask_for_tls(&self) -> bool {
        self.servers.iter().any(ServerAddr::tls_required)
    }
}

impl std::fmt::Display for Addresses {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.shown)
    }
}

#[cfg(test)]
mod tests {
    use super::{Addresses, Secret};

    #[test]
    fn a_secret_may_hold_the_marks_of_a_url() {
        for secret in ["a/b", "12/34", "/a", "a?b", "a#b", "a@b/c", "a\\b", "a+b==", "[a]", "100%"] {
            for scheme in ["", "nats://", "tls://"] {
                let password = Secret::Password { user: "me".into(), password: secret.into() };
                for (user, meant) in [("", Secret::Token(secret.into())), ("me:", password)] {
                    let read: Addresses = format!("{scheme}{user}{secret}@one:1,two").parse().unwrap();
                    assert_eq!((read.to_string(), read.secret), ("one:1, two:4222".into(), Some(meant)));
                }
            }
        }
    }

    #[test]
    fn no_part_of_a_secret_with_a_comma_is_shown() {
        for secret in ["hush,x", "me:hush,x", "hush:1,x", "hush.a,hush.b,x", "me:x@hush:1,x", "x,hush"] {
            let shown = format!("nats://{secret}@host").parse::<Addresses>().map(|read| read.to_string());
            assert!(shown.as_ref().map_or(true, |shown| shown == "host:4222"), "{shown:?}");
        }
        let read: Addresses = "me:a%2Cb@one,me:a%2Cb@two".parse().unwrap();
        assert_eq!(read.to_string(), "one:4222, two:4222");
        assert_eq!(read.secret, Some(Secret::Password { user: "me".into(), password: "a,b".into() }));
    }
}
