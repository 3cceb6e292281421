"""The virtual machine: real systemd, a USB serial adapter, and a network that reaches only the broker."""

import os
import shlex
import socket
import subprocess
import time
from pathlib import Path

from edge.core.times import iso

BROKER_URL = "mqtt://10.0.2.100:1883"

_BOOT_SECONDS = 900
_KERNEL = (
    "root=/dev/vda ro console=ttyS0 quiet net.ifnames=0 fsck.repair=yes mitigations=off cryptomgr.notests "
    "no_timer_check "  # on a busy host the check fails, and the kernel panics
    "modprobe.blacklist=floppy,ppdev,parport_pc,ata_piix,ata_generic,psmouse,pcspkr,i2c_piix4"
)
# In place of the initrd's own script, which starts udev and takes a good part of an emulated boot.
_MOUNT_ROOT = (
    ' rdinit=/bin/sh -- -c "export PATH=/usr/bin:/usr/sbin; mount -t devtmpfs dev /dev; '
    "modprobe -a virtio_pci virtio_blk crc32c_generic ext4; mount -t ext4 -o ro /dev/vda /root; "
    'mount -o move /dev /root/dev; exec run-init /root /sbin/init"'
)


class Machine:
    def __init__(self, folder: Path, sensor_port: int, broker_port: int) -> None:
        self._folder, self._sensor_port, self._broker_port = folder, sensor_port, broker_port
        self._qemu: subprocess.Popen[bytes] | None = None

    def boot(self, rtc_time: float, has_rtc: bool) -> None:
        kernel = _KERNEL + ("" if has_rtc else " initcall_blacklist=cmos_init") + _MOUNT_ROOT
        relay = f"cmd:socat STDIO TCP:127.0.0.1:{self._broker_port}"
        command = f"""
            nice -n 19 qemu-system-x86_64 -accel tcg -cpu Nehalem -smp 1 -m 1024 -nodefaults -display none
            -kernel vmlinux -initrd initrd.img -append {shlex.quote(kernel)}
            -rtc base={iso(round(rtc_time))[:-1]} -drive file=disk.img,format=raw,if=virtio,cache=none
            -chardev file,id=console,path=console.log,append=on -serial chardev:console
            -chardev socket,id=shell,path=shell.sock,server=on,wait=off
            -device virtio-serial -device virtserialport,chardev=shell,name=shell
            -chardev socket,id=sensor,host=127.0.0.1,port={self._sensor_port},nodelay=on
            -device qemu-xhci -device usb-serial,chardev=sensor,always-plugged=on
            -netdev 'user,id=net,restrict=on,guestfwd=tcp:10.0.2.100:1883-{relay}'
            -device virtio-net-pci,netdev=net,romfile=
        """
        self._qemu = subprocess.Popen(shlex.split(command), cwd=self._folder)
        deadline = time.monotonic() + _BOOT_SECONDS
        self._shell = socket.socket(socket.AF_UNIX)
        while self._shell.connect_ex(str(self._folder / "shell.sock")):
            assert self._qemu.poll() is None and time.monotonic() < deadline, "QEMU did not start"
            time.sleep(0.2)
        while True:
            try:
                self.run("true", seconds=5)
                return
            except TimeoutError:
                assert time.monotonic() < deadline, f"no boot: see {self._folder / 'console.log'}"

    def cut_power(self) -> None:
        if self._qemu:
            self._qemu.kill()
            self._qemu.wait()
            self._qemu = None
            self._shell.close()

    def run(self, command: str, seconds: float = 600, status: int = 0) -> str:
        """As root. Returns all that it printed."""
        begin, end = os.urandom(8).hex(), os.urandom(8).hex()
        self._shell.settimeout(seconds)
        self._shell.sendall(
            f"\necho {begin}; sh -c {shlex.quote(command)} </dev/null; echo {end} $?.\n".encode()
        )
        heard = b""
        while not (end.encode() in heard and heard.endswith(b".\n")):
            heard += (more := self._shell.recv(65536))
            assert more, "the machine has stopped"
        output, _, ending = heard.decode(errors="replace").partition(f"{begin}\n")[2].partition(end)
        assert int(ending.strip(" .\n")) == status, f"{command}\n{output}"
        return output

    def as_technician(self, command: str, status: int = 0) -> str:
        return self.run(f"runuser -l technician -c {shlex.quote(command)}", status=status)

    def booted_at(self) -> float:
        """By the host's clock. A delay only makes it later, so the earliest of a few is taken."""
        return min(-float(self.run("cat /proc/uptime").split()[0]) + time.time() for _ in range(5))
