//! Linux's control groups. A limit on memory holds for a group and all below it, so each ancestor's counts too.

use std::path::{Component, Path, PathBuf};

use super::{number_after, read};

#[derive(Clone, Copy)]
enum Version {
    One,
    Two,
}

/// The least that any group of this process has left. One machine may use both versions.
pub fn free_memory(root: &Path) -> Option<u64> {
    let [groups, mounts] = ["cgroup", "mountinfo"].map(|name| read(&root.join("proc/self").join(name)));
    let least = |version: Version| {
        let group = Path::new(groups.lines().find_map(|line| version.group(line)).unwrap_or("/"));
        let mut places: Vec<_> = mounts.lines().filter_map(|line| place(version.mount(line)?, group)).collect();
        if places.is_empty() {
            places.push((version.usual_mount().into(), below(group, Path::new("/")).unwrap_or(Path::new(""))));
        }
        let folders =
            places.iter().flat_map(|(point, path)| path.ancestors().map(|path| root.join(&*point).join(path)));
        folders.filter_map(|folder| version.free_in(&folder)).min()
    };
    [Version::One, Version::Two].into_iter().filter_map(least).min()
}

/// In a container, a mount shows only the groups from `top` down.
struct Mount {
    top: PathBuf,
    point: PathBuf,
}

/// The mount point without its first slash, and the group's folder within that.
fn place(Mount { top, point }: Mount, group: &Path) -> Option<(PathBuf, &Path)> {
    Some((point.strip_prefix("/").ok()?.into(), below(group, &top)?))
}

/// A group that is outside this process's cgroup namespace has `..` in its path, and is below nothing.
fn below<'a>(group: &'a Path, top: &Path) -> Option<&'a Path> {
    group.strip_prefix(top).ok().filter(|path| path.components().all(|part| matches!(part, Component::Normal(_))))
}

fn names_memory(controllers: &str) -> bool {
    controllers.split(',').any(|controller| controller == "memory")
}

/// The kernel writes four characters of a mount's paths in octal.
fn unescaped(field: &str) -> PathBuf {
    field.replace("\\040", " ").replace("\\011", "\t").replace("\\012", "\n").replace("\\134", "\\").into()
}

impl Version {
    /// The path in a line of `/proc/self/cgroup`, such as `4:memory:/a/b` or `0::/a/b`.
    fn group(self, line: &str) -> Option<&str> {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        let is_own = match self {
            Self::One => names_memory(controllers),
            Self::Two => controllers.is_empty(),
        };
        is_own.then_some(path)
    }

    /// A line of `/proc/self/mountinfo`, such as `40 36 0:36 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory`.
    fn mount(self, line: &str) -> Option<Mount> {
        let (mount, system) = line.split_once(" - ")?;
        let (mut paths, mut system) = (mount.split(' ').skip(3).map(unescaped), system.split(' '));
        let is_own = match (self, system.next()?) {
            (Self::One, "cgroup") => system.nth(1).is_some_and(names_memory),
            (Self::Two, "cgroup2") => true,
            _ => false,
        };
        is_own.then_some(Mount { top: paths.next()?, point: paths.next()? })
    }

    fn usual_mount(self) -> &'static str {
        match self {
            Self::One => "sys/fs/cgroup/memory",
            Self::Two => "sys/fs/cgroup",
        }
    }

    /// A group's limit, less what its processes hold. Cached files do not count, since the kernel drops them on demand.
    fn free_in(self, folder: &Path) -> Option<u64> {
        let statistics = read(&folder.join("memory.stat"));
        let statistic = |key: &str| number_after(&statistics, key);
        let setting = |name: &str| read(&folder.join(name)).trim().parse::<u64>().ok();
        let (limits, held) = match self {
            // The statistic also covers the ancestors that a container cannot see.
            Self::One => (
                [setting("memory.limit_in_bytes"), statistic("hierarchical_memory_limit")],
                ["total_rss", "total_shmem"],
            ),
            // Past `memory.high` a process is not killed, but slowed nearly to a halt.
            Self::Two => ([setting("memory.max"), setting("memory.high")], ["anon", "shmem"]),
        };
        let limit = limits.into_iter().flatten().min()?;
        let free = held.into_iter().filter_map(statistic).fold(limit, u64::saturating_sub);
        // A group that is full may be swapping, and then small searches must still get an answer.
        Some(free.max(limit / 16))
    }
}
