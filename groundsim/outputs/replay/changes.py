"""Changes a logged flight configuration by settings such as control.gain=2."""

from collections.abc import Sequence

from groundsim.inputs.reading.text import parse_value
from interfaces.config import FlightConfig
from interfaces.errors import InputError
from interfaces.schema import SchemaError
from onboard.process.amend import with_values


def change(config: FlightConfig, settings: Sequence[str]) -> FlightConfig:
    values = []
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"--set {setting}: expected NAME=VALUE, such as control.gain=2")
        values.append((name, parse_value(text)))
    try:
        return with_values(config, values)
    except SchemaError as error:
        raise InputError(f"--set {error}") from None
