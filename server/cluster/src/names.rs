//! What nodes, the private queues of other nodes, JetStream domains and the streams of tenants are called.

use std::fmt::Write;

use arcstr::ArcStr;

const LONGEST_NODE: usize = 64;

/// A stream's name becomes that of a folder.
const LONGEST_STREAM: usize = 128;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct NodeName(ArcStr);

fn is_node(name: &str) -> bool {
    (1..=LONGEST_NODE).contains(&name.len()) && name.bytes().all(|c| c.is_ascii_alphanumeric() || b"-_.".contains(&c))
}

impl std::str::FromStr for NodeName {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let advice = || format!("a node's name has 1 to {LONGEST_NODE} ASCII letters, digits, `-`, `_` and `.`");
        is_node(name).then(|| Self(name.into())).ok_or_else(advice)
    }
}

impl std::ops::Deref for NodeName {
    type Target = ArcStr;

    fn deref(&self) -> &ArcStr {
        &self.0
    }
}

/// One of several JetStream systems that leaf nodes connect. Its name becomes one token of a subject.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Domain(String);

impl std::str::FromStr for Domain {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let is_token = !name.is_empty() && !name.contains(|c: char| c.is_whitespace() || ".*>".contains(c));
        is_token.then(|| Self(name.into())).ok_or("a domain's name is one word, without `.`, `*` or `>`")
    }
}

impl std::fmt::Display for Domain {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

/// A private queue as the cluster knows it: `HANDLE@NODE`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FarName<'n> {
    pub handle: &'n str,
    pub node: &'n str,
}

impl<'n> FarName<'n> {
    pub const HANDLE_PREFIX: &'static str = "q-";
    pub const HANDLE_BYTES: usize = 16;

    pub fn is_handle(name: &str) -> bool {
        name.strip_prefix(Self::HANDLE_PREFIX)
            .is_some_and(|rest| rest.len() == 2 * Self::HANDLE_BYTES && rest.bytes().all(|c| c.is_ascii_hexdigit()))
    }

    pub fn parse(name: &'n str) -> Option<Self> {
        let (handle, node) = name.split_once('@')?;
        (Self::is_handle(handle) && is_node(node)).then_some(Self { handle, node })
    }
}

impl std::fmt::Display for FarName<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}@{}", self.handle, self.node)
    }
}

impl From<FarName<'_>> for ArcStr {
    fn from(name: FarName<'_>) -> Self {
        arcstr::format!("{name}")
    }
}

/// One token of a subject, which no other tenant has, even on a disk that ignores case.
pub fn tenant_token(tenant: &str) -> String {
    let mut token = String::from("t-");
    for byte in tenant.bytes() {
        match byte {
            b'a'..=b'z' | b'0'..=b'9' | b'-' => token.push(byte.into()),
            _ => _ = write!(token, "_{byte:02x}"),
        }
    }
    if token.len() > LONGEST_STREAM {
        format!("h-{:032x}", xxhash_rust::xxh3::xxh3_128(tenant.as_bytes()))
    } else {
        token
    }
}

#[cfg(test)]
mod tests {
    use super::tenant_token;

    #[test]
    fn no_tenant_can_name_another_or_a_wildcard() {
        let long = "x".repeat(500);
        let tenants = ["", "a", "A", "_41", "a.b", "a_2eb", "*", ">", "a b\r\nPUB x", "é", &long, &long[1..]];
        let tokens: std::collections::BTreeSet<_> = tenants.map(tenant_token).into();
        assert_eq!(tokens.len(), tenants.len());
        let is_plain = |c: u8| c.is_ascii_lowercase() || c.is_ascii_digit() || b"-_".contains(&c);
        assert!(tokens.iter().all(|token| token.len() <= 128 && token.bytes().all(is_plain)), "{tokens:?}");
    }
}
