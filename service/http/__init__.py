"""The HTTP API: its server, its routes, and all that a request passes on its way to them."""
