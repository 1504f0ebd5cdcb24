import csv
import json
import shutil

import pytest
from openpyxl import load_workbook

import sca_opt
from sca_opt import InputError
from sca_opt.files import replacing
from tests.support.networks import ROOT, small_fork

FORMULA = '=HYPERLINK("x")'
SAVED = sorted((ROOT / "tests" / "data").glob("format-*-result-*.json"))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("n.toml", b'[[corridors]]\nname = "a\n', "not valid TOML.*line 2"),
        ("n.json", b'{"corridors": [\n}', "not valid JSON.*line 2"),
        ("n.json", b'{"corridors": [{"name": "a", "length": 1, "length": 2}]}', "given twice"),
        ("n.json", b'{"corridors": [{"name": "a", "length": NaN}]}', "finite"),
        ("n.json", b"[" * 100_000, "nested too deeply"),
        ("n.json", b"[]", "top level"),
        ("n.toml", b"", "empty"),
        ("n.toml", b'# x\nname = "\xe9"', "line 2: byte 0xe9"),
        ("n.xlsx", b"PK\x03\x04broken", "not a readable xlsx"),
        ("n.xls", b"", "save it as .xlsx"),
    ],
    ids=range(10),
)
def test_a_bad_file_is_named_with_its_cause(name, content, message, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        sca_opt.read(tmp_path / name)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "kept.json"
    path.write_text("old")
    with pytest.raises(InputError, match="No space"), replacing(path) as temporary:
        temporary.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("kept.json", "old")]


def test_a_name_like_a_formula_stays_text(tmp_path):
    result = sca_opt.solve(small_fork(hall={"name": FORMULA}))
    for name in ("r.xlsx", "r.csv"):
        sca_opt.write(result, tmp_path / name)
    name, capacity = load_workbook(tmp_path / "r.xlsx")["corridors"][2][:2]
    assert (name.value, name.data_type, capacity.value) == (FORMULA, "s", result.capacity[FORMULA])
    row = next(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))
    assert (row["name"], float(row["blocking"])) == (f"'{FORMULA}", result.corridors[0].blocking)


def is_within(old, new):
    """Later releases may add keys, but lose or change none."""
    if isinstance(old, dict):
        return all(key in new and is_within(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(is_within, old, new))
    return old == new


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_results_saved_by_a_release_open_whole(path):
    assert is_within(json.loads(path.read_text()), sca_opt.read_result(path).to_dict())


def test_an_instance_saved_by_a_release_keeps_its_meaning():
    network = sca_opt.read(ROOT / "tests" / "data" / "format-1-instance.toml")
    saved = sca_opt.read_result(ROOT / "tests" / "data" / "format-1-result-exact.json")
    assert network == saved.network
    assert sca_opt.solve(network).objective == saved.objective


def test_a_checkpoint_saved_by_a_release_resumes(tmp_path):
    data, solved = ROOT / "tests" / "data", []
    saved = shutil.copy(data / "format-1-checkpoint.jsonl", tmp_path)
    network = sca_opt.read(data / "format-1-instance.toml")
    table = sca_opt.sweep(
        network, demand=[0.8, 1], checkpoint=saved, progress=lambda *n: solved.append(n)
    )
    assert (table.summary, solved) == ("2 points: 2 optimal.", [])
    assert table.points[1].objective == sca_opt.solve(network).objective and "optimal" in str(table)


def test_a_newer_result_is_refused(tmp_path):
    (tmp_path / "r.json").write_text(json.dumps(json.loads(SAVED[0].read_text()) | {"format": 2}))
    with pytest.raises(InputError, match=r"format 2.*upgrade"):
        sca_opt.read_result(tmp_path / "r.json")
