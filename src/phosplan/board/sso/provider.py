"""Talks to the identity provider through Authlib, by the authorization code flow with PKCE, a state and a nonce."""

import logging
import secrets
import ssl
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from authlib.common.errors import AuthlibBaseError
from joserfc.errors import JoseError

from phosplan.board.proxy import is_loopback
from phosplan.board.rights import RequestError
from phosplan.board.sso.settings import SsoSettings

with warnings.catch_warnings(record=True):  # Authlib says on import that it would prefer another HTTP library
    from authlib.integrations.starlette_client import OAuth

_TIMEOUT_SECONDS = 10
_ASK_ADMINISTRATOR = "The board's administrator finds the cause in its log."
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PendingLogin:
    """Holds the random values of a login that has begun. The browser keeps them while it is at the provider."""

    state: str
    nonce: str
    code_verifier: str


@dataclass(frozen=True)
class Identity:
    """Says who the provider has vouched for. The issuer and the subject identify them, since a name can change."""

    issuer: str
    subject: str
    name: str
    groups: list[str]


class IdentityProvider:
    """The provider that the settings name. `callback_url` is where it sends the browser back to."""

    def __init__(self, settings: SsoSettings, callback_url: str) -> None:
        self.settings = settings
        self._callback_url = callback_url
        self._certificates = ssl.create_default_context()  # the system's, which has a company's own authority

    async def begin_login(self) -> tuple[str, PendingLogin]:
        """Return the address of the provider's login page, and the values that `finish_login` needs."""
        with _refusing_failures():
            client = await self._discover()
            begun = await client.create_authorization_url(self._callback_url)
        return begun["url"], PendingLogin(begun["state"], begun["nonce"], begun["code_verifier"])

    async def finish_login(self, pending: PendingLogin | None, answer: Mapping[str, str]) -> Identity:
        """Check the query with which the browser came back, redeem its code, and return who has logged in."""
        if pending is None or not secrets.compare_digest(answer.get("state", "").encode(), pending.state.encode()):
            raise RequestError(401, "This login took too long, or was begun in another window. Try again.")
        if "error" in answer or not answer.get("code"):
            _log.warning("Single sign-on was refused: %r", (answer.get("error"), answer.get("error_description")))
            raise RequestError(401, "The identity provider did not let you in, or the login was cancelled.")
        with _refusing_failures():
            claims = await self._fetch_claims(answer["code"], pending)
        name = _find_claim(claims, self.settings.name_claim)
        if not isinstance(name, str) or not name:
            raise RequestError(403, f"The identity provider sent no name in the claim '{self.settings.name_claim}'.")
        groups = _find_claim(claims, self.settings.groups_claim) or []
        groups = groups if isinstance(groups, list) else [groups]
        return Identity(claims["iss"], str(claims["sub"]), name, [str(group) for group in groups])

    async def _discover(self) -> Any:
        """Return a client that has just read the provider's metadata, so that an outage or a new key is noticed."""
        settings = self.settings
        client = OAuth().register(
            "provider",
            client_id=settings.client_id,
            client_secret=settings.client_secret,
            server_metadata_url=f"{settings.issuer.rstrip('/')}/.well-known/openid-configuration",
            client_kwargs={
                "scope": " ".join(dict.fromkeys(["openid", *settings.scopes])),
                "code_challenge_method": "S256",
                "timeout": _TIMEOUT_SECONDS,
                "verify": self._certificates,
                "trust_env": not is_loopback(urlsplit(settings.issuer).hostname or ""),
            },
        )
        metadata = await client.load_server_metadata()
        if metadata["issuer"].rstrip("/") != settings.issuer.rstrip("/"):
            raise ValueError(f"The provider calls itself {metadata['issuer']}, and not {settings.issuer}.")
        # Authlib accepts every algorithm that the provider lists, and some list "none", which is no signature.
        algorithms = "id_token_signing_alg_values_supported"
        metadata[algorithms] = [each for each in metadata.get(algorithms, []) if each != "none"]
        return client

    async def _fetch_claims(self, code: str, pending: PendingLogin) -> dict[str, Any]:
        """Return the claims of the checked ID token. If it lacks the name or the groups, ask for the user's info."""
        client, settings = await self._discover(), self.settings
        token = await client.fetch_access_token(self._callback_url, code=code, code_verifier=pending.code_verifier)
        if "id_token" not in token:
            raise ValueError("The provider sent no ID token.")
        expected = {"iss": client.server_metadata["issuer"], "aud": settings.client_id, "nonce": pending.nonce}
        options = {claim: {"essential": True, "values": [value]} for claim, value in expected.items()}
        claims = dict(await client.parse_id_token(token, pending.nonce, options))
        is_complete = all(
            _find_claim(claims, each) is not None for each in (settings.name_claim, settings.groups_claim)
        )
        if is_complete or "userinfo_endpoint" not in client.server_metadata:
            return claims
        user_info = await client.userinfo(token=token)
        if user_info.get("sub") != claims["sub"]:
            raise ValueError("The user's info is about another subject than the ID token.")
        return dict(user_info) | claims


def _find_claim(claims: Mapping[str, Any], name: str) -> Any:
    """Return a claim, or None. Dots lead into a nested one, as in realm_access.roles, unless the name has them."""
    if name in claims:
        return claims[name]
    outer, _, inner = name.partition(".")
    return _find_claim(claims[outer], inner) if isinstance(claims.get(outer), dict) else None


@contextmanager
def _refusing_failures() -> Iterator[None]:
    """Turn a failure into a refusal that a user can act on, and log its cause for the administrator."""
    try:
        yield
    except (AuthlibBaseError, JoseError, ValueError, KeyError) as error:
        _log.warning("Single sign-on failed: %s: %s", type(error).__name__, error)
        raise RequestError(502, f"The identity provider's answer was not accepted. {_ASK_ADMINISTRATOR}") from None
    except Exception as error:  # Authlib picks its HTTP library by what is installed, and passes on that one's errors
        _log.warning("The identity provider does not answer: %s: %s", type(error).__name__, error)
        raise RequestError(
            502, f"The identity provider does not answer. Try again later. {_ASK_ADMINISTRATOR}"
        ) from None
