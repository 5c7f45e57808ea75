"""The settings of a command, from its flags and the environment."""

import os
import sys

from pydantic import ValidationError

from service import logs
from service.settings import LINK_NAME, LINK_VALUE, PREFIX, Settings


def read_settings(**flags: str | None) -> Settings:
    # A flag is its setting, and reaches child processes as one.
    os.environ.update({PREFIX + name.upper(): value for name, value in flags.items() if value is not None})
    try:
        settings = Settings()
    except ValidationError as error:
        # The values are not repeated: they may be keys or passwords.
        faults = [(str(each["loc"][0]).upper(), each["msg"].removeprefix("Value error, ")) for each in error.errors()]
        sys.exit("\n".join(f"lifecast: bad setting {PREFIX}{name}: {message}" for name, message in faults))
    logs.configure(settings.log_level)
    for name, value in os.environ.items():
        known = name.removeprefix(PREFIX).lower() in Settings.model_fields
        if name.startswith(PREFIX) and not (known or LINK_NAME.search(name) or LINK_VALUE.match(value)):
            logs.log.warning("%s is not a setting, and is ignored; check its spelling", name)
    return settings
