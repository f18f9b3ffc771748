"""The hashes that stored results are found by. Changing one would lose them all."""

import hashlib
import json
from pathlib import Path
from typing import Any


def digest(content: Any) -> str:
    """A short, stable hash of JSON-like content."""
    text = json.dumps(content, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def one_spelling(value: Any) -> Any:
    """Settings with 2.0 written as 2. A limit on batches keeps its form: 1.0 means all of them."""
    if isinstance(value, dict):
        limits = {k: repr(v) for k, v in value.items() if str(k).startswith("limit_")}
        return {str(key): one_spelling(item) for key, item in value.items()} | limits
    if isinstance(value, list | tuple):
        return [one_spelling(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
