"""Writes the configuration of an nginx that serves the board over TLS."""

from pathlib import Path

from phosplan.models.core.errors import UsageError


def render_nginx(
    *, server_name: str, port: int, certificate: Path, key: Path, upstream: str, address: str | None = None
) -> str:
    """Return a `server` block, to be included in nginx's `http` block.

    It listens on `port` of `address`, or of every IPv4 address. `upstream` is the board, as in "127.0.0.1:4300".
    """
    host = f"[{address}]" if address and ":" in address else address
    return f"""\
# Serves phosplan's planning board over TLS. `phosplan site` wrote this file.
server {{
    listen {f"{host}:" if host else ""}{port} ssl;
    server_name {server_name};
    server_tokens off;

    ssl_certificate {_quote(certificate)};
    ssl_certificate_key {_quote(key)};
    ssl_protocols TLSv1.2 TLSv1.3;
    # Whoever types http:// with this port is sent on to https://.
    error_page 497 =308 https://$host:$server_port$request_uri;

    # An upload of exports has up to 50 MB. The board itself refuses any other request of over 1 MB.
    client_max_body_size 52m;

    location / {{
        proxy_pass http://{upstream};
        proxy_http_version 1.1;
        proxy_read_timeout 300s;
        # Unlike $host, $http_host keeps the port, which the board compares with a request's origin.
        proxy_set_header Host $http_host;
        # These replace whatever the client has sent, since the board believes them.
        proxy_set_header X-Forwarded-For $remote_addr;
        proxy_set_header X-Forwarded-Proto $scheme;
        proxy_set_header X-Forwarded-Host $http_host;
    }}
}}
"""


def _quote(path: Path) -> str:
    """Return a path as nginx reads it. nginx has no way to write a dollar sign, which begins a variable."""
    text = path.absolute().as_posix()
    if "$" in text or not text.isprintable():
        raise UsageError(f"nginx cannot use the path {text!r}. Choose one without a dollar sign or a line break.")
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
