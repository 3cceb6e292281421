"""A disk with a bare Debian 12, on which apt has installed the package."""

import gzip
import lzma
import shutil
import subprocess
from pathlib import Path

GUEST = Path(__file__).with_name("guest")

_XZ_MAGIC = b"\xfd7zXZ\0\0"
_MIRROR = "http://deb.debian.org/debian"
_PACKAGES = "linux-image-amd64,systemd-sysv,systemd-timesyncd,udev,dbus,fake-hwclock,sudo,iproute2,e2fsprogs"
_SMALL_INITRD = (
    'mkdir -p "$1/etc/initramfs-tools/conf.d"; echo MODULES=list > "$1/etc/initramfs-tools/conf.d/list"; '
    r'printf "virtio_pci\nvirtio_blk\next4\ncrc32c_generic\n" > "$1/etc/initramfs-tools/modules"'
)
_FILES = {
    "etc/hostname": "station",
    "etc/fstab": "/dev/vda / ext4 noatime,errors=remount-ro 0 1",
    "etc/systemd/timesyncd.conf": "[Time]\nNTP=127.0.0.1\nFallbackNTP=",
    "etc/sudoers.d/technician": "technician ALL=(ALL) NOPASSWD: ALL",
}
# The units that are masked only slow an emulated boot.
_SET_UP = """
apt-get update -qq
apt-get install -y -qq /root/sunpost.deb
useradd --create-home --groups sudo technician
systemctl enable rig.service
systemctl mask apt-daily.timer apt-daily-upgrade.timer e2scrub_all.timer e2scrub_reap.service \
    getty-static.service getty@tty1.service serial-getty@ttyS0.service systemd-logind.service \
    fstrim.timer dpkg-db-backup.timer systemd-update-utmp.service systemd-update-utmp-runlevel.service \
    systemd-pstore.service systemd-binfmt.service dev-hugepages.mount dev-mqueue.mount \
    sys-kernel-debug.mount sys-kernel-tracing.mount sys-kernel-config.mount sys-fs-fuse-connections.mount \
    modprobe@drm.service modprobe@configfs.service modprobe@dm_mod.service modprobe@efi_pstore.service \
    modprobe@fuse.service modprobe@loop.service
"""


def build_image(folder: Path, package: Path) -> None:
    """Writes disk.img, vmlinux and initrd.img. Debian itself is downloaded once, and kept."""
    debian, root = folder / "debian.tar", folder / "root"
    if not debian.exists():
        partial = folder / "partial.tar"
        options = ["--variant=minbase", "--dpkgopt=force-unsafe-io", f"--essential-hook={_SMALL_INITRD}"]
        _run("mmdebstrap", *options, f"--include={_PACKAGES}", "bookworm", partial, _MIRROR)
        partial.rename(debian)
    shutil.rmtree(root, ignore_errors=True)
    root.mkdir()
    _run("tar", "-xf", debian, "-C", root)
    for name, text in _FILES.items():
        (root / name).write_text(text + "\n")
    shutil.copy(package, root / "root/sunpost.deb")
    shutil.copy(GUEST / "time_server.py", root / "root")
    shutil.copy(GUEST / "rig.service", root / "etc/systemd/system")
    plain = ["env", "DEBIAN_FRONTEND=noninteractive", "PATH=/usr/sbin:/usr/bin:/sbin:/bin"]
    _run("chroot", root, *plain, "sh", "-ec", _SET_UP)
    (root / "etc/hosts").write_text("127.0.0.1 localhost station\n")
    # Unpacked here, since the emulated processor would do it at every boot.
    kernel = next(root.glob("boot/vmlinuz-*")).read_bytes()
    (folder / "vmlinux").write_bytes(lzma.LZMADecompressor().decompress(kernel[kernel.index(_XZ_MAGIC) :]))
    (folder / "initrd.img").write_bytes(gzip.decompress(next(root.glob("boot/initrd.img-*")).read_bytes()))
    (folder / "disk.img").unlink(missing_ok=True)
    _run("mke2fs", "-q", "-t", "ext4", "-d", root, folder / "disk.img", "2G")
    shutil.rmtree(root)


def _run(*command: str | Path) -> None:
    subprocess.run(command, check=True)
