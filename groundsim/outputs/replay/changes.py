"""Changes a logged flight configuration by settings such as control.gain=2."""

from collections.abc import Sequence

from groundsim.inputs.reading.text import parse_value
from interfaces.config import FlightConfig
from interfaces.errors import InputError, suggest
from interfaces.schema import SchemaError, read, to_mapping


def change(config: FlightConfig, settings: Sequence[str]) -> FlightConfig:
    whole = to_mapping(config)
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"--set {setting}: expected NAME=VALUE, such as control.gain=2")
        table = whole
        *parents, last = name.split(".")
        for key in parents:
            if not isinstance(table.get(key), dict):
                tables = [other for other, value in table.items() if isinstance(value, dict)]
                raise InputError(f"--set {name}: no table '{key}'; {suggest(key, tables or table)}")
            table = table[key]
        table[last] = parse_value(text)
    try:
        changed = read(FlightConfig, whole)
        changed.check()
    except SchemaError as error:
        raise InputError(f"--set {error}") from None
    return changed
