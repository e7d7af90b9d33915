"""Four doubles that compiled code keeps in one SIMD register.

A state is (x, y, z, t), a control has up to four entries, and a node has four values, so one type lets each
formula be written once for every dimension. In plain Python a `Vec` is a NumPy array, and the functions here
are the definitions that their compiled forms follow.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

Vec = Any
Quad = tuple[float, float, float, float]

FIRST_LEVELS, LAST_LEVELS = 2.0**23, 2.0**7


def quad(values: Any, fill: float = 0.0) -> Quad:
    """Pad up to four numbers into the form in which Python passes a `Vec` to a kernel."""
    a, b, c, d = [*map(float, values), fill, fill, fill, fill][:4]
    return a, b, c, d


def vec(values: Quad) -> Vec:
    """Make a vector of four numbers."""
    return np.array(values, float)


def load(table: Any, row: int) -> Vec:
    """Read a row of a C-ordered (n, 4) array, or of the words that `packed` made of one."""
    if table.dtype == np.uint32:
        first, last = (table[row] >> 8) / FIRST_LEVELS, (table[row] & 255) / LAST_LEVELS
        return np.array([first * first, 0.0, 0.0, last * last])
    return table[row].astype(float)


def packed(table: Any, spare_bits: Any = 0) -> Any:
    """Keep only the first and last columns, which lie from 0 to 1, in one word a row. Roots favour small numbers.

    The first is rounded so that its lowest `spare_bits` are zero.
    """
    first, last = (np.sqrt(table[:, column].clip(0, 1), dtype=float) for column in (0, 3))
    shift = np.asarray(spare_bits, np.uint32)
    levels = (first * (int(FIRST_LEVELS) >> shift) + 0.5).astype(np.uint32) << shift
    return levels << 8 | (last * LAST_LEVELS + 0.5).astype(np.uint32)


def store(table: Any, row: int, value: Vec) -> None:
    """Write a row of a C-ordered (n, 4) array."""
    table[row] = value


def dot(a: Vec, b: Vec) -> float:
    """Return the inner product."""
    return float(a @ b)


def clip(value: Vec, low: Vec, high: Vec) -> Vec:
    """Bring each entry within its bounds. NaN becomes `low`."""
    return np.minimum(np.fmax(value, low), high)


def lesser(a: Vec, b: Vec) -> Vec:
    """Return the lesser of each pair of entries."""
    return np.minimum(a, b)


def greater(a: Vec, b: Vec) -> Vec:
    """Return the greater of each pair of entries."""
    return np.maximum(a, b)


def single(value: Vec) -> Vec:
    """Round to what a table of single precision would hold."""
    return value.astype(np.float32).astype(float)


def replaced(value: Vec, index: int, entry: float) -> Vec:
    """Return a copy with one entry changed."""
    return np.where(np.arange(4) == index, entry, value)


class VecType(types.Type):
    """Numba's type for a `Vec`."""

    def __init__(self) -> None:
        super().__init__(name="Vec")


_VEC, _LANES, _INDEX = VecType(), ir.VectorType(ir.DoubleType(), 4), ir.IntType(32)


@register_model(VecType)
class _VecModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _LANES)


def _compiled(function: Any, result: Any, *kinds: Any) -> Callable[[Any], Any]:
    """Register `emit(builder, *arguments)` as the compiled form of `function` for arguments of these kinds."""

    def typer(*given: Any) -> Any:
        return result if len(given) == len(kinds) and all(map(isinstance, given, kinds)) else None

    def register(emit: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(signature.args, arguments, strict=True)
            emitted = emit(builder, *(_plain(context, builder, kind, value) for kind, value in pairs))
            return context.get_dummy_value() if result is types.none else emitted

        # Numba reads the typer's signature, so it cannot take *arguments.
        typers = {1: lambda a: typer(a), 2: lambda a, b: typer(a, b), 3: lambda a, b, c: typer(a, b, c)}
        type_callable(function)(lambda context: typers[len(kinds)])
        lower_builtin(function, *kinds)(lower)
        return emit

    return register


def _plain(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Turn an argument into LLVM values: an array into a pointer to its rows, numbers into 64 bits."""
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value).data
    if isinstance(kind, types.BaseTuple):
        return [context.cast(builder, builder.extract_value(value, i), k, types.float64) for i, k in enumerate(kind)]
    if isinstance(kind, types.Number):
        return context.cast(builder, value, kind, types.intp if isinstance(kind, types.Integer) else types.float64)
    return value


@_compiled(vec, _VEC, types.BaseTuple)
def _gather(builder: Any, entries: list[Any]) -> Any:
    lanes = ir.Constant(_LANES, ir.Undefined)
    for index, entry in enumerate(entries):
        lanes = builder.insert_element(lanes, entry, _INDEX(index))
    return lanes


def _row(builder: Any, data: Any, row: Any, table_type: Any) -> Any:
    return builder.bitcast(builder.gep(data, [builder.mul(row, row.type(4))]), table_type.as_pointer())


@_compiled(load, _VEC, types.Array, types.Integer)
def _load(builder: Any, data: Any, row: Any) -> Any:
    if data.type.pointee == _INDEX:
        word, zero = builder.load(builder.gep(data, [row])), ir.DoubleType()(0.0)
        parts = builder.lshr(word, _INDEX(8)), builder.and_(word, _INDEX(255))
        first, last = (builder.sitofp(part, ir.DoubleType()) for part in parts)
        roots = builder.fmul(
            _gather(builder, [first, zero, zero, last]), _LANES([1 / FIRST_LEVELS, 0, 0, 1 / LAST_LEVELS])
        )
        return builder.fmul(roots, roots)
    stored = ir.VectorType(data.type.pointee, 4)
    if isinstance(stored.element, ir.IntType):
        return builder.sitofp(builder.load(_row(builder, data, row, stored), align=2), _LANES)
    lanes = builder.load(_row(builder, data, row, stored), align=4)
    return lanes if stored == _LANES else builder.fpext(lanes, _LANES)


@_compiled(store, types.none, types.Array, types.Integer, VecType)
def _store(builder: Any, data: Any, row: Any, lanes: Any) -> None:
    stored = ir.VectorType(data.type.pointee, 4)
    builder.store(lanes if stored == _LANES else builder.fptrunc(lanes, stored), _row(builder, data, row, stored), 4)


@_compiled(dot, types.float64, VecType, VecType)
def _dot(builder: Any, a: Any, b: Any) -> Any:
    product = builder.fmul(a, b)
    p = [builder.extract_element(product, _INDEX(index)) for index in range(4)]
    return builder.fadd(builder.fadd(p[0], p[2]), builder.fadd(p[1], p[3]))


@_compiled(clip, _VEC, VecType, VecType, VecType)
def _clip(builder: Any, lanes: Any, low: Any, high: Any) -> Any:
    return _lesser(builder, _greater(builder, lanes, low), high)


@_compiled(lesser, _VEC, VecType, VecType)
def _lesser(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@_compiled(greater, _VEC, VecType, VecType)
def _greater(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@_compiled(single, _VEC, VecType)
def _single(builder: Any, lanes: Any) -> Any:
    return builder.fpext(builder.fptrunc(lanes, ir.VectorType(ir.FloatType(), 4)), _LANES)


@_compiled(replaced, _VEC, VecType, types.Integer, types.Float)
def _replaced(builder: Any, lanes: Any, index: Any, entry: Any) -> Any:
    return builder.insert_element(lanes, entry, index)


@_compiled(operator.getitem, types.float64, VecType, types.Integer)
def _entry(builder: Any, lanes: Any, index: Any) -> Any:
    return builder.extract_element(lanes, index)


def _arithmetic(function: Any, instruction: str) -> None:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        a, b = (side if side.type == _LANES else _gather(builder, [side] * 4) for side in (a, b))
        return getattr(builder, instruction)(a, b, flags=("contract",))

    for kinds in ((VecType, VecType), (VecType, types.Float), (types.Float, VecType)):
        _compiled(function, _VEC, *kinds)(emit)


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")
_arithmetic(operator.truediv, "fdiv")
