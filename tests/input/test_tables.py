import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sweep
from analysed import load_checked
from sweep._input import limits
from sweep._input.checks import notices
from sweep._input.table.read import read_table

MODEL = sweep.Model({"x": "k + K + a + gamma - μ*x"}, {"k": 1, "K": 1, "a": 1, "gamma": 1, "μ": 1})


def columns(text):
    table = read_table(text, MODEL, [])
    return dict(zip(table.names, table.values.T.tolist(), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "k,a\n0.5,-2\n1250.5,3",
        "a;k\n-2;0,5\n3;1250,5\n",
        "k\ta\n0,5\t−2\n1.250,5\t3\n",
        "  k     a\n 0.5   -2\n 1250.5  3\n",
        "# k a\n5.0e-01 -2.0e+00\n1.2505e+03 3.0e+00\n",
        '"k" , "a" \n"0,5" , "-2"\n"1\xa0250,5","3"\n',
        'k,a\n.5,-2.\n"1,250.5",+3\n',
        "Scan of k and a\nExported 2015-04-27\n\n,,\nk,a,\n0.5,-2,\n,,\n   \n1250.5,3,\n,,\n",
        "sep=;\n;;k (mg/L);;a [1/d]\n;;0,5;;-2\n;;1250,5;;3\n",
        "k,a\n(mg),-\n0.5,-2\n# second run\n1250.5,3\n",
        ",k,a\n0,0.5,-2\n1,1250.5,3\n",
        "No.;k;a\n7;0,5;-2\n9;1250,5;3\n",
        "Titik,k,a\n1,0.5,-2\n2,1250.5,3\n",
        '"k" "a"\n"1" 0.5 -2\n"2" 1250.5 3\n',
        'k,A,Remarks,Date\n0.5,-2,"two\nlines, a comma",2015-04-27\n1250.5,3\n',
        "“k”,“a”\n5×10⁻¹,-2\n1.2505D+03,３\n",
    ],
)
def test_tables_as_saved(text):
    assert columns(text) == {"k": [0.5, 1250.5], "a": [-2, 3]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("k\n0,92\n25\n1,250", [0.92, 25, 1.25]),
        ("k\n1,5\n2,5", [1.5, 2.5]),
        ("k\n1.250\n2", [1.25, 2]),
        ("k;a\n1,250;1\n2;1", [1.25, 2]),
        ("k;a\n1.250;1\n2;1", [1.25, 2]),
        ("k;a\n1.250;1.000,5\n2;1", [1250, 2]),
        ('k,a\n"1,250",0.5\n2,1', [1250, 2]),
        ("k\n1,250\n1,000,000", [1250, 1e6]),
        ("k\n\nk\n3", [3]),
    ],
)
def test_other_cells_settle_what_a_mark_means(text, expected):
    assert columns(text)["k"] == expected


def test_names_are_case_sensitive_where_it_matters():
    assert columns("K,k,GAMMA,mu\n1,2,3,4") == {"K": [1], "k": [2], "gamma": [3], "μ": [4]}
    with pytest.raises(sweep.InputError, match="'AB' could mean 'Ab' or 'ab'"):
        read_table("AB\n1", sweep.Model({"x": "ab*Ab"}, {"ab": 1, "Ab": 1}), [])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", ["empty"]),
        ("k,a\n", ["no rows"]),
        ("0.5,1\n2,3", ["no line names a parameter"]),
        ("gama\n1", ["'gama'", "'gamma'"]),
        ("gama,k\n1,5\n2,6", ["'gama'", "'gamma'"]),
        ("k,depth\n1,5", ["'depth'", "line 2"]),
        ("k,x\n1,5", ["'x' is a variable"]),
        ("a,A\n1,2", ["two columns"]),
        ("k\n1\n\nn/a", ["line 4", "'n/a'"]),
        ("k\nn/a\n1", ["line 2", "'n/a'"]),
        ("k\n#N/A\n1", ["line 2", "'#N/A'"]),
        ("k,a\n1,\n2,3", ["line 2", "column a", "empty"]),
        *((f"k\n1\n{cell}", ["line 3", cell]) for cell in ("nan", "inf", "1e999", "1_0", "5%", "(2)", "2²", "1.2.3")),
        ("k,a\n0,92,0,05", ["line 2", "decimal comma"]),
        ("k,a,\n0,92,5", ["line 2", "decimal comma"]),
        ("k a\n1 2\n3", ["line 3", "1 cells"]),
        ("k\n1,250\n2", ["line 2", "1.25 or 1250"]),
        ("k;a\n1.250;0,5", ["line 2", "1.25 or 1250"]),
        ('k,note\n1,"open\n2,b', ["line 2", "quotes"]),
        ("k\n1\nk\n2", ["line 3", "'k'"]),
        ("k,note\n1,b\nk,note\n2,c", ["line 3", "'k'"]),
        ("1\n2\nk\n3", ["line 1", "above the header"]),
        ("k\n" + "1" * (limits.TABLE_LINE + 1), ["line 2", "limit"]),
    ],
    ids=lambda item: item[:20] if isinstance(item, str) else "",
)
def test_tables_that_could_be_misread_are_refused(text, words):
    with pytest.raises(sweep.InputError) as caught:
        columns(text)
    assert all(word in str(caught.value) for word in words), caught.value


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1253"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    path = tmp_path / "points.csv"
    path.write_bytes(f"γ;k;note{end}0,5;2;ok{end}".encode(encoding))
    study = load_checked(MODEL, scan={"table": path}, ranges={"x": [0, 10]})
    assert (study.scan.names, study.scan.values.tolist()) == (("gamma", "k"), [[0.5, 2]])
    assert any("left out: 'note'" in notice for notice in notices(study))


@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=1, max_size=5),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", ".")]),
    st.sampled_from(["{!r}", "{:.17e}", '"{!r}"']),
)
def test_every_number_comes_back_exactly(rows, marks, form):
    separator, decimal = marks
    rows = [*rows, (0.5, 0.5)]
    lines = [separator.join(form.format(value).replace(".", decimal) for value in row) for row in rows]
    assert np.array_equal(read_table("\n".join([f"k{separator}a", *lines]), MODEL, []).values, rows)
