"""JSON schemas of study files and of the configuration, for editors.

`python -m shiftrom.study.settings.json_schemas workflow/schemas` writes them anew.
"""

import json
import sys
from pathlib import Path
from typing import Any

from .configuration import Configuration
from .models import BuiltSettings, FullSettings, ReducedSettings
from .schema import Study


def schemas() -> dict[str, Any]:
    study, kinds = Study.model_json_schema(), []
    for kind in (ReducedSettings, BuiltSettings, FullSettings):
        schema = kind.model_json_schema()
        study["$defs"] |= schema.pop("$defs", {})
        schema["properties"]["vary"] = {"type": "object", "additionalProperties": {"type": "array"}}
        kinds.append(schema)
    study["properties"]["models"]["additionalProperties"] = {"anyOf": kinds}
    configuration = Configuration.model_json_schema()
    del configuration["required"]  # the default configuration supplies them
    return {"study.schema.json": study, "config.schema.json": configuration}


if __name__ == "__main__":
    for name, content in schemas().items():
        Path(sys.argv[1], name).write_text(json.dumps(content, indent=1) + "\n")
