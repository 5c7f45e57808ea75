"""Run an analysis without keeping other requests waiting."""

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool

from schemas.base import Analysis
from service.answers import render


async def analyse(request: Request, analysis: Analysis) -> Response:
    limits = request.app.state.settings.limits
    limits.admit(analysis.check(limits))
    return await run_in_threadpool(lambda: render(request, analysis.answer()))
