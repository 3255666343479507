"""Initial states from files: the right numbers, or a message that names the cause."""

import io
import os
import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pybraid._io.initial_state import read_state
from pybraid._io.text_state import parse_state

STATE = [-1.5, 0.002, 30.0]


@pytest.fixture
def read(tmp_path):
    def read(content, size=3, names="xyz"):
        path = tmp_path / "start.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        state = read_state(path, size, list(names) if size == 3 else ())
        assert (state.dtype, state.shape, state.flags.writeable) == (np.float64, (size,), True)
        return state.tolist()

    return read


def saved(array, save=np.save):
    stream = io.BytesIO()
    save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "-1.5 0.002 30",
        "-1.5\n.002\n+30.\n",
        "-1.5,0.002,30,,\r\n,,,\r\n",
        "-1.5,0.002, 30;",
        "-1.5,\n0.002,\n30,\n",
        "-1.5;0.002;30;",
        "-1,5; 0,002; 30",
        "-1,5;\n2,0E-03;\n30;\n",
        "-1,5\n0,002\n30\n",
        "-1,5 0,002 30,0",
        "-1,5\t0,002\t30\t",
        "\t-1.5 \t0.002  30\r\r",
        "-1.5\r0.002\r30\r\x1a",
        "sep=;\nx;y;z\n-1,5;0,002;30",
        "sep=|\n-1.5|0.002|30",
        "sep=\t\n-1.5\t0.002\t30",
        '"x","y","z"\n"-1,5","0,002",30',
        "'-1.5' '0.002' '30'",
        "Lorenz 96 at t = 0.5\n\nx1,x2,x3\n-1.5,0.002,30",
        'Title\n""\nvalue\n-1.5\n0.002\n30',
        "```\n-1.5 0.002 \uff13\uff10\n```",
        "u [m/s]\n-------\n-1.5\n0.002\n30",
        "# 1 2 3\n% 4\n! 5\n-1.5 # x\n\n0.002 ! y\n30 % z\n# end",
        "\u22121.5\xa02e\u22123\u202f30",
        " -1.5D+00  2.0d-3  0.3Q2",
        "[-1.5, 0.002, 30]",
        "(-1.5,0.002,30,)",
        "[\n  -1.5,\n  0.002,\n  30\n]",
        "[-1.5e+00  2.0e-03\n  3.0e+01]",
        "[[-1.5]\n [0.002]\n [30.]]",
        "array([[-1.5, 0.002,\n   30.]], dtype=float32)",
        "[np.float64(-1.5), np.float64(0.002), np.int64(30)]",
        "y0 = [-1.5; 0.002; 30];",
        "y0 = [-1.5 0.002 30]';",
        "y0 =\n\n   -1.5000\n    0.0020\n   30.0000\n",
    ],
)
def test_text_as_people_save_it(read, text):
    assert read(text) == STATE


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1", "mac-roman"]
)
@pytest.mark.parametrize("header", ["", "Größe in µm\r\n"])
def test_encodings(read, encoding, header):
    assert read((header + "-1,5;0,002;30\r\n").encode(encoding)) == STATE


def test_forms_that_are_close_to_ambiguous_ones(read):
    assert read("1.0-100 -2.5+101 1") == [1e-100, -2.5e101, 1]
    assert read("-5,789;-9,434;15,962") == [-5.789, -9.434, 15.962]
    assert read("sep=;\n1,5\n2,5\n3,5") == [1.5, 2.5, 3.5]
    assert read("1,5", 2) == [1, 5]
    assert read("1,200,300") == read("1 200 300") == [1, 200, 300]


@pytest.mark.parametrize(
    ("text", "size", "cause"),
    [
        ("", 3, "no numbers"),
        ("# 1 2 3\nx y z", 3, "no numbers"),
        ("[\n]", 3, "no numbers"),
        ("1 2", 3, "size 2, but the problem needs 3"),
        ("0\n1.5\n2.5\n3.5", 3, "size 4.*header"),
        ("abc\n2\n3", 3, "size 2.*line 1 was taken for a title"),
        ("1,5 2,5 3,5", 6, "line 1: '1,5' is ambiguous"),
        ("1,5, 2,5", 4, "ambiguous"),
        ("[1,5, 2,5]", 4, "ambiguous"),
        ("1,5\n7,5\n3,5", 6, "ambiguous"),
        ("0,5\n1,7\n2,9", 3, "ambiguous.*index"),
        ("id,value\n4,5\n1,7\n2,9", 3, "line 2.*ambiguous"),
        ("1,5", 1, "ambiguous"),
        ("-5,789\n-9,434\n15,962", 3, "ambiguous.*thousands"),
        ('"1,234","5,678",9', 3, "thousands"),
        ("1,234.5 2,345.5", 4, "thousands"),
        ("1,000,2,000", 4, "thousands"),
        ("1 000 2", 3, "thousands"),
        ("1.234,5;2;3", 3, "thousands"),
        ("1.234;2,5;3", 3, "thousands"),
        ("1'234 2'345 3", 3, "thousands"),
        ("1\xa0234.5 2", 3, "thousands"),
        ("1 234,5 2,5", 3, "thousands"),
        ("1 234;2;3", 3, "thousands"),
        ("1.5 2.5, 3.5", 3, "one kind of separator"),
        ("1,,2,3", 3, "line 1.*empty field"),
        (";1;2;3", 3, "empty field"),
        ("1\t\t2\t3", 3, "empty field"),
        ('1\n""\n2\n3', 3, "line 2.*empty field"),
        ("0,1.5\n1,2.5", 4, "first column.*index"),
        ("0,1,2\n1.5,2.5,3.5", 3, "first row.*index"),
        ("1.5 2\n3 4", 4, "2 columns.*2 rows.*table"),
        ("[[1.5 2]\n [3 4]]", 4, "table"),
        ("[1.5 2\n 3 4]", 4, "table"),
        ("[1,2;3,4]", 2, "table"),
        ("1.0 oops 3.0\n4 5 6", 3, "line 1.*mixes numbers and words"),
        ("x 2 3\n4 5 6", 3, "mixes"),
        ("x 2\n4 5", 2, "mixes"),
        ("x = 1\ny = 2\nz = 3", 3, "mixes"),
        ("1.0e+03 *\n1 2 3", 3, "mixes"),
        ("O.5\n1\n2\n3", 3, "line 1: 'O.5' is not a number"),
        ("1\r\n\r\n2.O\r\n3", 3, "line 3: '2.O' is not a number"),
        ("[1,\n# note\n2,\nx]", 3, "line 4: 'x' is not a number"),
        ("1-100 2 3", 3, "not a number"),
        ("1.0-2.0 2 3", 3, "not a number"),
        ("1 2 3 %", 3, "mixes"),
        ("1 2 3+4j", 3, "complex"),
        ("NaN\n1\n2\n3", 3, "line 1.*not a finite number"),
        ("1\n#N/A\n2\n3", 3, "line 2.*not a finite number"),
        ("#DIV/0!,2,3", 3, "line 1.*not a finite number"),
        ("1\t2\t3\t#N/A", 3, "not a finite number"),
        ('value\n""\n1\n2\n3', 3, "line 2.*empty field"),
        ("1 -inf 3", 3, "not a finite number"),
        ("1 1e999 3", 3, "too large"),
        ("[1. 2. ... 3.]", 3, "left out"),
        ("[1, 2, 3", 3, "brackets"),
        ("[1] 2 3", 3, "brackets"),
        ("(1.5)\n(2.5)", 2, "negative"),
    ],
)
def test_text_that_is_refused(read, text, size, cause):
    with pytest.raises(ValueError, match=rf"start\.dat: .*{cause}"):
        read(text, size)


@pytest.mark.parametrize("dtype", ["i2", "u8", "f4", ">f8", "g"])
@pytest.mark.parametrize("shape", [(3,), (3, 1), (1, 3)])
def test_npy(read, dtype, shape):
    assert read(saved(np.array([1, 2, 30], dtype).reshape(shape))) == [1, 2, 30]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (saved(np.ones(3, complex)), "complex"),
        (saved(np.ones(3, object)), "Python objects"),
        (saved(np.ones(3, "f8,f8")), "structured"),
        (saved(np.ones(3, bool)), "bool"),
        (saved(np.ones((5, 3))), r"shape \(5, 3\)"),
        (saved(np.ones(4)), "size 4.*needs 3"),
        (saved([1, np.nan, 3]), "index 1 is nan"),
        (saved(STATE)[:-1], "truncated"),
        (saved(STATE)[:30], "truncated"),
        (saved(STATE) * 2, "goes on"),
        (saved(STATE, np.savez), r"\.npz"),
        (pickle.dumps(STATE, 4), "pickle"),
        (np.array(STATE).tobytes(), "binary"),
        ("1 2 3".encode("utf-16")[:-1], "intact text"),
        (b"1 2 3\n" * 10**6, "too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_content_that_is_refused(read, content, cause):
    with pytest.raises(ValueError, match=rf"start\.dat: .*{cause}"):
        read(content)


def test_paths_that_are_not_plain_files(tmp_path):
    for path in (tmp_path, tmp_path / "gone"):
        with pytest.raises(OSError, match=path.name):
            read_state(path, 3)
    out, into = os.pipe()
    os.write(into, saved(STATE))
    os.close(into)
    assert read_state(f"/dev/fd/{out}", 3).tolist() == STATE
    os.close(out)


states = st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=30)
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)


@seeded
@given(
    states,
    st.sampled_from([repr, "{:.17e}".format, lambda x: f"{x:25.16E}".replace("E", "D")]),
    st.sampled_from([" ", "\t", ",", ", ", ";", "; ", "\n", ",\n"]),
    st.sampled_from(["", "état initial\n", "# 1 2\n\n"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"]),
    st.booleans(),
)
def test_round_trip(state, spell, separator, header, line_end, encoding, decimal_comma):
    text = separator.join(map(spell, state))
    if decimal_comma and ";" in separator:
        text = text.replace(".", ",") + ";"
    content = f"{header}{text}\n".replace("\n", line_end).encode(encoding)
    with warnings.catch_warnings():
        if len(state) == 2:  # above two values, two words may be the names of columns
            warnings.filterwarnings("ignore", "the header names état, initial")
        assert parse_state(content, len(state)) == state


@seeded
@given(states, st.sampled_from([str, repr]), st.sampled_from([(-1,), (-1, 1), (1, -1)]))
def test_round_trip_of_printed_arrays(state, show, shape):
    with np.printoptions(floatmode="unique"):
        text = show(np.reshape(state, shape))
    assert parse_state(text.encode(), len(state)) == state


@seeded
@given(st.text("0123456789.,; \t\n-e[]()\"'#x", max_size=16), st.integers(1, 4))
def test_any_text_gives_a_state_or_a_message(text, size):
    try:
        state = parse_state(text.encode(), size)
    except ValueError as error:
        assert str(error).startswith(("line ", "the "))
    else:
        assert len(state) == size


@pytest.mark.parametrize(
    "text",
    [
        "z,y,x\n30,0.002,-1.5",
        '"Y";"Z";"X"\r\n0,002;30;-1,5',
        "# z x y\n30 -1.5 0.002",
        "# my run\n# columns: z, x, y\n30 -1.5 0.002",
        "z [m]\tx [m/s]\ty (km)\n30\t-1.5\t0.002",
        "z,x,y\nm,m,m\n30,-1.5,0.002",
        "z0 x0 y0\n30\n-1.5\n0.002",
        "t,x,y,z\n7.5,-1.5,0.002,30",
        ",z,y,x\n0,30,0.002,-1.5",
        "u[2],u[0],u[1]\n30,-1.5,0.002",
        "time,x_3,x_1,x_2\n9,30,-1.5,0.002",
    ],
)
def test_header_gives_the_order(read, text):
    assert read(text) == STATE


@seeded
@given(st.permutations(range(12)), st.sampled_from([0, 1]))
def test_numbered_columns_in_any_order(order, first):
    text = ",".join(f"x{i + first}" for i in order) + "\n" + ",".join(f"{i}.5" for i in order)
    assert parse_state(text.encode(), 12) == [i + 0.5 for i in range(12)]


@pytest.mark.parametrize("header", ["a,b,c", "x,x,z", "z,y", "# z,q,x", "x1,x2,x5"])
def test_header_that_cannot_be_followed_is_reported(read, header):
    with pytest.warns(UserWarning, match="header names.*order of the file"):
        assert read(f"{header}\n-1.5,0.002,30") == STATE


@pytest.mark.parametrize("header", ["t,x,y", "t,x,y,z", "# x y time", "index;x1;x2"])
def test_time_is_not_taken_for_an_entry(read, header):
    with pytest.raises(ValueError, match="a time or an index"):
        read(f"{header}\n-1.5,0.002,30")


@pytest.mark.parametrize(
    ("line", "size", "cause"),
    [
        ("1.5,2.5,3.5\n", 3, "300000 lines with several columns"),
        ("1 2 3\r\n", 900_000, "300000 lines with several columns"),
        ("1,5;2,5\r", 3, "300000 lines with several columns"),
        ("1.5\n", 3, "300000 lines, and far more than the 3"),
        ("[1, 2],\n", 3, "300000 lines"),
        ("1.5 ", 3, "far more than the 3"),
    ],
)
def test_long_text_is_refused_unparsed(read, monkeypatch, line, size, cause):
    monkeypatch.delattr("pybraid._io.text_state._lines")
    with pytest.raises(ValueError, match=cause):
        read(line * 300_000, size)


@pytest.mark.parametrize("show", [str, lambda x: "\n".join(f"{v:.6f} # of 1, 2, 3" for v in x)])
def test_long_state_is_read(read, show):
    state = np.arange(20_000) + 0.25
    with np.printoptions(threshold=10**6):
        assert read(show(state), len(state)) == state.tolist()


def test_huge_file_is_refused_by_its_length(tmp_path):
    with open(tmp_path / "huge", "wb") as file:
        file.truncate(20 * 2**30)  # takes no space
    with pytest.raises(ValueError, match=r"has 20 GiB.*10000000 numbers"):
        read_state(tmp_path / "huge", 10**7)
