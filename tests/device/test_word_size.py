"""A board's integers are narrower than the unix port's, so run the source with every value checked.

Python-level values must fit 31 bits, or they allocate. Inside viper they must fit 32, or they wrap.
"""

import ast
import sys
import types
from pathlib import Path

import numpy as np
import pytest

import skna_device
from skna._board import converter, runner
from skna._board.cmsis import CmsisKernels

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
        node.body[:0] = [ast.parse(f"{name} = {kind}({name})").body[0] for name, kind in pointers]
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


def load_checked(path, bits):
    module = types.ModuleType(path.stem)
    pointers = {f"ptr{n}": lambda buffer, c=code: Pointer(buffer, c) for n, code in ((8, "B"), (16, "H"), (32, "i"))}
    vars(module).update(pointers, fits=fits)
    tree = ast.fix_missing_locations(Checked(bits).visit(ast.parse(path.read_text())))
    exec(compile(tree, path, "exec"), vars(module))
    return module


def hard_codes(rate_hz):
    """Rails at the lowest gain; and a tone near full range, which makes the largest sums that count."""
    rails = np.random.default_rng(0).choice([converter.MIN_CODE, converter.MAX_CODE], 6 * rate_hz)
    rails[rate_hz:] = converter.convert(290 * np.sin(2.6 * np.arange(5 * rate_hz)), rate_hz, rate_hz, 1)
    return rails.astype(np.int32)[:, None]


def test_no_value_outgrows_its_word(profile, monkeypatch):
    codes = hard_codes(profile.rate_hz)
    expected = runner.run_chain(codes, profile, [1], CmsisKernels())
    monkeypatch.setitem(sys.modules, "micropython", types.SimpleNamespace(viper=lambda f: f, const=int))
    monkeypatch.setattr(runner, "Chain", load_checked(FOLDER / "chain.py", 31).Chain)
    output = runner.run_chain(codes, profile, [1], load_checked(FOLDER / "kernels" / "viper.py", 32))
    np.testing.assert_array_equal(output.sums, expected.sums)


def test_the_check_sees_a_value_that_is_only_briefly_too_large(tmp_path):
    source = tmp_path / "module.py"
    source.write_text("def halve(x):\n    return (x * 2) >> 2\n")
    with pytest.raises(AssertionError, match="needs over 31 bits"):
        load_checked(source, 31).halve(2**29)
