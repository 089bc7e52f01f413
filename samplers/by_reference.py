"""Handing compiled code a named tuple of many arrays as one address.

Numba would pass seven numbers for each array to every function, which is slow to run and slower to
compile. Here the tuple is laid out once as 64-bit words: a number takes one, an array its address
and its shape, and an inner tuple those of its fields. Compiled code reads a field by its name. It
cannot unpack such a tuple.
"""

import hashlib
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    NativeValue,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)
from numba import typeof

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


def type_of(value: Any) -> Any:
    """Numba's type for a value that is passed in the usual way."""
    if isinstance(value, np.ndarray) and value.dtype == PACKED:
        return types.Array(VECTOR, value.ndim, "C")
    return typeof(value)


def words_of(value: Any) -> list[int]:
    """The words of a value, which are good for as long as it lives."""
    if is_named_tuple(value):
        return [word for field in value for word in words_of(field)]
    if not isinstance(value, np.ndarray):
        return [int(np.float64(value).view(np.int64) if isinstance(value, float) else value)]
    if not value.flags.c_contiguous:
        raise ValueError("An array in the data of a compiled density must be contiguous.")
    return [value.__array_interface__["data"][0], *value.shape]


def reference_to(value: Any) -> Reference:
    """The type of the address of a named tuple's words."""
    fields, first = {}, 0
    for name, field in zip(value._fields, value, strict=True):
        fields[name] = first, reference_to(field) if is_named_tuple(field) else type_of(field)
        first += len(words_of(field))
    return Reference(fields)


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

    def generic_resolve(self, reference: Reference, name: str) -> Any:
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
