"""Handing compiled code a named tuple of many arrays as one address.

Numba would pass seven numbers for each array to every function, which is slow to run and slower to
compile. Here the tuple is laid out once as 64-bit words: a number takes one, an array its address
and its shape, and an inner tuple those of its fields. Compiled code reads a field by its name. It
cannot unpack such a tuple.
"""

import hashlib
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, typeof
from numba.core import types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    NativeValue,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

from samplers.compiled import is_named_tuple
from samplers.lane_types import VECTOR, WORD
from samplers.lanes import PACKED


class Reference(types.Type):
    """The address of a tuple's words. `fields` has the first word and the type of each."""

    def __init__(self, fields: dict[str, tuple[int, Any]]) -> None:
        self.fields = fields
        super().__init__(f"&({', '.join(f'{name}: {kind}' for name, (_, kind) in fields.items())})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"reference_{hashlib.sha256(self.name.encode()).hexdigest()[:12]}", ()


def lay_out(data: Any) -> tuple[np.ndarray, Reference]:
    """The words of a named tuple, good for as long as it lives, and the type of their address."""
    words: list[int] = []
    form = _add_words(data, words)
    return np.array(words, dtype=np.int64), _typed(form)


def _add_words(value: Any, words: list[int]) -> Any:
    """Returns a description of the value, which is quicker to make than its type."""
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise ValueError("An array in the data of a compiled density must be contiguous.")
        words += value.ctypes.data, *value.shape
        return _array_type(value.dtype, value.ndim)
    if is_named_tuple(value):
        fields = zip(value._fields, value, strict=True)
        return tuple((name, len(words), _add_words(field, words)) for name, field in fields)
    if isinstance(value, float):
        words.append(int(np.float64(value).view(np.int64)))
        return types.float64
    words.append(int(value))
    return types.boolean if isinstance(value, bool) else types.int64


@cache
def _array_type(dtype: np.dtype, dimensions: int) -> Any:
    return types.Array(VECTOR if dtype == PACKED else from_dtype(dtype), dimensions, "C")


@cache
def _typed(form: Any, start: int = 0) -> Any:
    if not isinstance(form, tuple):
        return form
    return Reference({name: (first - start, _typed(kind, first)) for name, first, kind in form})


def type_of(value: Any) -> Any:
    """Numba's type for a value that is passed in the usual way."""
    if isinstance(value, np.ndarray) and value.dtype == PACKED:
        return _array_type(value.dtype, value.ndim)
    return typeof(value)


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, WORD.as_pointer())


@unbox(Reference)
def _from_integer(kind: Reference, address: Any, python: Any) -> Any:
    pointer = python.pyapi.long_as_voidptr(address)
    return NativeValue(python.builder.bitcast(pointer, WORD.as_pointer()))


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:  # type: ignore[override]
        return reference.fields[name][1] if name in reference.fields else None


@lower_getattr_generic(Reference)
def _read(context: Any, builder: Any, reference: Reference, words: Any, name: str) -> Any:
    first, kind = reference.fields[name]

    def word(number: int) -> Any:
        read = builder.load(builder.gep(words, [WORD(first + number)]))
        read.set_metadata("invariant.load", builder.module.add_metadata([]))  # so loops keep it
        return read

    if isinstance(kind, Reference):
        return builder.gep(words, [WORD(first)])
    if isinstance(kind, types.Float):
        return builder.bitcast(word(0), ir.DoubleType())
    if not isinstance(kind, types.Array):
        return context.cast(builder, word(0), types.int64, kind)
    array, shape = context.make_array(kind)(context, builder), [*map(word, range(1, 1 + kind.ndim))]
    strides = [size := WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    address = builder.inttoptr(word(0), array.data.type)
    context.populate_array(
        array, data=address, shape=shape, strides=strides, itemsize=size, meminfo=None
    )
    return array._getvalue()
