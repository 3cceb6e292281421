"""In the guest: an SNTP server (RFC 4330) on loopback. Its argument is the true UTC of the boot."""

import socket
import struct
import sys
import time

SECONDS_1900_TO_1970 = 2_208_988_800
SERVER_OF_VERSION_4, STRATUM, POLL, PRECISION = 0x24, 1, 4, -10

with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as server:
    server.bind(("127.0.0.1", 123))
    while True:
        request, client = server.recvfrom(256)
        now = float(sys.argv[1]) + time.clock_gettime(time.CLOCK_BOOTTIME) + SECONDS_1900_TO_1970
        stamp = int(now * 2**32).to_bytes(8)
        head = struct.pack("!BBBbII4s", SERVER_OF_VERSION_4, STRATUM, POLL, PRECISION, 0, 0, b"LOCL")
        server.sendto(head + stamp + request[40:48] + stamp + stamp, client)
