"""Paths under a prefix, at which a proxy publishes the service."""

from starlette.types import ASGIApp, Receive, Scope, Send


class Prefix:
    """Tells the application its prefix, which a proxy may have left on the path or taken off."""

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self.app, self.prefix = app, prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            scope["root_path"] = self.prefix
            scope["path"] = self.prefix + route_path(scope)
        await self.app(scope, receive, send)


def route_path(scope: Scope) -> str:
    """The path as the routes know it."""
    path: str = scope["path"]
    prefix = scope.get("root_path", "")
    return path.removeprefix(prefix) if f"{path}/".startswith(f"{prefix}/") else path


def address(scope: Scope, path: str) -> str:
    """Where a client finds a route. It has no scheme or host, which only the client knows for certain."""
    return f"{scope.get('root_path', '')}{path}"
