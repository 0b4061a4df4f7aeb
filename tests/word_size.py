"""A board's integers are narrower than the unix port's, so run the source with every value checked.

Python-level values must fit 31 bits, or they allocate. Inside viper they must fit 32, or they wrap.
"""

import ast
import types
from pathlib import Path

import skna_device

FOLDER = Path(skna_device.__file__).parent


class Checked(ast.NodeTransformer):
    def __init__(self, bits):
        self.bits = bits

    def wrap(self, node, bits):
        return ast.Call(ast.Name("fits", ast.Load()), [node, ast.Constant(bits)], [])

    def visit_BinOp(self, node):
        return self.wrap(self.generic_visit(node), self.bits)

    def visit_Subscript(self, node):
        return self.visit_BinOp(node) if isinstance(node.ctx, ast.Load) else self.generic_visit(node)

    def visit_AugAssign(self, node):
        after = ast.parse(f"fits({ast.unparse(node.target)}, {self.bits})").body[0]
        return [self.generic_visit(node), after]

    def visit_Call(self, node):
        """What crosses a call is boxed, in viper too."""
        self.generic_visit(node)
        node.args = [self.wrap(argument, 31) for argument in node.args]
        return self.wrap(node, 31)

    def visit_FunctionDef(self, node):
        """Viper casts each argument to the pointer type that it is annotated with."""
        pointers = [(a.arg, a.annotation.id) for a in node.args.args if getattr(a.annotation, "id", "")[:3] == "ptr"]
        self.generic_visit(node)
        node.body[:0] = [ast.parse(f"{name} = as_{kind}({name})").body[0] for name, kind in pointers]
        return node


def fits(value, bits):
    assert not isinstance(value, float), "a float allocates"
    assert not isinstance(value, int) or -(1 << bits - 1) <= value < 1 << bits - 1, f"{value} needs over {bits} bits"
    return value


class Pointer:
    """As on a board: words load signed, smaller items unsigned, and a store keeps the low bits."""

    def __init__(self, buffer, code):
        self.items = memoryview(buffer).cast("B").cast(code)

    def __getitem__(self, index):
        assert index >= 0
        return self.items[index]

    def __setitem__(self, index, value):
        assert index >= 0
        self.items[index] = value if self.items.format == "i" else value & 0xFFFF


def load_checked(name, bits):
    """`name` is a path from the app's package."""
    path = FOLDER / name
    module = types.ModuleType(path.stem)
    pointers = {f"ptr{n}": lambda buffer, c=code: Pointer(buffer, c) for n, code in ((8, "B"), (16, "H"), (32, "i"))}
    vars(module).update(pointers, fits=fits, **{f"as_{kind}": cast for kind, cast in pointers.items()})
    tree = ast.fix_missing_locations(Checked(bits).visit(ast.parse(path.read_text())))
    exec(compile(tree, path, "exec"), vars(module))
    return module
