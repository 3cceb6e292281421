"""Builds dist/sunpost_VERSION_ARCH.deb: python3 systemd/debian/build.py [amd64|arm64]

Debian's own libraries are older than Sunpost needs, so the package carries their wheels, in a private
environment on Debian's Python. Nothing is compiled, so either architecture can be built on any machine.
"""

import compileall
import os
import py_compile
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
from collections.abc import Iterable
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]

MACHINES = {"amd64": "x86_64", "arm64": "aarch64"}
EXTRAS = ("report", "postgres", "notify")
LEFT_OUT = ("scipy",)  # a third of the size, for `map` alone
GLIBC_MINOR = 36  # Debian 12's
PYTHON = f"3.{sys.version_info.minor}"  # the package is for the Python that builds it
PREFIX = "usr/lib/sunpost"


def build(architecture: str) -> Path:
    package = ROOT / "dist" / f"sunpost_{PROJECT['version']}_{architecture}.deb"
    package.parent.mkdir(exist_ok=True)
    os.umask(0o022)
    with tempfile.TemporaryDirectory() as work:
        tree = Path(work, "tree")
        venv.create(Path(work, "tools"), with_pip=True)
        _add_libraries(tree, Path(work, "tools/bin/pip"), MACHINES[architecture])
        _add_commands(tree)
        _copy(ROOT.glob("systemd/*.service"), tree / "lib/systemd/system")
        _copy([ROOT / "systemd/mosquitto.acl"], tree / "usr/share/sunpost")
        _copy([ROOT / "README.md"], tree / "usr/share/doc/sunpost")
        shutil.copytree(ROOT / "docs", tree / "usr/share/doc/sunpost/docs")
        _add_control(tree, architecture)
        subprocess.run(
            ["dpkg-deb", "--root-owner-group", "-Zzstd", "-z9", "--build", tree, package], check=True
        )
    return package


def _add_libraries(tree: Path, pip: Path, machine: str) -> None:
    quiet = ["--quiet", "--disable-pip-version-check"]
    share, libraries = tree / "usr/share/sunpost", tree / PREFIX / f"lib/python{PYTHON}/site-packages"
    # The wheel is shipped too: other extras are installed from it, into an environment of the user's.
    subprocess.run([pip, "wheel", *quiet, "--no-deps", "--wheel-dir", share, ROOT], check=True)
    extras = [each for extra in EXTRAS for each in PROJECT["optional-dependencies"][extra]]
    wanted = [*share.glob("*.whl"), *(each for each in extras if not each.startswith(LEFT_OUT))]
    tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, GLIBC_MINOR + 1))]
    platforms = [f"--platform={tag}_{machine}" for tag in tags]
    options = [*quiet, *platforms, "--only-binary=:all:", "--no-compile", "--root-user-action=ignore"]
    subprocess.run([pip, "install", *options, "--target", libraries, *wanted], check=True)
    for unused in [libraries / "bin", *libraries.glob("*/**/tests")]:
        shutil.rmtree(unused, ignore_errors=True)
    for origin in libraries.glob("*.dist-info/direct_url.json"):
        origin.unlink()  # it names the folder of this build
    # The service cannot write there, and would compile everything at every start.
    unchecked = py_compile.PycInvalidationMode.UNCHECKED_HASH
    compileall.compile_dir(
        libraries, quiet=1, stripdir=str(tree), prependdir="/", invalidation_mode=unchecked
    )


def _add_commands(tree: Path) -> None:
    (tree / PREFIX / "pyvenv.cfg").write_text("home = /usr/bin\ninclude-system-site-packages = false\n")
    (tree / PREFIX / "bin").mkdir()
    (tree / PREFIX / "bin/python3").symlink_to(f"/usr/bin/python{PYTHON}")
    (tree / "usr/bin").mkdir()
    for name, entry in PROJECT["scripts"].items():
        module, function = entry.split(":")
        command = tree / "usr/bin" / name
        command.write_text(f"#!/{PREFIX}/bin/python3 -I\nfrom {module} import {function}\n\n{function}()\n")
        command.chmod(0o755)


def _add_control(tree: Path, architecture: str) -> None:
    kibibytes = sum(file.lstat().st_size for file in tree.rglob("*")) // 1024
    facts = {"version": PROJECT["version"], "architecture": architecture, "python": PYTHON, "size": kibibytes}
    _copy([HERE / name for name in ("postinst", "prerm", "postrm")], tree / "DEBIAN", mode=0o755)
    (tree / "DEBIAN/control").write_text((HERE / "control").read_text().format(**facts))


def _copy(files: Iterable[Path], folder: Path, mode: int = 0o644) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        shutil.copyfile(file, folder / file.name)
        (folder / file.name).chmod(mode)


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1] not in MACHINES:
        sys.exit(f"Name an architecture: {' or '.join(MACHINES)}.")
    if not shutil.which("dpkg-deb"):
        sys.exit("This needs dpkg-deb. Build on Debian, or on a system derived from it.")
    build(sys.argv[1])
