"""Make the app's source smaller before it is compiled. Each line stays where it was, so tracebacks are true.

A board keeps every name that it loads in its heap, and a global for every import. So constants are written in where
they are used, imports that this leaves idle go, and private names and parameters are drawn from a few short ones.
"""

import ast
import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass


def shrink(sources: Mapping[str, str]) -> dict[str, str]:
    """All the modules of a program, by their dotted names."""
    program = _Program(sources)
    return {name: _Rewriter(program, name).rewrite(source) for name, source in sources.items()}


class _Program:
    """What rewriting one module needs to know of the others."""

    def __init__(self, sources: Mapping[str, str]) -> None:
        self.trees = {name: ast.parse(source) for name, source in sources.items()}
        self.imports = {name: dict(_imports(tree)) for name, tree in self.trees.items()}
        self.taken = {origin for imports in self.imports.values() for origin in imports.values()}
        nodes = [node for tree in self.trees.values() for node in ast.walk(tree)]
        self.fixed = {name for node in nodes for name in _unwritable_names(node)}
        # From another object or module, or by their spelling.
        self._reached = {node.attr for node in nodes if isinstance(node, ast.Attribute) and not _is_of_self(node)}
        self._reached |= {node.value for node in nodes if isinstance(node, ast.Constant) and type(node.value) is str}
        for module in self.trees:
            for ancestor in self._ancestors(module):
                self._reached |= {*self._names(module)} & {*self._names(ancestor)}
        self.constants = functools.cache(self._constants)
        self.short_names = functools.cache(self._short_names)

    def _constants(self, module: str) -> dict[str, int]:
        if module not in self.trees:
            return {}
        imported = {alias: origin for alias, origin in self.imports[module].items() if alias.isupper()}
        found = {alias: self.constants(home).get(name) for alias, (home, name) in imported.items()}
        constants = {alias: value for alias, value in found.items() if value is not None}
        for node in self.trees[module].body:
            if _defines_constant(node):
                exec(ast.unparse(node), {"const": int}, constants)
        return constants

    def _short_names(self, module: str) -> dict[str, str]:
        """A subclass shares its objects with its bases, so its module's short names differ from theirs."""
        private = (name for name in self._names(module) if name.startswith("_") and name[1:2].isalpha())
        kept = {*self.fixed, *self._reached, *self.constants(module)}
        free = [name for name in private if name not in kept]
        return {name: f"_{len(self._ancestors(module))}_{number}" for number, name in enumerate(free)}

    def _names(self, module: str) -> list[str]:
        return sorted({*map(_name_of, ast.walk(self.trees[module]))})

    def _ancestors(self, module: str) -> set[str]:
        """The other modules that its classes inherit from."""
        classes = (node for node in ast.walk(self.trees[module]) if isinstance(node, ast.ClassDef))
        homes = {self._home(module, base) for node in classes for base in node.bases} & self.trees.keys()
        return homes.union(*map(self._ancestors, homes))

    def _home(self, module: str, base: ast.expr) -> str:
        first, *rest = ast.unparse(base).split(".")
        home, name = self.imports[module].get(first, ("", ""))
        return f"{home}.{name}" if rest else home


@dataclass(frozen=True, order=True)
class _Edit:
    start: tuple[int, int]  # the line from 1, and the byte in it
    end: tuple[int, int]
    text: str


class _Rewriter(ast.NodeVisitor):
    def __init__(self, program: _Program, module: str) -> None:
        self._program = program
        self._module = module
        self._parameters: dict[str, str] = {}  # of the outermost function around the node
        self._used: set[str] = set()
        self._edits: list[_Edit] = []

    def rewrite(self, source: str) -> str:
        tree = self._program.trees[self._module]
        self.visit(tree)
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module in self._program.trees:
                kept = [each for each in node.names if self._is_needed(each.asname or each.name)]
                self._replace(node, ast.unparse(ast.ImportFrom(node.module, kept, 0)) if kept else "pass")
        lines = source.encode().splitlines(keepends=True)
        for edit in sorted(self._edits, reverse=True):
            (first, start), (last, end) = edit.start, edit.end
            changed = lines[first - 1][:start] + edit.text.encode() + lines[last - 1][end:]
            lines[first - 1 : last] = [changed] + [b"\n"] * (last - first)
        return b"".join(lines).decode()

    def visit_Assign(self, node: ast.Assign) -> None:
        if _defines_constant(node):
            self._replace(node, "pass")
        else:
            self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> None:
        for part in filter(None, (node.target, node.value)):
            self.visit(part)

    def visit_Name(self, node: ast.Name) -> None:
        if not self._inline(node, self._program.constants(self._module).get(node.id)):
            self._used.add(node.id)
            self._rename(node.id, node.lineno, node.col_offset, self._parameters.get(node.id))

    def visit_Attribute(self, node: ast.Attribute) -> None:
        owner = self._program.imports[self._module].get(ast.unparse(node.value), ())
        if not self._inline(node, self._program.constants(".".join(owner)).get(node.attr)):
            self.visit(node.value)
            self._rename(node.attr, _end(node)[0], _end(node)[1] - len(node.attr))

    def visit_arg(self, node: ast.arg) -> None:
        self._rename(node.arg, node.lineno, node.col_offset, self._parameters.get(node.arg))

    def visit_ClassDef(self, node: ast.ClassDef) -> None:
        self._rename(node.name, node.lineno, node.col_offset + len("class "))
        self.generic_visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> None:
        """Annotations and MicroPython's decorators are only read by the compiler, and need no import."""
        self._rename(node.name, node.lineno, node.col_offset + len("def "), self._parameters.get(node.name))
        decorators = [each for each in node.decorator_list if not ast.unparse(each).startswith("micropython.")]
        for part in filter(None, (*decorators, *node.args.defaults, *node.args.kw_defaults)):
            self.visit(part)
        outer = self._parameters
        free = [each.arg for each in node.args.args if each.arg not in {"self", *self._program.fixed}]
        self._parameters = outer or {name: f"a{number}_" for number, name in enumerate(free)}
        for inner in (*(each for each in ast.walk(node.args) if isinstance(each, ast.arg)), *node.body):
            self.visit(inner)
        self._parameters = outer

    def _is_needed(self, name: str) -> bool:
        passed_on = (self._module, name) in self._program.taken and name not in self._program.constants(self._module)
        return name in self._used or passed_on

    def _inline(self, node: ast.expr, value: int | None) -> bool:
        if value is not None:
            self._replace(node, f"({value})")
        return value is not None

    def _replace(self, node: ast.stmt | ast.expr, text: str) -> None:
        self._edits.append(_Edit((node.lineno, node.col_offset), _end(node), text))

    def _rename(self, name: str, line: int, byte: int, parameter: str | None = None) -> None:
        if short := parameter or self._program.short_names(self._module).get(name):
            self._edits.append(_Edit((line, byte), (line, byte + len(name)), short))


def _imports(tree: ast.Module) -> Iterator[tuple[str, tuple[str, str]]]:
    """Each name that a module binds with `from`, and the module and name that it comes from."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            yield from ((each.asname or each.name, (node.module or "", each.name)) for each in node.names)


def _defines_constant(node: ast.AST) -> bool:
    match node:
        case ast.Assign([ast.Name()], ast.Call(ast.Name("const"))) | ast.Assign([ast.Name("TYPE_CHECKING")]):
            return True
    return False


def _unwritable_names(node: ast.AST) -> list[str | None]:
    """Those in places that the rewriter leaves alone."""
    match node:
        case ast.keyword(name) | ast.ExceptHandler(name=name):
            return [name]
        case ast.alias(name, alias):
            return [name, alias]
        case ast.Global(names) | ast.Nonlocal(names):
            return [*names]
    return []


def _is_of_self(node: ast.Attribute) -> bool:
    return isinstance(node.value, ast.Name) and node.value.id == "self"


def _name_of(node: ast.AST) -> str:
    match node:
        case ast.Name(name) | ast.arg(name) | ast.FunctionDef(name) | ast.ClassDef(name) | ast.Attribute(attr=name):
            return name
    return ""


def _end(node: ast.stmt | ast.expr) -> tuple[int, int]:
    assert node.end_lineno and node.end_col_offset
    return node.end_lineno, node.end_col_offset
