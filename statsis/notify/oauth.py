"""Get an OAuth2 access token for the mail server. It is kept in memory only."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from statsis.config import Email
from statsis.deadlines import TIMEOUTS_IN_A_DEADLINE, Overdue, within
from statsis.feeds.http import cause_of
from statsis.libraries import requests
from statsis.notify.failures import Unreachable
from statsis.redaction import public_url, secret

CLIENT_SECRET, REFRESH_TOKEN = "STATSIS_SMTP_CLIENT_SECRET", "STATSIS_SMTP_REFRESH_TOKEN"


def fetch_token(settings: Email) -> Mapping[str, Any]:
    """The token server's reply, which has `access_token` and mostly `expires_at`."""
    from authlib.common.errors import AuthlibBaseError
    from authlib.integrations.requests_client import OAuth2Session

    oauth2 = settings.oauth2
    assert oauth2
    needed = REFRESH_TOKEN if oauth2.grant == "refresh_token" else CLIENT_SECRET
    if not secret(needed):
        raise Unreachable(f'the grant "{oauth2.grant}" needs the environment variable {needed}, which is not set')
    session = OAuth2Session(
        oauth2.client_id,
        secret(CLIENT_SECRET) or None,
        scope=oauth2.scope,
        token_endpoint_auth_method="client_secret_post" if secret(CLIENT_SECRET) else "none",
    )
    options = {
        "timeout": settings.timeout_seconds,
        "verify": str(settings.ca_file) if settings.ca_file else True,
        "allow_redirects": False,  # a redirect would carry the secret on
    }

    def ask() -> Any:
        with session:
            if oauth2.grant == "refresh_token":
                return session.refresh_token(oauth2.token_url, secret(REFRESH_TOKEN), **options)
            return session.fetch_token(oauth2.token_url, grant_type="client_credentials", **options)

    server = f"the token server {public_url(oauth2.token_url)}"
    try:
        token: Mapping[str, Any] = within(TIMEOUTS_IN_A_DEADLINE * settings.timeout_seconds, ask)
    except AuthlibBaseError as error:
        words = ": ".join(str(part) for part in (error.error, error.description) if part)
        raise Unreachable(f"{server} refused the login: {' '.join(words.split())[:600]}") from None
    except requests.HTTPError as error:
        raise Unreachable(f"{server} answered with HTTP {getattr(error.response, 'status_code', '')}") from None
    except (ValueError, TypeError):
        token = {}
    except (requests.RequestException, Overdue) as error:
        raise Unreachable(f"{server} {cause_of(error, settings.timeout_seconds)}") from None
    if not isinstance(token.get("access_token"), str):
        raise Unreachable(f"{server} answered with no token; check `token_url`")
    return token
