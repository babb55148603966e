"""Values to and from JSON, checked against their stored forms. Nothing is unpickled."""

import math
from collections.abc import Callable, Mapping, Sequence
from enum import StrEnum
from functools import cache
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    ClassVar,
    Literal,
    NamedTuple,
    TypeAlias,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError

T = TypeVar("T")
Arrays: TypeAlias = dict[str, NDArray[Any]]

# JSON has neither arrays of numbers in bulk nor NaN, so each gets a one-key object.
_ARRAY, _FLOAT = "$array", "$float"
_ARRAY_KINDS = {np.floating: "f", np.integer: "iu", np.bool_: "b"}


class LayoutError(InputError):
    """Stored data do not have the fields or the types that were expected."""


class Form:
    """The keys that a class is stored under, each annotated with its type.

    A key is also the name of the attribute, unless ``Annotated[type, "name"]`` gives another.
    ``build`` makes the object from those attributes, if the class itself does not. A form that is
    ``of`` no class is its own.
    """

    _of_class: ClassVar[dict[type, type["Form"]]] = {}
    _build: ClassVar[Callable[..., Any]]

    def __init_subclass__(cls, of: type | None = None, build: Callable[..., Any] | None = None):
        Form._of_class[of or cls] = cls
        cls._build = build or of or cls


class _Key(NamedTuple):
    attribute: str
    hint: Any


@cache
def _keys(form: Any) -> dict[str, _Key]:
    keys = {}
    for name, hint in get_type_hints(form, include_extras=True).items():
        if get_origin(hint) is Annotated:
            stored_type, attribute = get_args(hint)
            keys[name] = _Key(attribute, stored_type)
        elif get_origin(hint) is not ClassVar:
            keys[name] = _Key(name, hint)
    return keys


def _form_of(cls: Any) -> Any:
    for base in getattr(cls, "__mro__", ()):
        if base in Form._of_class:
            return Form._of_class[base]
    return None


def to_json(value: object, arrays: Arrays | None = None) -> Any:
    """Return ``value`` as plain JSON values. Its arrays are named and added to ``arrays``."""
    return _encode(value, arrays, "")


def from_json(cls: type[T] | UnionType, data: object, arrays: Arrays | None = None) -> T:
    """Rebuild what ``to_json`` was given, or raise ``LayoutError`` naming the faulty field."""
    value: T = _decode(cls, data, arrays or {}, "")
    return value


def _encode(value: Any, arrays: Arrays | None, where: str) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {_FLOAT: str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray) and arrays is not None and value.dtype.kind in "fiub":
        arrays[where] = value
        return {_ARRAY: where}
    if form := _form_of(type(value)):
        return {
            name: _encode(getattr(value, key.attribute), arrays, _at(where, name))
            for name, key in _keys(form).items()
        }
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        # Keys may be a user's text, so arrays are named after the key's place instead.
        entries = enumerate(value.items())
        return {key: _encode(item, arrays, _at(where, i)) for i, (key, item) in entries}
    if isinstance(value, list | tuple):
        return [_encode(item, arrays, _at(where, i)) for i, item in enumerate(value)]
    raise TypeError(f"{where or 'The value'} is a {type(value).__name__}, which cannot be stored.")


def _decode(hint: Any, data: Any, arrays: Arrays, where: str) -> Any:
    kind = get_origin(hint) or hint
    if kind in (Union, UnionType):
        return _decode_union(get_args(hint), data, arrays, where)
    if kind in (Any, object):
        return _decode_untyped(data, arrays, where)
    if kind is np.ndarray:
        return _decode_array(hint, data, arrays, where)
    if (form := _form_of(kind)) and isinstance(data, dict):
        return _decode_form(form, data, arrays, where)
    if isinstance(kind, type) and issubclass(kind, StrEnum) and data in list(kind):
        return kind(data)
    if kind in (tuple, list, Sequence) and isinstance(data, list):
        return _decode_sequence(hint, data, arrays, where)
    if kind in (dict, Mapping) and isinstance(data, dict):
        _, inner = get_args(hint)
        return {key: _decode(inner, item, arrays, _at(where, key)) for key, item in data.items()}
    if kind is Literal and any(type(data) is type(v) and data == v for v in get_args(hint)):
        return data
    if kind is float and (type(data) is float or (type(data) is int and data.bit_length() < 64)):
        return float(data)
    if kind is float and _is_special_float(data):
        return float(data[_FLOAT])
    if kind in (NoneType, bool, int, str) and type(data) is kind:
        return data
    raise _unexpected(where)


def _decode_union(options: tuple[Any, ...], data: Any, arrays: Arrays, where: str) -> Any:
    errors = []
    # Of several forms, the one with most of these keys says best what is wrong.
    for option in sorted(options, key=lambda option: -_shared_keys(option, data)):
        try:
            return _decode(option, data, arrays, where)
        except LayoutError as error:
            errors.append(error)
    raise errors[0]


def _shared_keys(hint: Any, data: Any) -> int:
    form = _form_of(hint)
    return len(_keys(form).keys() & data.keys()) if form and isinstance(data, dict) else 0


def _decode_untyped(data: Any, arrays: Arrays, where: str) -> Any:
    if _is_special_float(data):
        return float(data[_FLOAT])
    if isinstance(data, dict) and data.keys() == {_ARRAY}:
        return _decode_array(np.ndarray, data, arrays, where)
    if isinstance(data, dict):
        return _decode(dict[str, Any], data, arrays, where)
    return _decode(list[Any], data, arrays, where) if isinstance(data, list) else data


def _decode_array(hint: Any, data: Any, arrays: Arrays, where: str) -> NDArray[Any]:
    name = data.get(_ARRAY) if isinstance(data, dict) else None
    if not isinstance(name, str) or name not in arrays:
        raise _unexpected(where)
    scalar = get_args(get_args(hint)[1])[0] if get_args(hint) else None
    if arrays[name].dtype.kind not in _ARRAY_KINDS.get(get_origin(scalar) or scalar, "fiub"):  # type: ignore[arg-type]
        raise _unexpected(where)
    return arrays[name]


def _decode_sequence(hint: Any, data: list[Any], arrays: Arrays, where: str) -> Sequence[Any]:
    kind, inner = get_origin(hint), get_args(hint)
    if kind is not tuple or inner[-1] is Ellipsis:
        inner = inner[:1] * len(data)
    if len(inner) != len(data):
        raise _unexpected(where)
    items = [_decode(inner[i], item, arrays, _at(where, i)) for i, item in enumerate(data)]
    return tuple(items) if kind is tuple else items


def _decode_form(form: Any, data: dict[str, Any], arrays: Arrays, where: str) -> Any:
    keys = _keys(form)
    if unknown := sorted(data.keys() - keys.keys()):
        raise LayoutError(f"the field {_at(where, unknown[0])[:80]!r} is unknown")
    values = {}
    for name, key in keys.items():
        if name not in data:
            raise LayoutError(f"the field {_at(where, name)!r} is missing")
        values[key.attribute] = _decode(key.hint, data[name], arrays, _at(where, name))
    return form._build(**values)


def _is_special_float(data: object) -> bool:
    return any(data == {_FLOAT: word} for word in ("nan", "inf", "-inf"))


def _at(where: str, key: object) -> str:
    return f"{where}.{key}" if where else str(key)


def _unexpected(where: str) -> LayoutError:
    return LayoutError(f"the field {where[:80]!r} has a value of the wrong kind")
