//! A tenant's limits. Flags set them for everyone, and the tokens file for one tenant.

use std::time::Duration;

use quaq_calculus::meter::DEFAULT_REWRITES;
use quaq_calculus::source::amount;
use serde::{Deserialize, Deserializer};

/// This is the code of some 15,000 short statements. A low `--max-bytes` is meant for data, and must not refuse a program that a person has written.
const LEAST_MAX_PROGRAM: u64 = 16_000_000;

macro_rules! limits {
    ($($(#[doc = $doc:literal])* $name:ident = $default:expr;)*) => {
        /// The limits that have been set. The others have their defaults.
        #[derive(Debug, Clone, Copy, Default, clap::Args, Deserialize)]
        #[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
        #[command(next_help_heading = "Limits of each tenant", about = None, long_about = None)]
        pub struct Allowance {
            $(
                $(#[doc = $doc])*
                #[arg(long, value_name = "N", value_parser = amount)]
                #[serde(deserialize_with = "number_or_text")]
                $name: Option<u64>,
            )*
        }

        impl Allowance {
            pub(crate) fn or(self, other: Self) -> Self {
                Self { $($name: self.$name.or(other.$name),)* }
            }

            $(pub(crate) fn $name(&self) -> u64 {
                self.$name.unwrap_or($default)
            })*
        }
    };
}

limits! {
    /// Bytes in a request's body [default: 8M]
    max_body = 8_000_000;
    /// Requests in a second [default: 200K]
    max_rate = 200_000;
    /// Requests under way, where each 64 KiB of a body counts as one more [default: 10K]
    max_requests = 10_000;
    /// Queries at one queue, beyond which a client can add none [default: 5M]
    max_queue = 5_000_000;
    /// Bytes of state and of compiled code, beyond which a client can add none [default: 2G]
    max_stored = 2_000_000_000;
    /// Submissions that can still step [default: 10K]
    max_processes = 10_000;
    /// Script sessions [default: 250K]
    max_sessions = 250_000;
    /// Handles, idempotency keys, and a hundredth as many finished processes, that are remembered [default: 1M]
    max_remembered = 1_000_000;
    /// Elapsed milliseconds of a submission [default: none]
    max_time = u64::MAX;
    /// Its steps [default: none]
    max_steps = u64::MAX;
    /// Its calls and loop rounds [default: 100M]
    max_calls = 100_000_000;
    /// Its processes alive at once, or a script's open calls [default: 100K]
    max_depth = 100_000;
    /// Its live objects [default: 1M]
    max_refs = 1_000_000;
    /// Its live bytes, and those of a value that is sent to a client [default: 64M]
    max_bytes = 64_000_000;
    /// Bytes that it prints [default: 1M]
    max_log = 1_000_000;
    /// Rewrites that one query may take to settle [default: 1M]
    max_rewrites = 1_000_000;
    /// States of a check or comparison [default: 1M]
    max_states = 1_000_000;
    /// Its memory [default: 256M]
    max_memory = 256_000_000;
    /// Milliseconds that it spends on finding states [default: 30K]
    max_search_time = 30_000;
}

fn number_or_text<'de, D: Deserializer<'de>>(input: D) -> Result<Option<u64>, D::Error> {
    let text = match toml::Value::deserialize(input)? {
        toml::Value::String(text) => text,
        other => other.to_string(),
    };
    amount(&text).map(Some).map_err(serde::de::Error::custom)
}

impl Allowance {
    /// Gives the most bytes of code and constants in one program. Only a `--max-bytes` that has been set bounds them.
    pub(crate) fn max_program(&self) -> u64 {
        self.max_bytes.map_or(u64::MAX, |bytes| bytes.max(LEAST_MAX_PROGRAM))
    }

    /// Gives the limits for what a client submits.
    pub(crate) fn strict(&self) -> quaq_kernel::Limits {
        quaq_kernel::Limits {
            time: self.max_time.map(|_| Duration::from_millis(self.max_time())),
            depth: self.max_depth(),
            calls: self.max_calls(),
            steps: self.max_steps(),
            refs: self.max_refs(),
            bytes: self.max_bytes(),
            log: self.max_log(),
            rewrites: self.max_rewrites(),
        }
    }

    /// Gives the limits for the operator's own files, which have the defaults of `quaq run`.
    pub(crate) fn lenient(&self) -> quaq_kernel::Limits {
        let (none, max_depth) = (Some(u64::MAX), Some(quaq_kernel::DEFAULT_DEPTH));
        let (max_calls, max_refs, max_bytes, max_log, max_rewrites) = (none, none, none, none, Some(DEFAULT_REWRITES));
        self.or(Self { max_depth, max_calls, max_refs, max_bytes, max_log, max_rewrites, ..Self::default() }).strict()
    }
}
