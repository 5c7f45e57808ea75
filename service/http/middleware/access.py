"""Decide who may call: the holders of keys or, where there are no keys, anything but a foreign web page."""

import hashlib
import hmac
import re

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from service.http.paths import route_path
from service.http.problems import refuse
from service.refusals import Forbidden, HttpRefusal, Unauthorized
from service.settings import Settings

# No foreign page can be served under an IP address or a localhost name that leads here.
OWN_HOST = re.compile(r"(\d{1,3}(\.\d{1,3}){3}|\[[0-9a-f:.]+\]|([\w-]+\.)*localhost)(:\d+)?")


def needs_key(path: str) -> bool:
    return path.startswith(("/v1/", "/metrics"))


class Access:
    """Leaves the caller's identity, a digest of its key, in `scope["owner"]`; with no keys, all callers are one."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self.app = app
        self.digests = [_digest(key.get_secret_value()) for key in settings.api_keys]
        self.hosts = set(settings.allowed_hosts)
        self.origins = set(settings.cors_origins)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            headers = Headers(scope=scope)
            try:
                if not self.digests:
                    self._refuse_foreign_pages(headers)
                    scope["owner"] = ""
                elif needs_key(route_path(scope)):
                    scope["owner"] = self._identify(headers)
            except HttpRefusal as refusal:
                return await refuse(refusal)(scope, receive, send)
        await self.app(scope, receive, send)

    def _identify(self, headers: Headers) -> str:
        scheme, _, key = headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            raise Unauthorized("This service needs a key. Send the header Authorization: Bearer <key>.")
        # Digests are of one length, and all are compared, so the time taken tells nothing about any key.
        digest = _digest(key.strip())
        if not sum(hmac.compare_digest(digest, known) for known in self.digests):
            raise Unauthorized("This key is not one of the service's keys.")
        return digest

    def _refuse_foreign_pages(self, headers: Headers) -> None:
        """A page gives itself away by its Origin or, if it has pointed its own name at this machine, by the Host."""
        host = headers.get("host", "localhost").lower()
        if not OWN_HOST.fullmatch(host) and self.hosts.isdisjoint(("*", host.partition(":")[0])):
            raise Forbidden("This host name is not the service's own. List it in LIFECAST_ALLOWED_HOSTS, or use keys.")
        origin = headers.get("origin")
        if origin not in (None, f"http://{host}", f"https://{host}") and self.origins.isdisjoint(("*", origin)):
            raise Forbidden("Pages of this origin may not call the service. List it in LIFECAST_CORS_ORIGINS.")


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()
