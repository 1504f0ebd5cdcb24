import datetime

import pytest
from openpyxl import Workbook

import sca_opt
from sca_opt import InputError, InputWarning, Network

CLEAN = "name,length,arrival_rate,to\nentr\u00e9e,7.62,0.5,1:0.6 | 2:0.4\n1,3.048,,2\n2,6.096,,\n"
EXPECTED = Network(
    [
        {"name": "entr\u00e9e", "length": 7.62, "arrival_rate": 0.5, "to": {"1": 0.6, "2": 0.4}},
        {"name": "1", "length": 3.048, "to": "2"},
        {"name": "2", "length": 6.096},
    ]
)


@pytest.fixture
def read(tmp_path):
    def save_and_read(text, name="t.csv", saved_as="utf-8", **options):
        (tmp_path / name).write_bytes(text.encode(saved_as))
        return sca_opt.read(tmp_path / name, **options)

    return save_and_read


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Station plan, draft 2\n\n" + CLEAN.replace("\n1", "\n,,,\n\n1") + "\n\n",
        CLEAN.replace("name,length,arrival_rate,to", "Name,Length (m),Arrival Rate,TO"),
        CLEAN.replace("0.6", "60%").replace("0.4", "40 %"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("to\n", "to,Notes\n").replace("0.4\n", '0.4,"check, please"\n'),
        CLEAN.replace("arrival_rate", "Arrivals per minute").replace("0.5", "30"),
        CLEAN.replace("arrival_rate", "arrival_rate [ped/h]").replace("0.5", "1800"),
        CLEAN.replace("to\n", "to (%)\n").replace("0.6", "60").replace("0.4", "40"),
        CLEAN.replace("7.62", "25 ft").replace("3.048", "3048 mm"),
        CLEAN.replace("length", "length_ft")
        .replace("7.62", "25")
        .replace("3.048", "10")
        .replace("6.096", "20"),
    ],
)
def test_files_as_people_save_them(text, read):
    assert read(text) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_unicode_encodings_in_every_text_format(encoding, read, tmp_path):
    assert read(CLEAN, saved_as=encoding) == EXPECTED
    for name in ("n.toml", "n.json"):
        sca_opt.write(EXPECTED, tmp_path / name)
        assert read((tmp_path / name).read_text("utf-8"), name, encoding) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "entr\u00e9e"),
        ("cp1251", "\u0433\u043b\u0430\u0432\u043d\u044b\u0439 \u0432\u0445\u043e\u0434"),
    ],
)
def test_a_code_page_is_guessed_aloud_or_given(encoding, name, read):
    text = CLEAN.replace("entr\u00e9e", name)
    with pytest.warns(InputWarning, match=f"read as {encoding}"):
        assert read(text, saved_as=encoding).names[0] == name
    assert read(text, saved_as=encoding, encoding=encoding).names[0] == name


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("3.048", "long"), r"t.csv, row 3, column B \(length\): must be a number"),
        (
            "Title\n\n" + CLEAN.replace("6.096", "-6"),
            r"row 6, column B \(length\): must not be neg",
        ),
        (CLEAN.replace(",,2", ",,3"), r"row 3, column D \(to\): unknown corridor '3'"),
        (CLEAN.replace("length", "length (furlongs)"), "cannot convert the unit 'furlongs'"),
        (CLEAN.replace("arrival_rate", "arrival_rate (m)"), "cannot convert the unit 'm'"),
        (CLEAN.replace("arrival_rate", "arival_rate"), "did you mean 'arrival_rate'"),
        (CLEAN.replace("arrival_rate", "Length"), "a second column for `length`"),
        (CLEAN.replace("7.62", "7,62"), "row 2, column E: .* has no header"),
        (CLEAN.replace("7.62", '"7,620"'), "could be 7.620 or 7620"),
        ("name;length;arrival_rate\na;1.250;1\n", "could be 1.250 or 1250"),
        ("name;length;arrival_rate\na;1.250;0,5\n", "could be 1.250 or 1250"),
        (CLEAN.replace("0.6", "60").replace("0.4", "40"), "must be at most 1"),
        (CLEAN.replace("1:0.6 | 2:0.4", "1:0.5 | 2"), "each branch with its share"),
        (CLEAN + "All,16.764,0.5,\n", "row of totals"),
        (CLEAN.replace("\n1,", '\n"1,'), "quote is not closed"),
        (
            CLEAN.replace("length", "length (m)").replace("to\n", "to\n,(ft),,\n"),
            "row 2, column B.*not the unit",
        ),
        ("a,8,1\n", "no header row"),
        ("", "no header row"),
        ("name,length\n", "the network is empty"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(text, message, read):
    with pytest.raises(InputError, match=message):
        read(text)


def test_cell_and_network_errors_come_together_and_once(read):
    with pytest.raises(InputError) as caught:
        read(CLEAN.replace("3.048", "x").replace("6.096,,", "6.096,,1"))
    assert ["must be a number" in p or "cycle" in p for p in caught.value.problems] == [True, True]


def test_a_wrapped_name_is_one_name(read):
    network = read('name,length,arrival_rate,to\na,5,1,"east\nwing"\n"east\nwing",5,,\n')
    assert dict(network["a"].to) == {"east wing": 1}


def test_a_stray_byte_in_utf8_is_not_taken_for_a_code_page(tmp_path):
    (tmp_path / "t.csv").write_bytes("name,length\n\u00e9\u00e8\u00ea,5\n".encode() + b"\xeb,4\n")
    with pytest.raises(InputError, match="line 3: byte 0xeb"):
        sca_opt.read(tmp_path / "t.csv")


def test_a_list_of_widths(read):
    network = read("name;length;arrival_rate;widths (mm)\na;8,5;1;900 | 1100,5 | 1200\n")
    assert network["a"].widths == (0.9, 1.1005, 1.2)


def workbook(tmp_path, change=lambda book: None):
    book = Workbook()
    book.active.title = "About"
    book.active.append(["Drawn up in May"])
    sheet = book.create_sheet("Plan")
    sheet.append(["Corridors"])
    sheet.append([None, "Name", "Length (mm)", "Arrival Rate", "To", "Threshold"])
    sheet.append([None, "entr\u00e9e", 7620, "0.5", "1:60% | 2:40%"])
    sheet.append([None, 1, 3048, None, 2.0])
    sheet.append([None, 2.0, 6096])
    change(book)
    book.save(tmp_path / "t.xlsx")
    return tmp_path / "t.xlsx"


def test_a_workbook(tmp_path):
    assert sca_opt.read(workbook(tmp_path)) == EXPECTED

    def as_percentage(book):
        book["Plan"]["F5"], book["Plan"]["F2"] = 0.005, "Threshold (%)"
        book["Plan"]["F5"].number_format = "0.0%"

    assert sca_opt.read(workbook(tmp_path, as_percentage))["2"].epsilon == 0.005


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("=1/2", "formula with no saved value"),
        ("#REF!", "the error #REF!"),
        (datetime.date(2026, 5, 1), "a date"),
    ],
)
def test_a_cell_with_no_usable_value_is_never_read_as_blank(value, message, tmp_path):
    path = workbook(tmp_path, lambda book: book["Plan"].cell(4, 4, value))
    with pytest.raises(InputError, match=f"sheet 'Plan', row 4, column D.*{message}"):
        sca_opt.read(path)


def test_two_tables_in_a_workbook_need_a_choice(tmp_path):
    path = workbook(tmp_path, lambda book: book.copy_worksheet(book["Plan"]))
    with pytest.raises(InputError, match="choose one with --sheet"):
        sca_opt.read(path)
    assert sca_opt.read(path, sheet="Plan Copy") == EXPECTED


def test_a_table_with_a_file_of_rules(read, tmp_path):
    rules = tmp_path / "rules.toml"
    rules.write_text('epsilon = 0.01\n[defaults]\ncost = 2\n[[rules]]\nkind = "no_narrowing"\n')
    network = read(CLEAN, rules=rules)
    assert (network.epsilon, network["2"].cost, network.rules[0].kind) == (0.01, 2, "no_narrowing")
    assert read(CLEAN, rules=rules, epsilon=0.2).epsilon == 0.2
    rules.write_text('[[rules]]\nkind = "equal_width"\ncorridors = ["1", "7"]\n')
    with pytest.raises(InputError, match=r"rules.toml: rule 'equal_width'.*unknown corridor '7'"):
        read(CLEAN, rules=rules)
