"""Power cuts and bad disks under the installed package, in a virtual machine: make board

It needs root, and Debian's qemu-system-x86, mmdebstrap, socat, faketime and mosquitto.
"""

import contextlib
import os
import shutil
import sys
import time
from importlib import metadata
from pathlib import Path

from benchmarks.board import scenes
from benchmarks.board.image import build_image
from benchmarks.board.judge import Judge
from benchmarks.board.site import Site

DIST = Path(__file__).resolve().parents[2] / "dist"
PROGRAMS = ("qemu-system-x86_64", "mmdebstrap", "socat", "faketime", "mosquitto")


def say(text: str) -> None:
    print(time.strftime("%H:%M:%S"), text, flush=True)


def play(folder: Path) -> int:
    """Returns the number of scenes that failed. A failure does not end the play, which is long."""
    failures = 0
    with contextlib.ExitStack() as stack:
        site = Site(folder, stack)
        judge = Judge(site)
        for scene, *arguments in scenes.PLAY:
            title = " ".join(map(str, [scene.__name__, *arguments]))
            try:
                scene(site, *arguments)
                say(f"ok    {title}. {judge.verdict()}")
            except AssertionError as error:
                failures += 1
                say(f"FAIL  {title}: {error}\n{site.machine.run('journalctl -b -u sunpost -n 30')}")
    return failures


if __name__ == "__main__":
    missing = [each for each in PROGRAMS if not shutil.which(each, path=os.environ["PATH"] + ":/usr/sbin")]
    if missing or os.geteuid() != 0:
        sys.exit(f"{__doc__}Missing: {', '.join(missing) or 'root'}.")
    (DIST / "board").mkdir(exist_ok=True)
    build_image(DIST / "board", DIST / f"sunpost_{metadata.version('sunpost')}_amd64.deb")
    failed = play(DIST / "board")
    say(f"{len(scenes.PLAY) - failed} of {len(scenes.PLAY)} scenes passed")
    sys.exit(failed > 0)
