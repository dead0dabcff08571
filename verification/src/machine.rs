//! What the machine has to offer.

/// Assumed where the system does not say.
const UNKNOWN_MEMORY: u64 = 4 << 30;

/// The bound on a search's memory, unless the user gives one.
pub fn default_max_memory() -> u64 {
    free_memory() / 2
}

/// The bytes that this process can expect to get: the least of what is free, its container's limit and its own.
fn free_memory() -> u64 {
    let number_after = |path: &str, key: &str| -> Option<u64> {
        std::fs::read_to_string(path).ok()?.split_once(key)?.1.split_whitespace().next()?.parse().ok()
    };
    let limits = [
        number_after("/proc/meminfo", "MemAvailable:").map(|kibibytes| kibibytes << 10),
        number_after("/sys/fs/cgroup/memory.max", ""),
        number_after("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""),
        // The allocator reserves far more addresses than it uses.
        number_after("/proc/self/limits", "Max address space").map(|bytes| bytes / 2),
    ];
    limits.into_iter().flatten().min().unwrap_or(UNKNOWN_MEMORY)
}
