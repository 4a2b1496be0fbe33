"""What a user's function depends on, so that an edit elsewhere in its file leaves its rows valid.

That is the definitions which it reaches by name, in its own file and in those that it imports, and
whatever else those files do when they load. Comments, docstrings and layout do not count.
"""

import ast
from collections.abc import Iterator, Mapping
from pathlib import PurePath

from study.design.own_spec import Own

_ALL = "*"
# With these, code can reach what it does not name.
_INDIRECT = {"globals", "vars", "eval", "exec", "__import__", "importlib", "runpy", "modules"}


def fingerprint(own: Own, files: Mapping[str, bytes]) -> set[tuple[str, str]]:
    """Equal for two versions of `files` only if the function runs the same Python in both."""
    trees = {name: _parsed(content) for name, content in files.items() if name.endswith(".py")}
    reached: dict[str, set[str]] = {}
    wanted = [(own.file, own.function)]
    while wanted:
        file, name = wanted.pop()
        if file in trees and name not in reached.setdefault(file, set()):
            reached[file].add(name)
            for statement in _statements(trees[file], {name}):
                wanted += _uses(statement, file, trees)
    return {
        (file, "\n".join(map(ast.dump, _statements(trees[file], names))))
        for file, names in reached.items()
    }


def _parsed(content: bytes) -> list[ast.stmt]:
    """The file's statements, with one import in each."""
    try:
        tree = ast.parse(content)
    except (SyntaxError, ValueError, RecursionError):
        return [ast.Expr(ast.Constant(content))]
    for node in ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [each for each in body if not _is_inert(each)]
    statements: list[ast.stmt] = []
    for each in tree.body:
        if isinstance(each, ast.Import):
            statements += [ast.Import([alias]) for alias in each.names]
        elif isinstance(each, ast.ImportFrom):
            statements += [ast.ImportFrom(each.module, [alias], each.level) for alias in each.names]
        else:
            statements.append(each)
    return statements


def _is_inert(statement: ast.stmt) -> bool:
    """A docstring, or the part that runs only in a script."""
    if isinstance(statement, ast.If) and not statement.orelse:
        return ast.unparse(statement.test) == "__name__ == '__main__'"
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _statements(tree: list[ast.stmt], names: set[str]) -> Iterator[ast.stmt]:
    """Those that define one of the names, and those that may do anything."""
    imported = {name for each in tree if _is_import(each) for name in _defines(each, set())}
    for statement in tree:
        defined = _defines(statement, imported)
        if _ALL in names or not defined or defined & names:
            yield statement


def _is_import(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Import | ast.ImportFrom)


def _defines(statement: ast.stmt, imported: set[str]) -> set[str]:
    """The names that a statement binds, if that is all that it does."""
    match statement:
        case ast.Import([alias]) | ast.ImportFrom(_, [alias]) if alias.name != _ALL:
            return {alias.asname or alias.name.partition(".")[0]}
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            # A decorator from this very file may enter the function in a table.
            decorators = (n for each in statement.decorator_list for n in ast.walk(each))
            names = {node.id for node in decorators if isinstance(node, ast.Name)}
            return {name} if names <= imported else set()
        case ast.Assign([ast.Name(name)]) | ast.AnnAssign(ast.Name(name)):
            return {name}
    return set()


def _uses(statement: ast.stmt, file: str, trees: Mapping[str, object]) -> Iterator[tuple[str, str]]:
    for node in ast.walk(statement):
        if isinstance(node, ast.Name):
            yield file, node.id
        if getattr(node, "id", getattr(node, "attr", None)) in _INDIRECT:
            yield from ((each, _ALL) for each in trees)
        if isinstance(node, ast.Import | ast.ImportFrom):
            source = (getattr(node, "module", None) or "").split(".")
            words = {*source, *(word for alias in node.names for word in alias.name.split("."))}
            for other, path in ((each, PurePath(each)) for each in trees):
                if "importlib" in words or words & set(path.parent.parts):
                    yield other, _ALL
                elif source == [path.stem]:
                    yield from ((other, alias.name) for alias in node.names)
                elif path.stem in words:
                    yield other, _ALL
