"""Call the application in this process, as a user's program would over HTTP."""

import asyncio

import httpx

from service.http.app import create_app
from service.settings import Settings


class Client:
    def __init__(self, **settings):
        self.app = create_app(Settings(**settings))

    def request(self, method, path, **options):
        async def send():
            transport = httpx.ASGITransport(self.app)
            async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as client:
                return await client.request(method, path, **options)

        return asyncio.run(send())

    def answer(self, path, **body):
        response = self.request("POST", f"/v1/{path}", json=body)
        assert response.status_code == 200, response.text
        return response.json()

    def refusal(self, path, **body):
        response = self.request("POST", f"/v1/{path}", json=body)
        assert response.status_code == 422, response.text
        assert response.headers["content-type"] == "application/problem+json"
        return response.json()
