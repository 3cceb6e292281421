"""A webhook on loopback, as Apprise's json:// calls it."""

import http.server
import json
import threading

import pytest

SECRET = "s3cr3t-t0ken"


class Webhook(http.server.ThreadingHTTPServer):
    """Answers with `status`, or never if that is None. `messages` are those that it accepted."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"json://user:{SECRET}@127.0.0.1:{self.server_port}/{SECRET}"
        self.status, self.calls, self.messages = 200, 0, []
        self.closing = threading.Event()
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    @property
    def titles(self):
        return [each["title"] for each in self.messages]


class _Handler(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        message, status = json.loads(self.rfile.read(int(self.headers["Content-Length"]))), self.server.status
        self.server.calls += 1
        if status is None:
            self.server.closing.wait()
            return
        if status == 200:
            self.server.messages.append(message)
        self.send_response(status)
        self.end_headers()
        self.wfile.write(self.path.encode())  # as many a service quotes the URL in its error

    def log_message(self, *_):
        pass


@pytest.fixture
def webhooks():
    hooks = Webhook(), Webhook()
    yield hooks
    for each in hooks:
        each.closing.set()
        each.shutdown()
        each.server_close()
