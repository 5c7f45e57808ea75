"""Settings, read from `LIFECAST_*` environment variables."""

import ipaddress
import json
import math
import os
import re
from pathlib import Path
from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from schemas.limits import Limits

PREFIX = "LIFECAST_"
# Kubernetes describes each Service in variables that start with its name, such as LIFECAST_PORT=tcp://10.0.0.7:80.
LINK_NAME = re.compile(r"_SERVICE_(HOST|PORT)|_PORT_\d+_(TCP|UDP|SCTP)")
LINK_VALUE = re.compile(r"(tcp|udp|sctp)://")
DEFAULT_PORT = 8000


def _split(value: object) -> object:
    if not isinstance(value, str):
        return value
    return json.loads(value) if value.startswith('["') else [item.strip() for item in value.split(",")]


def _key(key: SecretStr) -> SecretStr:
    if not re.fullmatch(r"[!-~]+", key.get_secret_value()):
        raise ValueError("each key must be printable ASCII with no spaces, and none may be empty")
    return key


def _origin(origin: str) -> str:
    if not re.fullmatch(r"\*|https?://[^/*\s]+/?", origin, re.IGNORECASE):
        raise ValueError(f"{origin!r} is not an origin such as https://dashboard.example.com:8443")
    # A browser leaves out its scheme's default port.
    origin = origin.lower().rstrip("/")
    return origin.removesuffix(":443" if origin.startswith("https:") else ":80")


def _host_name(name: str) -> str:
    if not re.fullmatch(r"\*|[\w.-]+", name):
        raise ValueError(f"{name!r} is not a host name; leave out the scheme and the port")
    return name.lower()


def _prefix(path: str) -> str:
    path = f"/{path.strip('/')}".rstrip("/")
    if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", path, re.ASCII):
        raise ValueError(f"{path!r} is not a path such as /tools/lifecast")
    if path in ("/v1", "/docs", "/page"):
        raise ValueError(f"the service has paths of its own under {path}; choose another prefix")
    return path


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Settings(BaseSettings):
    """docs/settings.md explains each."""

    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, allow_inf_nan=False)

    host: str = "127.0.0.1"
    port: int = Field(default=DEFAULT_PORT, ge=0, le=65535)
    root_path: Annotated[str, AfterValidator(_prefix)] = ""
    workers: PositiveInt = 1
    threads: PositiveInt = 2
    stall_seconds: float = Field(default=20, gt=0, le=86_400)
    stop_seconds: float = Field(default=20, ge=0, le=86_400)
    log_level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)] = "info"

    api_keys: Annotated[list[Annotated[SecretStr, AfterValidator(_key)]], NoDecode, BeforeValidator(_split)] = []
    allow_unauthenticated: bool = False
    allowed_hosts: Annotated[list[Annotated[str, AfterValidator(_host_name)]], NoDecode, BeforeValidator(_split)] = []
    cors_origins: Annotated[list[Annotated[str, AfterValidator(_origin)]], NoDecode, BeforeValidator(_split)] = []

    data_dir: Path = Path("lifecast-data")
    database_url: SecretStr | None = None
    job_workers: NonNegativeInt = Field(default_factory=_cores)
    job_niceness: int = Field(default=10, ge=0, le=19)
    job_retention_seconds: float = Field(default=30 * 86_400, gt=0)
    heartbeat_timeout_seconds: float = Field(default=15, ge=1)

    max_body_bytes: PositiveInt = 64 * 2**20
    max_rows: PositiveInt = Limits.rows
    max_stages: PositiveInt = Limits.stages
    max_future_units: PositiveInt = Limits.future_units
    max_predictions: PositiveInt = Limits.predictions
    max_seconds: PositiveFloat = Limits.seconds
    max_figures: PositiveInt | None = None
    max_inspection_intervals: PositiveInt | None = None
    max_terms: PositiveInt = Limits.terms
    max_coefficients: PositiveInt = Limits.coefficients
    max_levels: PositiveInt = Limits.levels
    max_groups: PositiveInt = Limits.groups
    max_asset_periods: PositiveInt = Limits.asset_periods
    max_jobs: PositiveInt = 100

    @field_validator("port", mode="before")
    @classmethod
    def _not_a_link(cls, port: object) -> object:
        """A link names the port of the Service, which need not be ours."""
        return DEFAULT_PORT if isinstance(port, str) and LINK_VALUE.match(port) else port

    @field_validator("database_url")
    @classmethod
    def _postgresql(cls, url: SecretStr | None) -> SecretStr | None:
        pattern = r"postgres(ql)?(\+psycopg)?://([^/]*@)?(\[[\w:]+\]|[^/:@]*)(:\d+)?/[^/?]+(\?.*)?"
        if url is not None and not re.fullmatch(pattern, url.get_secret_value()):
            raise ValueError("it must look like postgresql://user:password@host:5432/database; leave it out for SQLite")
        return url

    @property
    def limits(self) -> Limits:
        # Whoever allows more time means to allow more work.
        growth = math.ceil(self.max_seconds / Limits.seconds)
        return Limits(
            self.max_rows,
            self.max_stages,
            self.max_future_units,
            self.max_predictions,
            self.max_seconds,
            self.max_figures or growth * Limits.figures,
            self.max_inspection_intervals or growth * Limits.inspection_intervals,
            self.max_terms,
            self.max_coefficients,
            self.max_levels,
            self.max_groups,
            self.max_asset_periods,
        )

    @property
    def on_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"
