"""Victron's VE.Direct text protocol: blocks of labelled fields whose bytes add up to zero."""

import re

LONGEST_BLOCK_BYTES = 2048

Block = dict[str, str]

_END = b"\r\nChecksum\t"  # one raw byte of any value follows
_HEX_FRAME = re.compile(rb":[0-9A-Fa-f]*\r?\n")
_FIELD = re.compile(r"([A-Za-z][A-Za-z0-9_#]{0,15})\t([ -~]{0,40})")


class Blocks:
    def __init__(self) -> None:
        self._buffer = b""

    def feed(self, received: bytes) -> list[Block]:
        """The well-formed blocks with a good checksum that these bytes complete."""
        buffer, start, blocks = self._buffer + received, 0, []
        while 0 <= (mark := buffer.find(_END, start)) < len(buffer) - len(_END):
            end = mark + len(_END) + 1
            if block := _parse(buffer[max(start, end - LONGEST_BLOCK_BYTES) : mark], buffer[mark:end]):
                blocks.append(block)
            start = end
        self._buffer = buffer[start:][-LONGEST_BLOCK_BYTES:]
        return blocks


def _parse(body: bytes, ending: bytes) -> Block | None:
    # HEX frames are outside the sum, and so is whatever precedes the first field.
    _, first_break, body = _HEX_FRAME.sub(b"", body).partition(b"\r\n")
    if not first_break or sum(first_break + body + ending) % 256:
        return None
    fields = [_FIELD.fullmatch(line) for line in body.decode("latin-1").split("\r\n")]
    block = {field[1]: field[2] for field in fields if field}
    return block if len(block) == len(fields) else None
