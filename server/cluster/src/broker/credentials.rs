//! The file that `--nats-credentials` names.

use async_nats::ConnectOptions;
use nkeys::{KeyPair, KeyPairType};

use super::Unusable;

const SEED_LENGTH: usize = 58;

const FORMS: &str = "give a .creds file, an NKey file, or one line with USER:PASSWORD or a token, saved as UTF-8";
const SEED: &str = "--nats-credentials needs the line that starts with SU, as `nk -gen user` prints it";

pub(super) fn add(options: ConnectOptions, text: &str) -> Result<ConnectOptions, Unusable> {
    let lines: Vec<_> = text.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
    let unusable = |fault, advice| Err(Unusable { fault, advice });
    if let Ok(with_jwt) = options.clone().credentials(&(lines.join("\n") + "\n")) {
        return Ok(with_jwt);
    }
    // Beside its seed, an NKey file may have the public key, comments, or lines of dashes.
    let (users, others): (Vec<&str>, Vec<&str>) = lines
        .iter()
        .filter(|line| KeyPair::from_seed(line).is_ok())
        .partition(|seed| KeyPair::from_seed(seed).is_ok_and(|pair| pair.key_pair_type() == KeyPairType::User));
    let is_like_seed = |line: &&str| line.starts_with("SU") && line.len() == SEED_LENGTH && !line.contains(':');
    match (&users[..], &lines[..]) {
        ([_, _, ..], _) => unusable("holds several NKey seeds", SEED),
        ([_], _) if text.contains("NATS USER JWT") => unusable("holds a damaged JWT", FORMS),
        (&[seed], _) => Ok(options.nkey(seed.into())),
        _ if !others.is_empty() => unusable("holds an NKey seed that is not a user's", SEED),
        _ if lines.iter().any(is_like_seed) => unusable("holds a damaged NKey seed", SEED),
        (_, [line]) if KeyPair::from_public_key(line).is_ok() => unusable("holds only a public NKey", SEED),
        (_, &[line]) => Ok(match line.split_once(':') {
            Some((user, password)) => options.user_and_password(user.into(), password.into()),
            None => options.token(line.into()),
        }),
        _ => unusable("holds no credentials", FORMS),
    }
}
