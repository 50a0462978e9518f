"""KDCA's gateway is reported to break off OpenSSL 3's handshake."""

import socket
import ssl

import pytest
import trustme

from statsis.errors import StatsisError
from statsis.feeds.kdca.api import Kdca
from statsis.feeds.owid import Owid
from tests.services import Web, kdca_api

ITEMS = [{"period": "2026년 01주", "icdNm": "수두", "resultVal": "900"}]
SUPPORTED_VERSIONS = b"\x00\x2b\x00\x05\x04\x03\x04\x03\x03"
"""In a client's hello: the extension that offers TLS 1.3 and 1.2."""
ILLEGAL_PARAMETER = b"\x15\x03\x03\x00\x02\x02\x2f"


class FussyTls:
    """Answers a hello that offers TLS 1.3 with the gateway's alert."""

    def __init__(self, certificate):
        self.context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        certificate.configure_cert(self.context)

    def wrap_socket(self, connection, server_side):
        if SUPPORTED_VERSIONS in connection.recv(8192, socket.MSG_PEEK):
            connection.recv(8192)
            connection.sendall(ILLEGAL_PARAMETER)
            raise ssl.SSLError("refused")
        return self.context.wrap_socket(connection, server_side=server_side)


@pytest.fixture(params=["directly", "through a proxy"])
def gateway(request, tmp_path, monkeypatch):
    """Starts one, with a certificate for that name from a trusted authority or from another, and gives its address."""
    authority, servers = trustme.CA(), []
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "ca.pem"))
    monkeypatch.setenv("STATSIS_KDCA_KEY", "hunter2")

    def start(name="127.0.0.1", is_trusted=True):
        tls = FussyTls((authority if is_trusted else trustme.CA()).issue_cert(name))
        servers.append(web := Web(tls))
        web.server.handle_error = lambda *_: None
        url = web.serve("/api", kdca_api(ITEMS, "hunter2"))
        if request.param == "directly":
            accept = web.server.get_request
            web.server.get_request = lambda: (tls.wrap_socket((pair := accept())[0], True), pair[1])
        else:
            monkeypatch.setenv("https_proxy", url.removesuffix("/api"))
            for variable in ("no_proxy", "NO_PROXY"):
                monkeypatch.delenv(variable, raising=False)
        return url.replace("http:", "https:")

    yield start
    for web in servers:
        web.close()


def test_a_failed_handshake_is_called_one(gateway, fetched):
    with pytest.raises(StatsisError, match=r"failed the TLS handshake \(.*ILLEGAL_PARAMETER\)"):
        fetched(Owid(url=gateway()))


def test_kdca_is_then_asked_with_tls_1_2(gateway, fetched):
    assert [line.values.tolist() for line in fetched(Kdca(url=gateway(), first_year=2026)).values()] == [[900]]


@pytest.mark.parametrize("certificate", [{"is_trusted": False}, {"name": "elsewhere.invalid"}])
def test_its_certificate_is_still_checked(gateway, fetched, certificate):
    with pytest.raises(StatsisError, match="failed the TLS certificate check"):
        fetched(Kdca(url=gateway(**certificate), first_year=2026))


def test_without_the_users_authority_the_usual_ones_decide(gateway, fetched, monkeypatch):
    for variable in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        monkeypatch.delenv(variable, raising=False)
    with pytest.raises(StatsisError, match="failed the TLS certificate check"):
        fetched(Kdca(url=gateway(), first_year=2026))
