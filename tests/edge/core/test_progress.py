import io
import sys

from edge.core import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def drawn_on(stream, monkeypatch):
    monkeypatch.setattr(progress, "_REDRAW_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", stream)
    assert list(progress.track("abcd", "Reading", 4)) == list("abcd")
    return stream.getvalue()


def test_a_terminal_shows_the_bar_and_then_erases_it(monkeypatch):
    drawn = drawn_on(Terminal(), monkeypatch)
    assert "Reading [############------------]  50%" in drawn
    assert drawn.endswith("\r\x1b[K")


def test_a_pipe_gets_no_bar(monkeypatch):
    assert drawn_on(io.StringIO(), monkeypatch) == ""
