"""The files of `phosplan site` are read by the real systemd-analyze and nginx."""

import shlex
import shutil
import subprocess

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from phosplan.cli.commands import app


def write(folder, *more, place=None):
    place = place or folder
    paths = {"--cases": "cases", "--out": "plans", "--certificate": "site.crt", "--key": "site.key"}
    options = [word for option, name in paths.items() for word in (option, str(place / name))]
    return CliRunner().invoke(app, ["site", str(folder / "site"), "--public-url", "https://localhost", *options, *more])


def unit(folder):
    lines = (folder / "site/phosplan.service").read_text().replace("\\\n", " ").splitlines()
    return dict(line.split("=", 1) for line in lines if "=" in line and line[0] != "#")


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="It needs systemd.")
@pytest.mark.parametrize("name", ["plain", 'the "plant\'s" 100% $HOME'])
def test_systemd_has_nothing_to_say_of_the_unit(tmp_path, name):
    assert write(tmp_path, "--out", str(tmp_path / name), "--readers", "bi", "--notify", "a/b").exit_code == 0

    verified = subprocess.run(["systemd-analyze", "verify", tmp_path / "site/phosplan.service"], capture_output=True)

    assert (verified.returncode, verified.stdout + verified.stderr) == (0, b"")


def test_serve_takes_the_units_command(tmp_path):
    (place := tmp_path / "100% of $HOME").joinpath("cases").mkdir(parents=True)
    write(tmp_path, "--certificate", "c", "--key", "k", "--public-url", "https://localhost:8443/", place=place)
    words = shlex.split(unit(tmp_path)["ExecStart"].replace("%%", "%").replace("$$", "$"))

    given = get_command(app).commands["serve"].make_context("serve", words[words.index("serve") + 1 :]).params

    assert (given["lock_prefect"], given["public_url"]) == (True, "https://localhost:8443")
    assert str(given["out"]) == str(place / "plans")
    assert words[words.index("--trusted-proxy") + 1] == "127.0.0.1"
    assert (unit(tmp_path)["Restart"], unit(tmp_path)["KillMode"]) == ("always", "mixed")


def test_nginx_takes_the_configuration(tmp_path):
    (place := tmp_path / 'the "plant"; #1').mkdir()
    request = ["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=localhost"]
    subprocess.run([*request, "-keyout", place / "site.key", "-out", place / "site.crt"], check=True)
    write(tmp_path, place=place)
    # `nginx -t` binds what it is told to listen on, so the test gives it a socket of its own.
    written = (tmp_path / "site/phosplan.conf").read_text()
    assert "listen 443 ssl;" in written
    server = written.replace("listen 443", "listen unix:nginx.sock")
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    temporary = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    (tmp_path / "nginx.conf").write_text(f"pid pid; events {{}} http {{ access_log off; {temporary}\n{server} }}")
    command = [shutil.which("nginx") or "/usr/sbin/nginx", "-t", "-e", "stderr", "-p", tmp_path, "-c", "nginx.conf"]

    tested = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)

    assert tested.returncode == 0, tested.stderr
    assert "[warn]" not in tested.stderr


def test_it_prints_the_next_steps_and_writes_only_its_two_files(tmp_path):
    printed = write(tmp_path).output

    assert sorted(path.name for path in tmp_path.rglob("*")) == ["phosplan.conf", "phosplan.service", "site"]
    assert "systemctl enable --now phosplan" in printed
    assert f"{tmp_path / 'site.key'} does not exist yet" in printed
    assert "exists already" in write(tmp_path).output


@pytest.mark.parametrize(("mode", "umask"), [(0o755, "0022"), (0o700, "0027")])
def test_the_unit_keeps_an_open_folder_readable(tmp_path, mode, umask):
    (tmp_path / "plans").mkdir()
    (tmp_path / "plans").chmod(mode)

    assert "-m 700 " + str(tmp_path / "plans") not in write(tmp_path).output
    assert unit(tmp_path)["UMask"] == umask


@pytest.mark.parametrize(
    "wrong",
    [
        ("--public-url", "http://localhost"),
        ("--public-url", "https://localhost/board"),
        ("--public-url", "https://localhost:99999"),
        ("--public-url", "https://localhost:4300"),
        ("--user", "two words"),
        ("--out", "two\nlines"),
        ("--key", "$key"),
    ],
)
def test_what_cannot_work_is_refused_and_nothing_is_written(tmp_path, wrong):
    assert write(tmp_path, *wrong).exit_code == 2
    assert list(tmp_path.iterdir()) == []
