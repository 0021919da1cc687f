"""Columns of Arrow, polars, pandas and NumPy, as keys and as values."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from instruct_index import Map, Query, Set

TEXTS = ["żółw", None, "", "a key that is too long to lie inside its view", "absent", "żółw"]
BYTES = [text and text.encode() if text != "" else b"" for text in TEXTS]


def chunks(keys):
    return pa.chunked_array([keys[:1], [], keys[1:]], pa.array(keys).type)


OF_EITHER_TYPE = {
    "arrow": pa.array,
    "arrow slice": lambda keys: pa.array(keys[::-1] + keys[:3] + keys + keys)[9:15],
    "arrow chunks": chunks,
    "arrow dictionary": lambda keys: pa.array(keys).dictionary_encode(),
    "arrow null in a dictionary": lambda keys: pa.array(keys).dictionary_encode("encode"),
    "polars": pl.Series,
    "polars objects": lambda keys: pl.Series(keys, dtype=pl.Object),
    "pandas": pd.Series,
    "pandas objects": lambda keys: pd.Series(keys, dtype=object),
    "pandas index": pd.Index,
    "pandas categories": lambda keys: pd.Series(keys, dtype="category"),
    "pandas on arrow": lambda keys: pd.Series(pd.arrays.ArrowExtensionArray(chunks(keys))),
    "numpy objects": lambda keys: np.array(keys, dtype=object),
    "numpy masked": lambda keys: np.ma.array(
        [key or keys[2] for key in keys], mask=[key is None for key in keys]
    ),
}
COLUMNS = {
    **{f"{name}, str": (make(TEXTS), TEXTS) for name, make in OF_EITHER_TYPE.items()},
    **{f"{name}, bytes": (make(BYTES), BYTES) for name, make in OF_EITHER_TYPE.items()},
    "large strings": (pa.array(TEXTS, pa.large_string()), TEXTS),
    "large binary": (pa.array(BYTES, pa.large_binary()), BYTES),
    "string views": (pa.array(TEXTS, pa.string_view()), TEXTS),
    "fixed width": (pa.array([b"ab", None, b"cd"], pa.binary(2)), [b"ab", None, b"cd"]),
    "polars categories": (pl.Series(TEXTS, dtype=pl.Categorical), TEXTS),
    "pandas strings": (pd.Series(TEXTS, dtype="string[python]"), TEXTS),
    "pandas array": (pd.array(TEXTS, dtype="string[pyarrow]"), TEXTS),
    "numpy strings": (np.array(TEXTS, np.dtypes.StringDType(na_object=None)), TEXTS),
}


@pytest.mark.parametrize(("column", "keys"), COLUMNS.values(), ids=COLUMNS)
def test_a_column_acts_as_its_list_and_a_null_is_absent(column, keys):
    model = {key: len(key) for key in keys[:4] if key is not None}
    lengths, every = Map(model), set(keys) - {None}
    assert lengths.contains_batch(column) == [key in model for key in keys]
    assert lengths.get_batch(column, -1) == [model.get(key, -1) for key in keys]
    assert lengths.nearest_batch(column, 0) == [(key, 0) if key in model else None for key in keys]
    own = Set(column)
    assert own == every
    own.discard_batch(column)
    assert not own
    own.update(column)
    assert own == every


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string()])
def test_a_long_slice_without_nulls_is_read_whole(kind):
    keys = ["é" * (n % 3) + str(n)[1:] for n in range(40_000)]
    column = pa.chunked_array([pa.array(["x", *keys, "y"], kind)[1:-1], pa.array([""], kind)])
    some = set(keys[::701])
    assert Set(some).contains_batch(column) == [key in some for key in [*keys, ""]]


def test_offsets_that_descend_are_refused():
    offsets = pa.py_buffer(np.array([0, 2, 1, 2], np.int32))
    column = pa.Array.from_buffers(pa.string(), 3, [None, offsets, pa.py_buffer(b"ab")], 0)
    with pytest.raises(ValueError, match="malformed"):
        Set().contains_batch(column)


def test_an_arrow_column_is_not_iterated():
    class Capsule:
        __arrow_c_stream__ = pa.chunked_array([["a", "b"]]).__arrow_c_stream__

    assert Set(Capsule()) == {"a", "b"}


def test_a_column_of_another_type_has_no_key():
    words = Set(["1"])
    for column in [pa.array([1]), pa.array([b"1"]), pa.nulls(1), np.array([1]), pl.Series([1.0])]:
        assert words.contains_batch(column) == [False]
    for column in [pa.array([1]), pa.array([b"1"]), pd.Series([1]), np.array([["a"]])]:
        with pytest.raises(TypeError):
            words.update(column)
    with pytest.raises(TypeError, match="one plain column"):
        words.contains_batch(pa.table({"key": ["1"]}))
    assert words == {"1"}


def test_a_column_of_text_must_be_utf8():
    # Together the two keys are UTF-8, and apart they are not.
    halves = pa.array([b"\xc3", b"\xa9"]).view(pa.string())
    for use in [Set, Set("é").contains_batch]:
        with pytest.raises(ValueError, match="not UTF-8"):
            use(halves)


@pytest.mark.parametrize(
    "count",
    [
        lambda words: pd.Series(words).value_counts(dropna=False),
        lambda words: pd.Series(words, dtype=object).value_counts(dropna=False).reset_index(),
        lambda words: pl.Series(words).value_counts(),
        lambda words: pa.table({"word": words}).group_by("word").aggregate([([], "count_all")]),
    ],
)
def test_counts_make_a_ranked_map(count):
    counts = Map(count(["b", None, "a", "b"]), ranked=True)
    assert repr(counts.top(Query.all(), 5)) == "[('b', 2), ('a', 1)]"


def test_a_table_needs_two_columns():
    with pytest.raises(ValueError, match="two columns, not 3"):
        Map(pa.table({"a": ["x"], "b": [1], "c": [2]}))


def test_numbers_of_numpy_and_arrow_become_pythons():
    given = [np.uint64(2**64 - 1), np.bool_(1), np.longdouble(0.5), np.eye(1), pa.scalar(3), pd.NA]
    assert repr(Map({"all": given})["all"]) == repr([2**64 - 1, True, 0.5, [[1.0]], 3, None])
    for value in [np.datetime64(1, "ns"), np.complex64(1), pd.Timestamp(0)]:
        with pytest.raises(TypeError):
            Map({"key": value})


def test_no_library_of_columns_is_imported():
    program = (
        "import sys, instruct_index as i; i.Map(iter([('a', 1)])).get_batch(iter('a'));"
        "sys.exit(bool({'numpy', 'pandas', 'polars', 'pyarrow', 'dask'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
