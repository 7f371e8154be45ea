"""How much memory this job can still take."""

from pathlib import Path

_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
# The folder and the file of a control group's limit, in versions 2 and 1 of Linux's interface.
_LIMITS = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}


def available_memory() -> int:
    """In bytes: what the machine has free, or what is left within the limit of a container or a batch job."""
    import psutil

    in_use = psutil.Process().memory_info().rss
    return int(max(min([psutil.virtual_memory().available, *(limit - in_use for limit in _limits())]), 0))


def _limits() -> list[int]:
    """Of the control groups that hold this process, and of those above them."""
    limits = []
    for line in _read(_MEMBERSHIP).splitlines():
        _, controller, group = line.split(":", 2)
        if controller in _LIMITS:
            folder, name = _LIMITS[controller]
            path = Path(group.lstrip("/"))
            texts = [_read(_CGROUPS / folder / level / name).strip() for level in (path, *path.parents)]
            limits += [int(text) for text in texts if text.isdecimal()]
    return limits


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
