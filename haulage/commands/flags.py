"""Types of the commands' flags."""

import json
from pathlib import Path
from typing import Any

import click


class JsonOrFile(click.ParamType):
    """JSON, written in the flag itself or in the file that the flag names."""

    name = "JSON|FILE"

    def convert(self, value: Any, flag: Any, context: Any) -> Any:
        is_inline = value.lstrip().startswith(("[", "{"))
        try:
            return json.loads(value if is_inline else Path(value).read_bytes())
        except OSError as error:
            self.fail(f"{value} cannot be read: {error.strerror}.", flag, context)
        except (ValueError, RecursionError) as error:
            self.fail(f"{'This' if is_inline else value} is not JSON: {error}.", flag, context)
