"""What we change in how `requests` talks to servers. It is imported only when a feed is fetched over HTTP."""

import ssl
from typing import Any
from urllib.parse import urlsplit

from requests import PreparedRequest, Response, Session
from requests.adapters import HTTPAdapter
from requests.utils import DEFAULT_CA_BUNDLE_PATH


class DiscreetSession(Session):
    def rebuild_auth(self, prepared_request: PreparedRequest, response: Response) -> None:
        """requests drops only `Authorization` on a redirect to another host; a key or token must go too."""
        super().rebuild_auth(prepared_request, response)  # type: ignore[no-untyped-call,unused-ignore]
        if urlsplit(response.url).netloc != urlsplit(prepared_request.url or "").netloc:
            for name in [name for name in prepared_request.headers if name.lower().endswith(("key", "token"))]:
                del prepared_request.headers[name]


class OlderTls(HTTPAdapter):
    """TLS 1.2 alone, with OpenSSL's older ciphers too. The certificate and its name are checked as ever."""

    def build_connection_pool_key_attributes(self, request: Any, verify: Any, cert: Any = None) -> Any:
        """Unlike `init_poolmanager`, this holds through a proxy too."""
        host, pool = super().build_connection_pool_key_attributes(request, verify, cert)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.minimum_version = context.maximum_version = ssl.TLSVersion.TLSv1_2
        context.set_ciphers("DEFAULT:@SECLEVEL=1")
        if verify is True:  # otherwise it names the user's own authorities, which requests loads
            context.load_verify_locations(DEFAULT_CA_BUNDLE_PATH)
        return host, {**pool, "ssl_context": context}
