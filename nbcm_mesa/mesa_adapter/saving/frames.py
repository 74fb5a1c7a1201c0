"""pandas' tables, indexes and scalars, taken apart into arrays and plain values, and rebuilt."""

import datetime
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray


def taken_apart(value: Any) -> tuple[str, tuple[object, ...]] | None:
    """The name of the value's entry in `BUILDERS`, and its arguments. None if it has none."""
    cls = type(value)
    if cls is pd.DataFrame:
        dtypes = list(value.dtypes)
        is_matrix = len(set(dtypes)) == 1 and isinstance(dtypes[0], np.dtype)
        if is_matrix and not dtypes[0].hasobject:
            data = value.to_numpy().copy(order="K")
        else:
            data = tuple(_values(column) for _, column in value.items())
        return "DataFrame", (data, value.index, value.columns, value.attrs)
    if cls is pd.Series:
        return "Series", (_values(value), value.index, value.name, value.attrs)
    if cls is pd.RangeIndex:
        return "RangeIndex", (value.start, value.stop, value.step, value.name)
    if cls is pd.MultiIndex:
        return "MultiIndex", (tuple(value.levels), tuple(value.codes), tuple(value.names))
    if isinstance(value, pd.Index):
        has_frequency = isinstance(value, pd.DatetimeIndex | pd.TimedeltaIndex)
        return "Index", (_values(value), value.name, value.freqstr if has_frequency else None)
    if cls is pd.Categorical:
        return "Categorical", (value.codes.copy(), value.categories, value.ordered)
    if isinstance(value, ExtensionArray) and (dtype := _dtype_name(value.dtype)):
        return "ExtensionArray", (tuple(value), dtype)
    return _scalar_apart(value)


def _scalar_apart(value: Any) -> tuple[str, tuple[object, ...]] | None:
    """As `taken_apart`, for what the cells of a table may hold."""
    cls = type(value)
    if value is pd.NA or value is pd.NaT:
        return "NA" if value is pd.NA else "NaT", ()
    if cls is pd.Timestamp:
        return "Timestamp", (value.to_datetime64(), value.tz and str(value.tz))
    if cls is pd.Timedelta:
        return "Timedelta", (value.to_timedelta64(),)
    if cls is pd.Interval:
        return "Interval", (value.left, value.right, value.closed)
    if cls is pd.Period:
        return "Period", (value.ordinal, value.freqstr)
    if cls is datetime.date or (cls is datetime.datetime and value.tzinfo is None):
        return cls.__name__, (value.isoformat(),)
    return None


def _values(column: pd.Series | pd.Index) -> object:
    """The values, as NumPy's array if that has their dtype, and else as pandas' own."""
    return column.to_numpy(copy=True) if isinstance(column.dtype, np.dtype) else column.array


def _dtype_name(dtype: Any) -> str | None:
    """The text from which pandas makes this dtype again, if there is one."""
    for name in (str(dtype), f"{dtype}[{getattr(dtype, 'storage', '')}]"):
        try:
            if pd.api.types.pandas_dtype(name) == dtype:
                return name
        except TypeError:
            continue
    return None


def _frame(data: Any, index: pd.Index, columns: pd.Index, attrs: dict[Any, Any]) -> pd.DataFrame:
    if isinstance(data, tuple):
        data = {at: pd.Series(values, dtype=values.dtype) for at, values in enumerate(data)}
    frame = pd.DataFrame(data, pd.RangeIndex(len(index)), copy=False)
    frame.index, frame.columns, frame.attrs = index, columns, attrs
    return frame


def _series(values: Any, index: pd.Index, name: object, attrs: dict[Any, Any]) -> pd.Series:
    series = pd.Series(values, index, values.dtype, name)
    series.attrs = attrs
    return series


def _index(values: Any, name: object, frequency: str | None) -> pd.Index:
    index = pd.Index(values, values.dtype, name=name, tupleize_cols=False)
    return type(index)(index, freq=frequency) if frequency else index


def _timestamp(moment: np.datetime64, zone: str | None) -> pd.Timestamp:
    return pd.Timestamp(moment, tz="UTC").tz_convert(zone) if zone else pd.Timestamp(moment)


BUILDERS: dict[str, Callable[..., object]] = {
    "DataFrame": _frame,
    "Series": _series,
    "RangeIndex": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    "MultiIndex": lambda levels, codes, names: pd.MultiIndex(levels, codes, names=names),
    "Index": _index,
    "Categorical": lambda codes, kinds, ordered: pd.Categorical.from_codes(codes, kinds, ordered),
    "ExtensionArray": lambda items, dtype: pd.Series(list(items), dtype=dtype).array,
    "NA": lambda: pd.NA,
    "NaT": lambda: pd.NaT,
    "Timestamp": _timestamp,
    "Timedelta": pd.Timedelta,
    "Interval": pd.Interval,
    "Period": lambda ordinal, frequency: pd.Period(ordinal=ordinal, freq=frequency),
    "date": datetime.date.fromisoformat,
    "datetime": datetime.datetime.fromisoformat,
}
