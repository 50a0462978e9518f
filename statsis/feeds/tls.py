"""A way to talk to servers that break off a modern TLS handshake."""

import ssl
from typing import Any

from requests.adapters import HTTPAdapter
from requests.utils import DEFAULT_CA_BUNDLE_PATH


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
