//! What the machine has to offer.

mod cgroup;
#[cfg(test)]
mod tests;

use std::path::Path;

/// Assumed where the system does not say.
const UNKNOWN_MEMORY: u64 = 4 << 30;

/// The bound on a search's memory, unless the user gives one.
pub fn default_max_memory() -> u64 {
    free_memory(Path::new("/")) / 2
}

/// The bytes that this process can expect to get: the least of what is free, what its cgroups leave, and its own limit.
/// `root` is the folder that holds `proc` and `sys`.
fn free_memory(root: &Path) -> u64 {
    let limits = [
        number_after(&read(&root.join("proc/meminfo")), "MemAvailable:")
            .map(|kibibytes| kibibytes.saturating_mul(1024)),
        cgroup::free_memory(root),
        // The allocator reserves far more addresses than it uses.
        number_after(&read(&root.join("proc/self/limits")), "Max address space").map(|bytes| bytes / 2),
    ];
    limits.into_iter().flatten().min().unwrap_or(UNKNOWN_MEMORY)
}

/// Empty if there is no such file.
fn read(path: &Path) -> String {
    String::from_utf8_lossy(&std::fs::read(path).unwrap_or_default()).into()
}

/// The number on the line that starts with `key` and white space.
fn number_after(text: &str, key: &str) -> Option<u64> {
    let rest =
        text.lines().find_map(|line| line.strip_prefix(key).filter(|rest| rest.starts_with(char::is_whitespace)));
    rest?.split_whitespace().next()?.parse().ok()
}
