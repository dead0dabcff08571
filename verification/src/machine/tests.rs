use super::free_memory;

const V1: &str = "40 36 0:36 / /sys/fs/cgroup/memory rw,relatime shared:9 - cgroup cgroup rw,memory";
const V2: &str = "30 25 0:26 / /sys/fs/cgroup rw,nosuid - cgroup2 cgroup2 rw,nsdelegate";
const AVAILABLE: u64 = 1_024_000;

/// What is free on a machine with these mounts and groups. Each file's path starts at `/sys/fs/cgroup`.
fn free(mounts: &str, groups: &str, files: &[(&str, &str)]) -> u64 {
    let root = tempfile::tempdir().unwrap();
    let write = |path: &str, text: &str| {
        let path = root.path().join(path);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, format!("{text}\n")).unwrap();
    };
    write("proc/meminfo", "MemTotal: 4000 kB\nMemAvailable:    1000 kB");
    write("proc/self/mountinfo", mounts);
    write("proc/self/cgroup", groups);
    files.iter().for_each(|(path, text)| write(&format!("sys/fs/cgroup/{path}"), text));
    free_memory(root.path())
}

#[test]
fn the_least_limit_of_the_group_and_its_ancestors_holds() {
    let v2 = |files: &[_]| free(V2, "0::/a.slice/b:c", files);
    assert_eq!(v2(&[("a.slice/b:c/memory.max", "500"), ("a.slice/memory.max", "900")]), 500);
    assert_eq!(v2(&[("a.slice/b:c/memory.max", "max"), ("a.slice/memory.max", "900")]), 900);
    assert_eq!(v2(&[("a.slice/b:c/memory.max", "500"), ("memory.max", "300")]), 300);
    assert_eq!(v2(&[("a.slice/b:c/memory.max", "500"), ("a.slice/b:c/memory.high", "400")]), 400);
    assert_eq!(v2(&[("a.slice/other/memory.max", "500"), ("a.slice/b:c/child/memory.max", "500")]), AVAILABLE);

    let v1 = |files: &[_]| free(V1, "5:cpu,cpuacct:/other\n4:memory:/a/b\n0::/", files);
    let unlimited = ("memory/a/b/memory.limit_in_bytes", "9223372036854771712");
    assert_eq!(v1(&[("memory/a/b/memory.limit_in_bytes", "500")]), 500);
    assert_eq!(v1(&[unlimited, ("memory/a/memory.limit_in_bytes", "900")]), 900);
    assert_eq!(v1(&[unlimited, ("memory/a/b/memory.stat", "cache 1\nhierarchical_memory_limit 700")]), 700);
    assert_eq!(v1(&[unlimited, ("memory/other/memory.limit_in_bytes", "500")]), AVAILABLE);
}

#[test]
fn what_a_group_holds_is_not_free_but_its_cache_is() {
    let v2 = |statistics| free(V2, "0::/a/b", &[("a/memory.max", "1600"), ("a/memory.stat", statistics)]);
    assert_eq!(v2("anon_thp 7\nanon 500\nfile 900\nshmem 100"), 1000);
    assert_eq!(v2("anon 1700"), 100);
    let files = [("memory/memory.limit_in_bytes", "1600"), ("memory/memory.stat", "rss 1\ntotal_rss 600")];
    assert_eq!(free(V1, "4:memory:/", &files), 1000);
}

#[test]
fn groups_are_found_wherever_they_are_mounted() {
    let container = "1 0 0:1 /docker/x /sys/fs/cgroup/cpu\\040memory ro - cgroup none rw,cpu,memory";
    assert_eq!(free(container, "3:cpu,memory:/docker/x/job", &[("cpu memory/job/memory.limit_in_bytes", "500")]), 500);
    let hybrid = format!("{V1}\n46 36 0:42 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw");
    assert_eq!(free(&hybrid, "4:memory:/\n0::/a", &[("unified/a/memory.max", "500")]), 500);
    assert_eq!(free("", "0::/a", &[("a/memory.max", "500")]), 500);
    assert_eq!(free("", "", &[("memory.max", "500")]), 500);
    assert_eq!(free(V2, "0::/../a", &[("../a/memory.max", "300"), ("memory.max", "500")]), 500);
    assert_eq!(free("nonsense - \n - cgroup2", "::\nnonsense", &[("memory.max", "nonsense")]), AVAILABLE);
}
