"""A small OpenID Connect provider for loopback. It insists on PKCE, and a test can make it answer wrongly."""

import json
import secrets
import time
from base64 import b64encode, urlsafe_b64encode
from contextlib import contextmanager
from hashlib import sha256
from urllib.parse import urlencode

from fastapi import FastAPI, Request
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse
from joserfc import jwt
from joserfc.jwk import ECKey, KeySet

from tests.support.proxies import serving_in_thread

CLIENT_ID, CLIENT_SECRET = "board", "the-secret-of-the-client"
GROUPS = """
[groups]
staff = { role = "viewer", plants = ["mixers"] }
north = { role = "plant_planner", plants = ["campaigns/North"] }
lines = { role = "plant_planner", plants = ["lines"] }
mine = { role = "chain_planner", plants = ["blending"] }
chain = { role = "chain_planner" }
it = { role = "administrator" }
"""


def _encode(data):
    return urlsafe_b64encode(data).rstrip(b"=").decode()


class Provider:
    """Whoever logs in gets `claims` in their ID token. The other attributes are there to be changed, too."""

    def __init__(self):
        self.issuer = ""
        self.reset()

    def reset(self):
        self.claims = {"sub": "1", "preferred_username": "sso-user", "groups": ["north"]}
        self.user_info = {"sub": "1"}
        self.published_key = self.signing_key = ECKey.generate_key(auto_kid=True)  # None signs nothing
        self.is_down = False
        self.requests = {}  # the query of each login whose code has not been redeemed

    @classmethod
    @contextmanager
    def started(cls):
        provider, app = cls(), FastAPI()
        app.get("/.well-known/openid-configuration")(provider.describe)
        app.get("/keys")(lambda: KeySet([provider.published_key]).as_dict(private=False))
        app.get("/authorize")(lambda: HTMLResponse("<form method=post><button>Continue</button></form>"))
        app.post("/authorize")(provider.authorize)
        app.post("/token")(provider.redeem)
        app.get("/userinfo")(lambda: provider.user_info)
        with serving_in_thread(app) as port:
            provider.issuer = f"http://127.0.0.1:{port}"
            yield provider

    def write_settings(self, file, more=""):
        """Write the board's file for this provider, and return it."""
        client = f'client_id = "{CLIENT_ID}"\nclient_secret = "{CLIENT_SECRET}"'
        file.touch(0o600)
        file.write_text(f'issuer = "{self.issuer}"\n{client}\n{more}\n{GROUPS}')
        return file

    def describe(self):
        if self.is_down:
            return HTMLResponse("Down for maintenance", 503)
        return {
            "issuer": self.issuer,
            "authorization_endpoint": f"{self.issuer}/authorize",
            "token_endpoint": f"{self.issuer}/token",
            "userinfo_endpoint": f"{self.issuer}/userinfo",
            "jwks_uri": f"{self.issuer}/keys",
            "id_token_signing_alg_values_supported": ["ES256", "none"],
        }

    def authorize(self, request: Request):
        query, code = dict(request.query_params), secrets.token_hex()
        assert (query["response_type"], query["code_challenge_method"]) == ("code", "S256")
        assert "openid" in query["scope"].split()
        self.requests[code] = query
        return RedirectResponse(f"{query['redirect_uri']}?{urlencode({'code': code, 'state': query['state']})}", 303)

    async def redeem(self, request: Request):
        form = await request.form()
        if request.headers["authorization"] != f"Basic {b64encode(f'{CLIENT_ID}:{CLIENT_SECRET}'.encode()).decode()}":
            return JSONResponse({"error": "invalid_client"}, 401)
        asked = self.requests.pop(form["code"], {})
        proof = (_encode(sha256(form["code_verifier"].encode()).digest()), form["redirect_uri"])
        if proof != (asked.get("code_challenge"), asked.get("redirect_uri")):
            return JSONResponse({"error": "invalid_grant"}, 400)
        now = int(time.time())
        claims = {"iss": self.issuer, "aud": CLIENT_ID, "iat": now, "exp": now + 300, "nonce": asked["nonce"]}
        return {"access_token": "access", "token_type": "Bearer", "id_token": self._sign(claims | self.claims)}

    def _sign(self, claims):
        header = {"alg": "ES256" if self.signing_key else "none", "kid": self.published_key.kid}
        if self.signing_key is None:
            return "".join(f"{_encode(json.dumps(part).encode())}." for part in (header, claims))
        return jwt.encode(header, claims, self.signing_key)
