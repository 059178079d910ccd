"""Each proxy on its file in examples/proxies, with only addresses and ids changed."""

import os
import shutil
import ssl
import subprocess
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import httpx
import pytest

from tests.doors.doors import SCOPE, Guarded
from tests.examples.servers import NAME, Backend, Gateway, NameServer, certificate, serving
from tests.support import processes

EXAMPLES = processes.ROOT / "examples" / "proxies"
CALLER = "127.0.0.1"
PATH = f"{processes.ROOT}/.tools/traefik/bin:{os.environ['PATH']}:/usr/sbin"
PREFLIGHT = {"origin": "https://shop.example", "access-control-request-method": "PUT"}

# Its last three settings are the wrong ones, so that the example has to make its own.
NGINX_MAIN = """
daemon off; master_process off; pid nginx.pid; events {}
http {
    access_log off; client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    include nginx.conf;
    underscores_in_headers on; ignore_invalid_headers off; proxy_read_timeout 1ms;
}
"""
CADDY_MAIN = """{
    admin off
    auto_https off
    default_bind 127.0.0.1
}
import Caddyfile
"""
TRAEFIK_MAIN = """
global: {checkNewVersion: false, sendAnonymousUsage: false}
entryPoints: {api: {address: "127.0.0.1:%d", transport: {lifeCycle: {graceTimeOut: 10ms}}}}
providers: {providersThrottleDuration: 10ms, file: {directory: dynamic, watch: false}}
"""
TRAEFIK_CERTIFICATE = "tls: {certificates: [{certFile: %s, keyFile: %s}]}"


@dataclass(frozen=True)
class Site:
    """All that a user fills in."""

    api: Guarded
    gateway: Gateway
    backend: Backend
    names: NameServer
    certificate: Path
    trusted: Path
    backend_port: int

    @classmethod
    @contextmanager
    def of(cls, local, org, folder, scope=SCOPE):
        api = replace(Guarded.of(org), scope=scope)
        own = certificate(folder / "own.pem")
        with (
            serving(Gateway(local, own)) as gateway,
            serving(Backend()) as backend,
            serving(NameServer()) as names,
        ):
            yield cls(api, gateway, backend, names, own, own, backend.server_port)

    @property
    def tls(self):
        """What a caller needs to trust the proxy."""
        return ssl.create_default_context(cafile=self.certificate)

    def fill_in(self, example, folder, own):
        text = (EXAMPLES / example).read_text()
        common = {
            "abc123.execute-api.us-east-1.amazonaws.com": self.gateway.host,
            "prj_YOURS": self.api.project_id,
            SCOPE: self.api.scope,
            "127.0.0.1:3000": f"127.0.0.1:{self.backend_port}",
        }
        for sample, value in (common | own).items():
            assert sample in text
            text = text.replace(sample, str(value))
        (folder / example).write_text(text)


def nginx(site, folder):
    port = processes.free_port()
    own = {
        "listen 443": f"listen 127.0.0.1:{port}",
        "/etc/ssl/api.example.com.crt": site.certificate,
        "/etc/ssl/api.example.com.key": site.certificate,
        "/etc/ssl/certs/ca-certificates.crt": site.trusted,
        "127.0.0.53": f"127.0.0.1:{site.names.server_address[1]}",
        "kl_PROXY_KEY": site.api.backend.secret,
    }
    site.fill_in("nginx.conf", folder, own)
    (folder / "main").write_text(NGINX_MAIN)
    command = ["nginx", "-e", "stderr", "-p", folder, "-c", folder / "main"]
    return _running(command, {}, folder, site, f"https://{NAME}:{port}")


def caddy(site, folder):
    url = f"http://127.0.0.1:{processes.free_port()}"
    site.fill_in("Caddyfile", folder, {"api.example.com": url})
    (folder / "main").write_text(CADDY_MAIN)
    env = {"KEYLATCH_PROXY_KEY": site.api.backend.secret, "SSL_CERT_FILE": site.trusted}
    command = ["caddy", "run", "--adapter", "caddyfile", "--config", "main"]
    return _running(command, env, folder, site, url)


@contextmanager
def traefik(site, folder):
    if not shutil.which("traefik", path=PATH):  # Debian has none, so even CI may go without
        pytest.skip("needs Traefik, on PATH or from `make proxies` with micromamba")
    port, dynamic = processes.free_port(), folder / "dynamic"
    dynamic.mkdir()
    own = {"api.example.com": NAME, "kl_PROXY_KEY": site.api.backend.secret}
    site.fill_in("traefik.yaml", dynamic, own)
    (dynamic / "tls.yaml").write_text(TRAEFIK_CERTIFICATE % (site.certificate, site.certificate))
    (folder / "main.yaml").write_text(TRAEFIK_MAIN % port)
    command, env = ["traefik", "--configFile", "main.yaml"], {"SSL_CERT_FILE": site.trusted}
    with _running(command, env, folder, site, f"https://{NAME}:{port}") as client:
        _wait_for_routes(client)
        yield client


def _wait_for_routes(client):
    """Traefik listens before it has read its files."""
    for _ in range(500):
        with suppress(httpx.TransportError):
            if client.options("/", headers=PREFLIGHT).status_code != 404:
                return
        time.sleep(0.02)
    raise RuntimeError("Traefik did not load the example")


@contextmanager
def _running(command, env, folder, site, url):
    """Gives a client of the proxy."""
    processes.need(shutil.which(command[0], path=PATH), command[0])
    options = {"env": env | {"PATH": PATH, "HOME": folder}, "cwd": folder}
    with (
        processes.started(command, stdout=subprocess.DEVNULL, **options) as process,
        httpx.Client(base_url=url, verify=site.tls, timeout=60, trust_env=False) as client,
    ):
        processes.wait_for_port(client.base_url.port, process)
        yield client
