"""Tables as people keep them: what a reader sees in them is what is read, or it is said."""

import io
import zipfile

import pandas as pd
import pytest
from openpyxl import Workbook, load_workbook

import sca_opt
from sca_opt import InputError, InputWarning, Network

pytestmark = pytest.mark.filterwarnings("error::sca_opt.InputWarning")
HEADER = "Corridor,Length,Arrival rate,Next\n"
ROWS = "west,12,0.5,foyer\neast,9,1.5,foyer\nfoyer,6,,\n"
WING = Network(
    [
        {"name": "west", "length": 12, "arrival_rate": 0.5, "to": "foyer"},
        {"name": "east", "length": 9, "arrival_rate": 1.5, "to": "foyer"},
        {"name": "foyer", "length": 6},
    ]
)
IN_MINUTES = "west,1200,30,foyer\neast,900,90,foyer\nfoyer,600,,\n"


@pytest.fixture
def read(tmp_path):
    def save_and_read(text):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        return sca_opt.read(tmp_path / "t.csv")

    return save_and_read


@pytest.fixture
def sheet():
    sheet = Workbook().active
    sheet.append(HEADER.strip().split(","))
    for corridor in WING:
        sheet.append([corridor.name, corridor.length, corridor.arrival_rate or None, *corridor.to])
    return sheet


@pytest.fixture
def reread(sheet, tmp_path):
    def save_and_read():
        sheet.parent.save(tmp_path / "t.xlsx")
        return sca_opt.read(tmp_path / "t.xlsx")

    return save_and_read


@pytest.mark.parametrize(
    "text",
    [
        ",cm,p/min,\n" + HEADER + IN_MINUTES,
        HEADER + ",[cm],(ppm),-\n" + IN_MINUTES,
        "Corridor,Length (cm),Flow (ppm),Destination\n" + IN_MINUTES,
        "Name,Length,Inflow per 15 min,To\n" + ROWS.replace("0.5", "450").replace("1.5", "1350"),
        "Corridor,Length\uff08cm\uff09,Flow\uff08ppm\uff09,Next\n" + IN_MINUTES,
        HEADER + ROWS.replace("6,,", "6,,Exit"),
        HEADER + ROWS.replace("6,,", "6,,OUTSIDE"),
        f"First floor\n{HEADER}west,12,0.5,foyer\neast,9,1.5,foyer\n\n"
        "Ground floor\nName,Length (cm)\nfoyer,600\n",
        "Wing B, revision 3\nAll lengths in metres\n" + HEADER + ROWS,
    ],
)
def test_the_same_wing(text, read):
    assert read(text) == WING


@pytest.mark.parametrize(
    "line",
    ["Threshold,0.0001", "Blocking threshold: 0.01%", "epsilon = 1e-4", "Threshold (%),0.01"],
)
def test_a_threshold_beside_the_table_is_used(line, read):
    assert (
        read(f"{line}\n\n{HEADER}{ROWS}")
        == read(f"{HEADER}{ROWS}\n{line}\n")
        == WING.replace(epsilon=1e-4)
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("annex,20,3\n" + HEADER + ROWS, "row 1: 'annex 20 3' stands above the header"),
        ("Jam density,4\n" + HEADER + ROWS, "row 1: .* stands above the header"),
        ("All lengths in feet\n" + HEADER + ROWS, "column B .*speaks of 'feet'"),
        (",ft,furlongs,\n" + HEADER + ROWS, "row 1, column C .*cannot convert"),
        ("Threshold,5\n" + HEADER + ROWS, "row 1: must be at most 0.9"),
        (HEADER + ROWS + "Alles,27,2,\n", "row 5.*'Alles' looks like a row of totals"),
        (HEADER + "Alles,27,2,\n" + ROWS, "row 2.* row of totals"),
        (
            HEADER + ROWS.replace("foyer,6", "Etage,21,2,\nfoyer,6") + "Tout,27,2,",
            "(?s)'Etage'.*'Tout'",
        ),
        (HEADER.replace("Length", "Lenght") + ROWS, "did you mean 'length'"),
        (HEADER.replace("Arrival rate", "Footfall") + ROWS, r"did you mean 'arrival_rate'\?$"),
        (HEADER.replace("Arrival rate", "Zustrom (p/min)") + ROWS, "did you mean 'arrival_rate'"),
        (HEADER.replace("Next", "Feeds") + ROWS, "did you mean 'to'"),
        ('name,length,rate,widths\na,8,1,"1,2"\n', "could be one width or two"),
        ("name;length;rate;widths (mm)\na;8,5;1;900,1200\n", "could be one width or two"),
    ],
)
def test_what_could_be_another_building_is_refused(text, message, read):
    with pytest.raises(InputError, match=message):
        read(text)


def test_rows_with_no_number_are_neither_headers_nor_titles(read):
    text = (
        "Name,Type,Length,Flow,Next\nhall,Room,9,1,Corridor door\n\n"
        "Corridor door,Door,,,Speed gates\nName,Type,Unit flow\nSpeed gates,Gate,0.4\n"
    )
    assert read(text).names == ("hall", "Corridor door", "Speed gates")


def test_a_corridor_that_equals_a_sum_is_still_a_corridor(read):
    assert read(HEADER + "a,3,1,c\nb,3,1,c\nc,6,,\n").names == ("a", "b", "c")
    assert read(HEADER + "a,3,1,\nb,3,1,\nc,6,2,Exit\n").names == ("a", "b", "c")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "Level,Drawing ref," + HEADER + "".join(f"1,A-7,{row}\n" for row in ROWS.split()),
            "passed over: 'Level', 'Drawing ref'$",
        ),
        (
            "ID,Name,Length,Rate,To\n"
            + "".join(f"C{n},{row}\n" for n, row in enumerate(ROWS.split())),
            "passed over: 'ID'$",
        ),
        (
            "Name,ID,Length,Rate,To\n"
            + "".join(f"Way {n},{row}\n" for n, row in enumerate(ROWS.split())),
            "passed over: 'Name'$",
        ),
        (HEADER + ROWS + "Gesamt,27,2,\n", r"as totals: 5 \('Gesamt'\)$"),
        (HEADER + "\u5408\u8a08,27,2,\n" + ROWS, "as totals: 2 "),
        (HEADER + ROWS.replace("foyer,6", "Wing sub-total,21,2,\nfoyer,6") + ",27,2,", "4 .*, 6 "),
        (HEADER + ROWS + "Both wings,,2,\n", "as totals: 5 "),
        ("Revision,3\n" + HEADER + ROWS, "row 1: 'Revision 3'"),
    ],
)
def test_what_is_passed_over_gets_one_warning(text, message, read):
    with pytest.warns(InputWarning, match=message) as caught:
        assert read(text) == WING
    assert len(caught) == 1


def test_no_demand_and_demand_counted_twice(read):
    with pytest.warns(InputWarning, match="no demand"):
        read("name,length\na,5\n")
    with pytest.warns(InputWarning, match="rate of foyer equals"):
        read(HEADER + ROWS.replace("6,,", "6,2,"))


@pytest.mark.parametrize(
    ("cell", "widths"),
    [
        ("900,1200", (0.9, 1.2)),
        ("900,1200,1500", (0.9, 1.2, 1.5)),
        ("900.5,1200", (0.9005, 1.2)),
        ('3\'-0"" | 3\' 8 1/2""', (0.9144, 1.1303)),
    ],
)
def test_lists_of_widths(cell, widths, read):
    assert read(f'name,length,rate,Widths (mm)\na,8,1,"{cell}"\n')["a"].widths == widths


def test_feet_and_inches_a_share_that_exits_and_a_curve_for_each_row(read):
    text = "name,length,rate,to,curve,free speed,points\n"
    text += 'a,"5\'-9""",1,b:60% | Exit:40%,Linear,1.2,\nb,5 ft 9 in,,,,,0:1.3 | 5:0\n'
    first, second = read(text)
    assert (first.length, second.length, first.leave, dict(first.to)) == (
        1.7526,
        1.7526,
        0.4,
        {"b": 0.6},
    )
    assert first.congestion == sca_opt.Congestion(model="linear", free_speed=1.2)
    assert second.congestion.points == ((0, 1.3), (5, 0))


def test_what_pandas_holds_or_wrote(read):
    rows = [{"name": 1, "length": 8, "arrival_rate": 1, "to": 2}, {"name": 2, "length": 8}]
    table, network = pd.DataFrame(rows), Network(rows)
    assert read(table.to_csv()) == read(table.astype(float).to_csv(index=False)) == network
    assert sca_opt.read(table) == sca_opt.read(table.set_index("name")) == network
    assert Network(table) == Network(table.to_dict("records")) == network
    assert sca_opt.read(pd.DataFrame([corridor.to_dict() for corridor in WING])) == WING
    with pytest.raises(InputError, match=r"DataFrame, row 3, column B \(length\)"):
        sca_opt.read(table.assign(length=[8, -1]))


def test_merged_cells(sheet, reread):
    sheet.merge_cells("D2:D3")
    assert reread() == WING
    sheet["A6"] = "Basement: not in use"
    sheet.merge_cells("A6:D6")
    assert reread() == WING
    sheet.merge_cells("C2:C3")
    with pytest.raises(InputError, match=r"row 3, column C .*cells C2:C3 are merged"):
        reread()


def test_units_in_number_formats(sheet, reread):
    for address, value, shown in (
        ("B2", 1200, '0" cm"'),
        ("B3", 9000, r"#,##0\ \m\m"),
        ("C2", 30, '0 "p/min";[Red]-0'),
        ("B4", 6, "#,##0.00_);(#,##0.00)"),
    ):
        sheet[address] = value
        sheet[address].number_format = shown
    assert reread() == WING
    for shown, message in (
        ('0" rods"', "cannot convert the unit 'rods'"),
        ('0.0,"m"', "thousands"),
    ):
        sheet["B2"].number_format = shown
        with pytest.raises(InputError, match=f"row 2, column B.*{message}"):
            reread()


def test_hidden_rows_and_columns(sheet, reread):
    sheet.row_dimensions[3].hidden = sheet.column_dimensions["C"].hidden = True
    with pytest.warns(InputWarning, match="hidden") as caught:
        assert reread() == WING
    assert [str(w.message).rpartition(": ")[2] for w in caught] == ["'Arrival rate'", "3 ('east')"]


def test_huge_tables(sheet, read, tmp_path):
    with pytest.raises(InputError, match="limit of 50,000 corridors"):
        read(HEADER + "a,8,1,\n" * 1_000_000)
    sheet.parent.save(small := io.BytesIO())
    empty = "".join(f'<row r="{n}" s="0"><c r="A{n}" s="0"/></row>' for n in range(9, 200_000))
    with zipfile.ZipFile(small) as old, zipfile.ZipFile(tmp_path / "t.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(
                name, old.read(name).replace(b"</sheetData>", f"{empty}</sheetData>".encode())
            )
    assert sca_opt.read(tmp_path / "t.xlsx") == WING


def test_a_name_that_xml_cannot_hold(tmp_path):
    network = Network([{"name": "a\uffff", "length": 8, "arrival_rate": 1}])
    sca_opt.write(sca_opt.solve(network), tmp_path / "r.xlsx")
    sca_opt.write(sca_opt.solve(network), tmp_path / "r.html")
    assert load_workbook(tmp_path / "r.xlsx").active["A2"].value == "a\ufffd"
