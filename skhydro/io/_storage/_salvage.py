"""Open what is around a model that can no longer be loaded itself."""

import io
import json
import zipfile
from typing import Any

_NONE = {
    "__class__": "str",
    "__module__": "builtins",
    "__loader__": "JsonNode",
    "content": "null",
    "is_json": True,
}


def without_entries(data: bytes, key: str) -> bytes:
    """Return a skops file in which each entry or attribute of this name is None."""

    def blank(node: dict[str, Any]) -> dict[str, Any]:
        if node.get("__loader__") == "DictNode" and key in node["content"]:
            node["content"][key] = _NONE
        return node

    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(buffer, "w") as new:
        schema = json.loads(old.read("schema.json"), object_hook=blank)
        new.writestr("schema.json", json.dumps(schema))
        # The seal is left out, since it would not match.
        for name in old.namelist():
            if not name.endswith(".json"):
                new.writestr(name, old.read(name))
    return buffer.getvalue()
