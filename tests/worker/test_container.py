"""With the files that Linux shows inside a container, copied into a folder."""

import pytest

from worker.container import usual_job_memory, usual_workers

GIB = 2**30
V1 = "5:memory:/docker/ab\n3:cpu,cpuacct:/docker/ab\n1:name=systemd:/docker/ab\n"


@pytest.mark.parametrize(
    ("groups", "files", "workers", "memory"),
    [
        (None, {}, 8, 8 * GIB),
        ("0::/\n", {"cpu.max": "max 100000", "memory.max": "max"}, 8, 8 * GIB),
        ("0::/\n", {"cpu.max": "250000 100000", "memory.max": 2 * GIB}, 3, GIB // 2),
        ("0::/\n", {"cpu.max": "50000 100000", "memory.max": GIB // 4}, 2, GIB // 8),
        (
            "0::/pod/box\n",
            {"pod/cpu.max": "400000 100000", "pod/box/cpu.max": "600000 100000"}
            | {"pod/memory.max": 9 * GIB, "pod/box/memory.max": 9 * GIB // 2},
            4,
            GIB,
        ),
        (
            V1,
            {"cpu/cpu.cfs_quota_us": 300000, "cpu/cpu.cfs_period_us": 100000}
            | {"memory/memory.limit_in_bytes": 2 * GIB},
            3,
            GIB // 2,
        ),
        (
            V1,
            {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}
            | {"memory/memory.limit_in_bytes": 2**63 - 4096},
            8,
            8 * GIB,
        ),
    ],
)
def test_the_defaults_follow_the_limits(tmp_path, monkeypatch, groups, files, workers, memory):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}".rstrip() + "\n")
    assert (usual_workers(tmp_path), usual_job_memory(workers, tmp_path)) == (workers, memory)
