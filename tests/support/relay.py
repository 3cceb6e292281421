"""Something that stands before a broker."""

import contextlib
import socketserver
import threading


@contextlib.contextmanager
def serving(handler):
    """The URL at which it listens."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        try:
            yield f"mqtt://127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()
