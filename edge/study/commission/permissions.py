"""Whether the user who will run the node may reach its files and devices."""

import grp
import os
import pwd
import shutil
import stat
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from edge.node.config import INSTALLED_CONFIG, Config
from edge.study.commission.findings import Finding

SERVICE_USER = "primawave"
MIN_FREE_BYTES = 100 * 2**20
READ, READ_WRITE = 0o4, 0o6


@dataclass(frozen=True)
class User:
    name: str
    uid: int
    groups: frozenset[int]

    def may(self, path: Path, access: int) -> bool:
        facts = path.stat()
        shift = 6 if facts.st_uid == self.uid else 3 if facts.st_gid in self.groups else 0
        return self.uid == 0 or facts.st_mode >> shift & access == access


def node_user(config_path: Path) -> User:
    """Under sudo everything would pass, so the installed file is judged for the service's user."""
    if config_path.absolute() == INSTALLED_CONFIG:
        for entry in pwd.getpwall():
            if entry.pw_name == SERVICE_USER:
                return User(
                    SERVICE_USER, entry.pw_uid, frozenset(os.getgrouplist(SERVICE_USER, entry.pw_gid))
                )
    return User("this user", os.geteuid(), frozenset([os.getegid(), *os.getgroups()]))


def check_permissions(config: Config, config_path: Path, user: User) -> Iterator[Finding]:
    state = next(path for path in (config.node.state_dir, *config.node.state_dir.parents) if path.exists())
    problems = [*_state_problems(state, config.node.state_dir, user)]
    for path, access in _needs(config, config_path):
        if not path.exists():
            if access == READ:
                problems.append((f"{path} does not exist", "create it, or correct its name"))
        elif not user.may(path, access):
            way = "read" if access == READ else "open"
            problems.append((f"{user.name} may not {way} {path}", _way_in(path, access)))
    yield from (Finding("permissions", "fail", *problem) for problem in problems)
    if not problems:
        yield Finding("permissions", "pass", f"{user.name} may use the state folder, files and devices")
    for path in _secrets(config, config_path):
        if path.exists() and path.stat().st_mode & stat.S_IROTH:
            yield Finding(
                "permissions", "warn", f"anyone may read the password in {path}", f"chmod o= {path}"
            )


def _state_problems(existing: Path, state_dir: Path, user: User) -> Iterator[tuple[str, str]]:
    read_only = os.statvfs(existing).f_flag & os.ST_RDONLY
    if read_only or not existing.is_dir() or not user.may(existing, READ_WRITE):
        yield f"{user.name} cannot write to {state_dir}", "give it that folder, or change node.state_dir"
    elif (free := shutil.disk_usage(existing).free) < MIN_FREE_BYTES:
        yield f"only {free >> 20} MiB are free at {state_dir}", "make room, or events will not be stored"


def _needs(config: Config, config_path: Path) -> list[tuple[Path, int]]:
    """Absent devices are left to the checks of the sensor and the outputs."""
    devices = [getattr(table, "port", None) for table in (config.sensor, *config.outputs.values())]
    devices.append(getattr(config.sensor, "device", None))
    keys = ("password_file", "ca_file", "cert_file", "key_file")
    files = [
        getattr(table, key, None) for table in (config.mqtt, config.web, *config.webhooks) for key in keys
    ]
    needs = [(Path(device), READ_WRITE) for device in devices if isinstance(device, str)]
    return list(dict.fromkeys(needs + [(Path(file), READ) for file in (config_path, *files) if file]))


def _secrets(config: Config, config_path: Path) -> set[Path]:
    tables = (config.mqtt, config.web, config.sensor)
    files = {getattr(table, key, None) for table in tables for key in ("password_file", "key_file")}
    inline = {config_path} if any(getattr(table, "password", None) for table in tables) else set()
    return inline | {file for file in files if file}


def _way_in(path: Path, access: int) -> str:
    facts = path.stat()
    names = [group.gr_name for group in grp.getgrall() if group.gr_gid == facts.st_gid != 0]
    if names and facts.st_mode >> 3 & access == access:
        return f"add the user to the group `{names[0]}`"
    return "change its owner or mode"
