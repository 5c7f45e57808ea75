"""Settings, read from `LIFECAST_*` environment variables."""

from functools import cached_property

from pydantic import PositiveFloat, PositiveInt
from pydantic_settings import BaseSettings, SettingsConfigDict

from schemas.limits import Limits


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="LIFECAST_")

    host: str = "127.0.0.1"
    port: int = 8000
    threads: PositiveInt = 2

    max_body_bytes: PositiveInt = 64 * 2**20
    max_rows: PositiveInt = Limits.rows
    max_stages: PositiveInt = Limits.stages
    max_future_units: PositiveInt = Limits.future_units
    max_predictions: PositiveInt = Limits.predictions
    max_seconds: PositiveFloat = Limits.seconds

    @cached_property
    def limits(self) -> Limits:
        return Limits(self.max_rows, self.max_stages, self.max_future_units, self.max_predictions, self.max_seconds)
