"""Lines of text from a stream of bytes."""

import re

LONGEST_LINE_BYTES = 1024

_LINE_END = re.compile(rb"[\r\n]")


class LineSplitter:
    """Any of CR, LF and CR LF ends a line. Blank and overlong lines are dropped."""

    def __init__(self, mid_line: bool = False) -> None:
        """`mid_line` drops the first line too, because its beginning may have been missed."""
        self.unfinished = b""
        self._dropping = mid_line

    def feed(self, received: bytes) -> list[str]:
        *lines, self.unfinished = _LINE_END.split(self.unfinished + received)
        if lines and self._dropping:
            lines, self._dropping = lines[1:], False
        if len(self.unfinished) > LONGEST_LINE_BYTES:
            self.unfinished, self._dropping = b"", True
        return [line.decode("latin-1") for line in lines if 0 < len(line) <= LONGEST_LINE_BYTES]
