"""Where an installed station keeps its files, and the commands that mend a refusal."""

import contextlib
import importlib.util
import os
import re
import shlex
import sqlite3
import sys
from pathlib import Path

from drivers.common.errors import InputError
from edge.config.station import DEFAULT_PATH, load_config

SYSTEM_CONFIG = Path("/etc/sunpost/station.toml")
SYSTEM_DATABASE = Path("/var/lib/sunpost/station.db")

_PACKAGE_PREFIX = "/usr/lib/sunpost"
_PACKAGE_FILES = Path("/usr/share/sunpost")
_DATA_FOLDERS = (SYSTEM_DATABASE.parent, Path("/var/lib/sunpost-collect"))


def default_config() -> Path:
    """This folder's, else the installed station's."""
    with contextlib.suppress(OSError):  # such as a current folder that this user may not enter
        if DEFAULT_PATH.exists():
            return DEFAULT_PATH
    return SYSTEM_CONFIG if os.path.lexists(SYSTEM_CONFIG) else DEFAULT_PATH


def new_config() -> Path:
    return SYSTEM_CONFIG if sys.prefix == _PACKAGE_PREFIX and os.geteuid() == 0 else DEFAULT_PATH


def add_to_config(path: Path, tables: str) -> None:
    """Append them, unless that makes the file invalid."""
    size = path.stat().st_size
    with path.open("a", encoding="utf-8") as file:
        file.write(f"\n{tables}\n")
    try:
        load_config(path)
    except InputError as error:
        os.truncate(path, size)
        raise InputError(f"Nothing was added, because of this: {error} Paste the lines in by hand.") from None


def act_as_service(config_path: Path) -> None:
    """Root can open what the service cannot, so a trial of the installed station gives up its rights."""
    if os.geteuid() == 0 and config_path.absolute() == SYSTEM_CONFIG:
        import pwd

        with contextlib.suppress(KeyError):
            user = pwd.getpwnam("sunpost")
            os.initgroups(user.pw_name, user.pw_gid)
            os.setgid(user.pw_gid)
            os.setuid(user.pw_uid)


def hand_back_files() -> None:
    """What a command under sudo has made among a service's data must be that service's to write."""
    for folder in _DATA_FOLDERS if os.geteuid() == 0 else ():
        with contextlib.suppress(OSError):
            owner = folder.stat()
            for file in folder.iterdir():
                facts = file.lstat()
                if facts.st_uid == 0 and facts.st_nlink == 1:  # a second link could be to any file
                    os.lchown(file, owner.st_uid, owner.st_gid)


def permission_advice(error: BaseException | None) -> str:
    """A further line for an error that comes from a lack of permission. Empty for any other."""
    while error and os.geteuid() != 0:
        by_sqlite = getattr(error, "sqlite_errorcode", 0) & 0xFF in (
            sqlite3.SQLITE_READONLY,
            sqlite3.SQLITE_CANTOPEN,
        )
        if isinstance(error, PermissionError) or by_sqlite:
            program = "sunpost" if sys.prefix == _PACKAGE_PREFIX else str(Path(sys.argv[0]).absolute())
            return f"\nAs an administrator, run: {shlex.join(['sudo', program, *sys.argv[1:]])}"
        error = error.__context__
    return ""


def extra_advice(extra: str) -> str:
    needs = f'This needs the extra "{extra}".'
    if sys.prefix == _PACKAGE_PREFIX:
        wheel = next(_PACKAGE_FILES.glob("*.whl"))
        return (
            f"{needs} The package leaves it out. Install it beside the package, and run that copy:\n"
            "  sudo apt install python3-venv\n"
            "  python3 -m venv ~/sunpost-extras\n"
            f"  ~/sunpost-extras/bin/pip install '{wheel}[{extra}]'\n"
            f"  ~/sunpost-extras/bin/{shlex.join([Path(sys.argv[0]).name, *sys.argv[1:]])}"
        )
    from importlib import metadata  # large, and the resident process has no use for it

    # Its libraries by name, since the folder that Sunpost came from may be gone.
    marked = (each.partition(";") for each in metadata.requires("sunpost") or ())
    libraries = [library.strip() for library, _, marker in marked if re.search(rf"['\"]{extra}['\"]", marker)]
    has_pip = importlib.util.find_spec("pip") is not None
    pip = (
        [sys.executable, "-m", "pip", "install"]
        if has_pip
        else ["uv", "pip", "install", "-p", sys.executable]
    )
    sudo = [] if os.access(sys.prefix, os.W_OK) else ["sudo"]
    return f"{needs} Run: {shlex.join([*sudo, *pip, *libraries])}"
