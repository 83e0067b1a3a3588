"""A webhook, a proxy and a mail server on loopback, which keep what they receive."""

import email
import email.policy
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler
from socketserver import StreamRequestHandler, ThreadingTCPServer
from threading import Thread


class WebHandler(BaseHTTPRequestHandler):
    """Keeps each request's path and body. It accepts a POST to /hook, and answers anything else as a proxy would."""

    def do_POST(self):
        self.server.received.append((self.path, self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()))
        self.send_response(200 if self.path.endswith("/hook") else 502)
        self.send_header("Content-Length", "0")
        self.end_headers()

    do_GET = do_CONNECT = do_POST

    def log_message(self, *_):
        pass


class MailHandler(StreamRequestHandler):
    """Speaks just enough SMTP to take a message."""

    def handle(self):
        self.wfile.write(b"220 mock\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                content = b"".join(iter(self.rfile.readline, b".\r\n"))
                self.server.received.append(email.message_from_bytes(content, policy=email.policy.default))
            self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")


@contextmanager
def listening(handler):
    """Yield a server, whose `address` is HOST:PORT and whose `received` lists what has come."""
    with ThreadingTCPServer(("127.0.0.1", 0), handler) as server:
        server.daemon_threads, server.received = True, []
        server.address = f"127.0.0.1:{server.server_address[1]}"
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
