"""Runs a real nginx with TLS on loopback, and gives tests clients that come from different addresses."""

import shutil
import socket
import ssl
import subprocess
import threading
import time
from contextlib import contextmanager

import httpx
import uvicorn

from tests.support.boards import is_listening

# The certificate is also for this name, which no test looks up: a client sends it as its Host.
PUBLIC_NAME = "plan.test"


def make_certificate(folder):
    """Write a self-signed certificate for loopback and `PUBLIC_NAME`, and return its file and that of its key."""
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    names = f"subjectAltName=DNS:{PUBLIC_NAME},DNS:localhost,IP:127.0.0.1"
    command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    files = ["-out", certificate, "-keyout", key]
    subprocess.run([*command, "-subj", "/CN=test", "-addext", names, *files], check=True, capture_output=True)
    return certificate, key


@contextmanager
def running_nginx(folder, server_block, port):
    """Run nginx with this `server` block, which listens on `port`. All its files are in `folder`."""
    temporary = " ".join(f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; error_log stderr; events {}\n"
        f"http {{ access_log off; {temporary}\n{server_block}\n}}"
    )
    program = shutil.which("nginx") or "/usr/sbin/nginx"
    with subprocess.Popen([program, "-e", "stderr", "-p", folder, "-c", "nginx.conf"]) as process:
        try:
            while not is_listening(port):
                assert process.poll() is None
                time.sleep(0.02)
            yield
        finally:
            process.terminate()


def client_from(address, url, certificate=None, **headers):
    """Return a client whose connections come from this loopback address, such as 127.0.0.2."""
    transport = httpx.HTTPTransport(verify=ssl.create_default_context(cafile=certificate), local_address=address)
    return httpx.Client(base_url=url, transport=transport, headers=headers, trust_env=False, timeout=90)


@contextmanager
def serving_in_thread(app, lifespan="off"):
    """Serve an application on a free port of loopback, and yield that port."""
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, proxy_headers=False, lifespan=lifespan))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield listener.getsockname()[1]
        finally:
            server.should_exit = True
            thread.join()
