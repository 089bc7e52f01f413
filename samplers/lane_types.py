"""Teaches Numba the vectors of `lanes.py`, and the functions there, in LLVM's own instructions.

LLVM gives a vector whatever registers the processor has: AVX2 or AVX-512 on x86, NEON on Arm.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typeconv import Conversion
from numba.extending import (
    lower_builtin,
    lower_cast,
    models,
    overload,
    register_model,
    type_callable,
)

from samplers import lanes
from samplers.compiled import LANES

DOUBLE, WORD, SHORT, BIT = ir.DoubleType(), ir.IntType(64), ir.IntType(32), ir.IntType(1)


class Lanes(types.Type):
    """`LANES` numbers or truth values. A single one converts to it, by repetition."""

    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"{LANES} x {element}")

    def takes(self, other: Any) -> bool:
        """Whether `other` is this type or converts to it."""
        single = types.Boolean if self.element == types.boolean else types.Float | types.Integer
        return other == self or isinstance(other, single)

    def can_convert_from(self, typingctx: Any, other: Any) -> Any:
        return Conversion.safe if self.takes(other) else None

    def unify(self, typingctx: Any, other: Any) -> Any:
        return self if self.takes(other) else None


VECTOR, MASK = Lanes(types.float64), Lanes(types.boolean)


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(BIT if kind == MASK else DOUBLE, LANES))


@lower_cast(types.Number, Lanes)
@lower_cast(types.Boolean, Lanes)
def _repeat(context: Any, builder: Any, source: Any, target: Lanes, value: Any) -> Any:
    blank = ir.Constant(context.get_value_type(target), ir.Undefined)
    single = context.cast(builder, value, source, target.element)
    first = builder.insert_element(blank, single, SHORT(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(SHORT, LANES), None))


def _define(function: Any, form: str, build: Callable[..., Any], singly: bool = False) -> None:
    """Compile `function` as `build(builder, *arguments)`, for vectors and maybe for one point.

    `form` has a letter for each argument and then the result: n a number, m a mask, b a bool.
    """
    wide: dict[str, Any] = {"n": VECTOR, "m": MASK, "b": types.boolean}
    narrow = {"n": types.float64, "m": types.boolean, "b": types.boolean}

    def signature(*given: Any) -> Any:
        kinds = wide if any(isinstance(kind, Lanes) for kind in given) else narrow
        fits = all(wide[letter].takes(kind) for letter, kind in zip(form, given, strict=False))
        if fits and (singly or kinds is wide):
            return kinds[form[-1]](*(kinds[letter] for letter in form[:-1]))
        return None

    # Numba counts a typer's arguments.
    typer: Any = {
        2: lambda a: signature(a),
        3: lambda a, b: signature(a, b),
        4: lambda a, b, c: signature(a, b, c),
    }[len(form)]
    type_callable(function)(lambda context: typer)
    for kinds in (wide, narrow) if singly else (wide,):
        lower_builtin(function, *(kinds[letter] for letter in form[:-1]))(
            lambda context, builder, _, arguments: build(builder, *arguments)
        )


def _like(value: Any, element: Any) -> Any:
    return ir.VectorType(element, LANES) if isinstance(value.type, ir.VectorType) else element


def _llvm(builder: Any, name: str, *arguments: Any) -> Any:
    kind = arguments[0].type
    suffix = f"v{LANES}f64" if isinstance(kind, ir.VectorType) else "f64"
    signature = ir.FunctionType(kind, [kind] * len(arguments))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, arguments)


def _constant(value: Any, element: Any, number: float) -> Any:
    kind = _like(value, element)
    return ir.Constant(kind, number if kind is element else [element(number)] * LANES)


def _everywhere(builder: Any, mask: Any) -> Any:
    if not isinstance(mask.type, ir.VectorType):
        return mask
    bits = ir.IntType(LANES)
    return builder.icmp_unsigned("==", builder.bitcast(mask, bits), bits(-1))


def _power_of_two(builder: Any, exponent: Any) -> Any:
    biased = builder.fadd(exponent, _constant(exponent, DOUBLE, lanes.BIAS))
    bits = builder.bitcast(biased, _like(exponent, WORD))
    return builder.bitcast(builder.shl(bits, _constant(bits, WORD, 52)), exponent.type)


def _binary_exponent(builder: Any, number: Any) -> Any:
    bits = builder.lshr(builder.bitcast(number, _like(number, WORD)), _constant(number, WORD, 52))
    biased = builder.or_(bits, _constant(number, WORD, (1023 + 52) << 52))  # the bits of 2**52
    return builder.fsub(builder.bitcast(biased, number.type), _constant(number, DOUBLE, lanes.BIAS))


def _product_error(builder: Any, left: Any, right: Any) -> Any:
    return _llvm(builder, "fma", left, right, builder.fneg(builder.fmul(left, right)))


def _compare(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(sign, left, right)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), "nnn", getattr(ir.IRBuilder, _instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), "nnm", _compare(_sign))
_define(operator.and_, "mmm", ir.IRBuilder.and_)
_define(operator.or_, "mmm", ir.IRBuilder.or_)
_define(operator.neg, "nn", ir.IRBuilder.fneg)
_define(abs, "nn", lambda builder, number: _llvm(builder, "fabs", number))
_define(lanes.where, "mnnn", ir.IRBuilder.select, singly=True)
_define(lanes.everywhere, "mb", _everywhere, singly=True)
_define(lanes.power_of_two, "nn", _power_of_two, singly=True)
_define(lanes.binary_exponent, "nn", _binary_exponent, singly=True)
_define(lanes.product_error, "nnn", _product_error, singly=True)


@overload(lanes.at_once, jit_options={"_nrt": False})  # type: ignore[typeddict-unknown-key]
def _at_once(array: Any) -> Any:
    def one_by_one(array: Any) -> Any:
        return range(len(array))

    return one_by_one
