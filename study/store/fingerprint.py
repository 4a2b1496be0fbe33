"""What tells one version of the user's code from another.

Any statement can reach any function, through a registry or a side effect. So all of the spec's
files count for all of its functions, and only comments and layout are free.
"""

import ast
from collections.abc import Mapping


def fingerprint(files: Mapping[str, bytes]) -> dict[str, str | bytes]:
    return {
        name: _without_layout(content) if name.endswith(".py") else content
        for name, content in files.items()
    }


def _without_layout(content: bytes) -> str | bytes:
    try:
        return ast.dump(ast.parse(content))
    except (SyntaxError, ValueError, RecursionError):
        return content
