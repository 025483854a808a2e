"""What a compiled search needs beyond plain numba: arrays behind one pointer, calls by address.

numba passes a tuple of arrays by value, which is slow to compile and to call when there are
dozens. And it compiles each callee anew into each caller. A kernel that is called by its address
is compiled once, only if the problem needs it, and may come from any package.
"""

from __future__ import annotations

import weakref
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.np.arrayobj import populate_array

from tsp4d_core.kernels import kernel

# Each member has a row in the table: its address, and up to four lengths.
_ROW = 5
_WORD = ir.IntType(64)
_UNCOMPILED: dict[int, Any] = {}

# The search's kernels allocate nothing, so they need no reference counts.
step = kernel(_nrt=False)
# This one may reorder sums, so that their loops use vector instructions.
summing_step = kernel(_nrt=False, fastmath={"reassoc", "nsz", "nnan"})


class _Member:
    def __init__(self, dtype: np.dtype[Any], ndim: int) -> None:
        self.dtype, self.ndim, item = dtype, ndim, numba.from_dtype(dtype)
        self.numba_type = types.Array(item, ndim, "C") if ndim else item

    def __set_name__(self, _: type, name: str) -> None:
        self.name = name

    def __set__(self, owner: Arrays, array: np.ndarray) -> None:
        if (array.dtype, array.ndim) != (
            self.dtype,
            self.ndim or 1,
        ) or not array.flags.c_contiguous:
            raise TypeError(f"{self.name} must be contiguous, of {self.dtype} in {self.ndim} axes")
        row = owner.table[owner.members.index(self.name)]
        row[: 1 + array.ndim] = array.ctypes.data, *array.shape
        array = array.view(np.recarray) if self.dtype.names else array
        vars(owner)[self.name] = array if self.ndim else array[0]


class _Part:
    def __init__(self, kind: type[Arrays]) -> None:
        self.numba_type = kind._numba_type_

    def __set_name__(self, _: type, name: str) -> None:
        self.name = name

    def __set__(self, owner: Arrays, arrays: Arrays) -> None:
        owner.table[owner.members.index(self.name), 0] = arrays.address
        vars(owner)[self.name] = arrays


def part(kind: type[Arrays]) -> Any:
    """Declare an object of one `Arrays` class as a member of another."""
    return _Part(kind)


def member(dtype: Any, ndim: int = 1) -> Any:
    """Declare an array of an `Arrays` class. With no axes it is one record, set as an array."""
    return _Member(np.dtype(dtype), ndim)


class Arrays:
    """Named arrays that Python and kernels share. A kernel can change their entries only."""

    members: list[str]
    _numba_type_: Any

    def __init_subclass__(cls) -> None:
        declared = [kind for kind in vars(cls).values() if isinstance(kind, _Member | _Part)]
        layout = tuple((kind.name, kind.numba_type) for kind in declared)
        cls.members, cls._numba_type_ = list(dict(layout)), _ArraysType(cls.__name__, layout)

    def __init__(self) -> None:
        self.table = np.zeros((len(self.members), _ROW), dtype=np.int64)
        self.address = self.table.ctypes.data


class _ArraysType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, layout: tuple[tuple[str, Any], ...]) -> None:
        self.layout = layout
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.layout


@extending.register_model(_ArraysType)
class _ArraysModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@extending.unbox(_ArraysType)  # type: ignore[untyped-decorator]
def _unbox(_: Any, value: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(value, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return extending.NativeValue(pointer)


@extending.infer_getattr
class _MemberTypes(AttributeTemplate):  # type: ignore[misc]
    key = _ArraysType

    def generic_resolve(self, kind: Any, name: str) -> Any:
        return dict(kind.layout).get(name)


@extending.lower_getattr_generic(_ArraysType)  # type: ignore[untyped-decorator]
def _load_member(context: Any, builder: Any, kind: Any, table: Any, name: str) -> Any:
    row, member_type = list(dict(kind.layout)).index(name), dict(kind.layout)[name]

    def word(column: int) -> Any:
        loaded = builder.load(builder.gep(table, [_WORD(row * _ROW + column)]))
        # No kernel writes to the table, so this load may leave any loop.
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded

    if not isinstance(member_type, types.Array):
        return builder.inttoptr(word(0), context.get_value_type(member_type))
    array = context.make_array(member_type)(context, builder)
    shape = [word(1 + axis) for axis in range(member_type.ndim)]
    strides = [_WORD(context.get_abi_sizeof(context.get_data_type(member_type.dtype)))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.inttoptr(word(0), array.data.type)
    populate_array(array, data, shape, strides, strides[-1], meminfo=None)
    return array._getvalue()


def address_of(function: Any, *examples: Any) -> int:
    """Where `call` and `ask` find a kernel. They must give it arguments of these types."""
    if not extending.is_jitted(function):  # numba is switched off
        _UNCOMPILED[id(function)] = function
        return id(function)
    signature = tuple(map(numba.typeof, examples))
    function.compile(signature)
    return int(types.CompileResultWAP(function.overloads[signature]).__wrapper_address__())


def call(address: int, *arguments: Any) -> Any:
    """Call the kernel at `address`, which returns nothing."""
    return _UNCOMPILED[address](*arguments)


def ask(address: int, *arguments: Any) -> float:
    """Call the kernel at `address`, which returns a float."""
    return float(_UNCOMPILED[address](*arguments))


def _compile_as_a_call(function: Any, returned: Any) -> None:
    @infer_global(function)
    class _CallType(AbstractTemplate):  # type: ignore[misc]
        def generic(self, kinds: Any, _: Any) -> Any:
            return returned(*map(types.unliteral, kinds))

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address, *arguments = values
        kinds = [argument.type for argument in arguments]
        pointer = ir.FunctionType(context.get_value_type(returned), kinds).as_pointer()
        return builder.call(builder.inttoptr(address, pointer), arguments)

    extending.lower_builtin(function, types.Integer, types.VarArg(types.Any))(build)


_compile_as_a_call(call, types.none)
_compile_as_a_call(ask, types.float64)


def read_only_view(array: Any) -> Any:
    """The array, for a kernel that must not change it. numba refuses to compile one that does."""
    view = array.view()
    view.flags.writeable = False
    return view


@infer_global(read_only_view)
class _ReadOnlyType(AbstractTemplate):  # type: ignore[misc]
    def generic(self, kinds: Any, _: Any) -> Any:
        return kinds[0].copy(readonly=True)(*kinds)


@extending.lower_builtin(read_only_view, types.Array)  # type: ignore[untyped-decorator]
def _same_array(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return impl_ret_borrowed(context, builder, signature.return_type, values[0])


class Packed:
    """Arrays and numbers, perhaps in tuples, laid out in memory as compiled code holds them.

    A kernel that is compiled for this object takes its `address`, and reads it with `unpack`. So
    the caller of that kernel need not know what is inside. The arrays become read-only.
    """

    def __init__(self, value: Any) -> None:
        self.value = _plain(value)
        self._words = np.array([*_words(self.value), 0], dtype=np.int64)
        self.address = self._words.ctypes.data
        self._numba_type_ = _PackedType(numba.typeof(self.value))
        _PACKED[self.address] = self


_PACKED: weakref.WeakValueDictionary[int, Packed] = weakref.WeakValueDictionary()


def _plain(value: Any) -> Any:
    """`value` with only contiguous arrays, and numbers of eight bytes."""
    if isinstance(value, tuple):
        items = [_plain(item) for item in value]
        return type(value)(*items) if hasattr(value, "_fields") else tuple(items)
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"expected arrays of numbers, numbers and tuples, not {value!r:.40}")
    if array.ndim == 0:
        return float(array) if array.dtype.kind == "f" else int(array)
    return read_only_view(np.ascontiguousarray(array))


def _words(value: Any) -> list[int]:
    if isinstance(value, tuple):
        return [word for item in value for word in _words(item)]
    if isinstance(value, np.ndarray):  # it has no owner, so nothing counts references to it
        return [0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides]
    return [int(np.array(value).view(np.int64))]


class _PackedType(types.Type):  # type: ignore[misc]
    def __init__(self, content: Any) -> None:
        self.content = content
        super().__init__(f"Packed({content})")

    @property
    def key(self) -> Any:
        return (self.content,)


@extending.register_model(_PackedType)
class _PackedModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD)


@extending.unbox(_PackedType)  # type: ignore[untyped-decorator]
def _unbox_packed(kind: Any, value: Any, c: Any) -> Any:
    return extending.NativeValue(c.builder.ptrtoint(_unbox(kind, value, c).value, _WORD))


def unpack(address: Any) -> Any:
    """The value of the `Packed` at `address`."""
    return _PACKED[address].value


@infer_global(unpack)
class _UnpackType(AbstractTemplate):  # type: ignore[misc]
    def generic(self, kinds: Any, _: Any) -> Any:
        return kinds[0].content(*kinds)


@extending.lower_builtin(unpack, _PackedType)  # type: ignore[untyped-decorator]
def _load_packed(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    layout = context.get_value_type(signature.return_type)
    return builder.load(builder.inttoptr(values[0], layout.as_pointer()))
