import datetime
import zipfile

import openpyxl
import pytest
import xlwt

from jaxrec.errors import DataError, JaxrecWarning
from jaxrec.files import read_columns, source, workbook


@pytest.fixture
def save(tmp_path):
    def save(edits=(), **sheets):
        """`edits` replace text in the XML, for what openpyxl does not write, such as a formula's result."""
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "plain.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "plain.xlsx") as plain,
            zipfile.ZipFile(tmp_path / "data.xlsx", "w", zipfile.ZIP_DEFLATED) as edited,
        ):
            for name in plain.namelist():
                text = plain.read(name).decode().replace("<v />", "<v/>").replace("<v></v>", "<v/>")
                for old, new in edits:
                    text = text.replace(old, new)
                edited.writestr(name, text)
        return tmp_path / "data.xlsx"

    return save


def values(path, **options):
    return read_columns(path, ["x"], **options)["x"].values.tolist()


def test_titles_offsets_and_numbers_kept_as_text(save):
    path = save(Data=[["Bolts"], [], [None, " X ", "out"], [None, 1.234, True], [], [None, "2,5", 0]])
    column = read_columns(path, ["x"], censored="out")["x"]
    assert column.values.tolist() == [1.234, 2.5]
    assert column.censored.tolist() == [True, False]


def test_numbers_and_dates_as_labels(save):
    path = save(Data=[["g", "x"], [10, 1], ["10", 2], [datetime.date(2024, 1, 2), 3]])
    data = read_columns(path, ["10.0", "2024-01-02"], group="g")
    assert [column.values.tolist() for column in data.values()] == [[1, 2], [3]]


def test_the_sheet_with_the_columns_is_found(save):
    assert values(save(Notes=[["About"]], Empty=[], Data=[["x"], [4]])) == [4]


def test_two_matching_sheets_need_a_choice(save):
    path = save(First=[["x"], [1]], Second=[["x"], [2]])
    assert values(path, sheet="second") == [2]
    with pytest.raises(DataError, match=r"'First', 'Second'.*--sheet"):
        values(path)
    with pytest.raises(DataError, match="Its sheets are 'First', 'Second'"):
        values(path, sheet="Third")
    with pytest.raises(DataError, match="'First' has 'x'; 'Second' has 'x'"):
        read_columns(path, ["y"])


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (datetime.date(2024, 1, 2), "is a date"),
        (datetime.time(1, 30), "is a date or a time"),
        (True, "is not a number"),
        ("#DIV/0!", "is a spreadsheet error"),
    ],
)
def test_unusable_cells_matter_only_where_read(save, cell, message):
    with pytest.raises(DataError, match=f"sheet 'Data', row 3, column 'x': .* {message}"):
        values(save(Data=[["x"], [1], [cell]]))
    assert values(save(Data=[["x", "y"], [1, cell]])) == [1]


def test_saved_results_of_formulas(save):
    rows = [["x"], [3], [], ["=A2*2"]]
    assert values(save([("<v/>", "<v>6</v>")], Data=rows)) == [3, 6]
    assert values(save([('<c r="A4">', '<c r="A4" t="str">')], Data=rows)) == [3]
    assert values(save([("<v/>", "<v>0</v>"), ('fullCalcOnLoad="1"', "")], Data=rows)) == [3, 0]
    with pytest.raises(DataError, match="no saved result"):
        values(save([("<v/>", "<v>0</v>")], Data=rows))
    with pytest.raises(DataError, match=r"in A4, '=A2\*2' is a formula with no saved result"):
        values(save(Notes=[["About"]], Data=rows))
    assert values(save(Data=[["x", "y"], [1, "=A2*2"]])) == [1]


@pytest.mark.parametrize("saved", ["<v/>", "<v>0</v>"])
def test_an_uncalculated_formula_matters_only_where_it_is_read(save, saved):
    path = save([("<v/>", saved)], Data=[["x", "y", "z"], [1, 2, "=A2*2"]])
    assert [one.values.tolist() for one in read_columns(path, ["x", "y"]).values()] == [[1], [2]]
    path = save([("<v/>", saved)], Data=[["lot", "hours"], ["a", 5], ["a", "=B2*2"], ["b", 7]])
    with pytest.raises(DataError, match=r"in B3, .* no saved result"):
        read_columns(path, ["a"], group="lot")


def test_a_formula_that_totals_its_column_is_refused(save):
    with pytest.raises(DataError, match=r"in A6, .*is the sum"):
        values(save([("<v/>", "<v>1674</v>")], Data=[["x"], [312], [420], [505], [437], ["=SUM(A2:A5)"]]))


def test_a_value_under_a_blank_row_is_warned_of(save):
    rows = [["x"], *([load] for load in (31, 42, 50, 43, 38, 47, 52, 36)), [], ["=MAX(A2:A9)"]]
    with pytest.warns(JaxrecWarning, match="in A11, 52 is set apart"):
        values(save([("<v/>", "<v>52</v>")], Data=rows))


def test_rows_past_the_declared_range_are_read(save):
    assert values(save([('ref="A1:A3"', 'ref="A1:A2"')], Data=[["x"], [3], [4]])) == [3, 4]


def test_a_damaged_sheet(save):
    with pytest.raises(DataError, match="damaged"):
        values(save([("</sheetData>", "")], Data=[["x"], [3]]))


def test_the_size_limit_holds_once_unpacked(save, monkeypatch):
    path = save(Data=[["x"], [3]])
    monkeypatch.setattr(source, "SIZE_LIMIT", path.stat().st_size + 1)
    with pytest.raises(DataError, match="once unpacked, is over the limit"):
        values(path)


def test_the_cell_limit(save, monkeypatch):
    monkeypatch.setattr(workbook, "CELL_LIMIT", 50)
    with pytest.raises(DataError, match="spans more than 50 cells"):
        values(save(Data=[["x"], *[[]] * 60, [3]]))


def formatted(path, formats):
    """A column of 5, 6 and 7 with these number formats, as the kind of workbook that the path's suffix names."""
    if path.suffix == ".xls":
        sheet = (book := xlwt.Workbook()).add_sheet("Data")
        sheet.write(0, 0, "x")
        for row, spelled in enumerate(formats, 1):
            sheet.write(row, 0, row + 4, xlwt.easyxf(num_format_str=spelled))
    else:
        (book := openpyxl.Workbook()).active.append(["x"])
        for row, spelled in enumerate(formats, 1):
            book.active.cell(row + 1, 1, row + 4).number_format = spelled
    book.save(path)
    return path


@pytest.mark.parametrize("name", ["data.xlsx", "data.xls"])
def test_formats_tell_dates_from_values(tmp_path, name):
    for spelled in ("[h]:mm", 'yyyy"年"m"月"d"日"'):
        with pytest.raises(DataError, match=r"in A4, .* is a date"):
            values(formatted(tmp_path / name, ["General", "0.00", spelled]))
    assert values(formatted(tmp_path / name, ["General", '0" %"', "0.00E+00"])) == [5, 6, 7]
    assert values(formatted(tmp_path / name, ["0%"] * 3)) == [5, 6, 7]


@pytest.mark.parametrize("name", ["data.xlsx", "data.xls"])
@pytest.mark.parametrize(
    "spelled",
    [
        "0.0_%", "0.0*%", r"0.0\%", '0.0"%"', "0.0_m", "0.0*s", r"0.0\h", '0.0" days; net"', r'0\"" h"', '0_"" %"',
        "0.0_%;[Red]-0.0_%", "[$%-409]0.0", '0.0" <m&s>"',
    ],
)  # fmt: skip
def test_literal_text_in_a_format_makes_no_date(tmp_path, name, spelled):
    assert values(formatted(tmp_path / name, ["General", "0.00", spelled])) == [5, 6, 7]


def as_ods(folder, rows, title="Data"):
    spaces = " ".join(
        f'xmlns:{one}="urn:oasis:names:tc:opendocument:xmlns:{one}:1.0"'
        for one in ("office", "table", "text", "drawing")
    )
    sheet = f'<office:spreadsheet><table:table table:name="{title}">{rows}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(path := folder / "data.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml", f"<office:document {spaces}><office:body>{sheet}</office:body></office:document>"
        )
    return path


def ods_cell(content, attributes='office:value-type="string"', tag="table-cell"):
    return f"<table:{tag} {attributes}>{content}</table:{tag}>"


def ods_number(value, attributes="", tag="table-cell"):
    return ods_cell("", f'office:value-type="float" office:value="{value}" {attributes}', tag)


def ods_rows(*rows):
    return "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)


ODS_HEADER = ods_cell("<text:p>x</text:p>")


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ('office:value-type="date" office:date-value="2021-04-14"', "date"),
        ('table:number-columns-repeated="1000"', None),
    ],
)
def test_opendocument_cells(tmp_path, last, message):
    rows = [
        (1, 'office:value-type="string"><text:p>x</text:p></table:table-cell>'),
        (3, 'office:value-type="float" office:value="5"/>'),
        (1, f"{last}/>"),
        (10**6, "/>"),
    ]  # fmt: skip
    body = "".join(
        f'<table:table-row table:number-rows-repeated="{count}">'
        f"<table:table-cell/><table:table-cell {cell}</table:table-row>"
        for count, cell in rows
    )
    path = as_ods(tmp_path, body)
    if message is None:
        assert values(path) == [5, 5, 5]
    else:
        with pytest.raises(DataError, match=f"in B5, .*{message}"):
            values(path)


def test_text_that_may_have_points_between_thousands_is_warned_of(save):
    with pytest.warns(JaxrecWarning, match="--decimal ,"):
        assert values(save(Data=[["x"], ["15.826"]])) == [15.826]


def test_opendocument_labels_that_differ_by_a_space_are_kept_apart(tmp_path):
    labels = ("1<text:s/>12", "112", "1<text:tab/>12", "11<text:line-break/>2")
    rows = (ods_cell(f"<text:p>{label}</text:p>") + ods_number(at) for at, label in enumerate(labels, 2))
    path = as_ods(tmp_path, ods_rows(ods_cell("<text:p>lot</text:p>") + ODS_HEADER, *rows))
    data = read_columns(path, ["112", "1 12", "11 2"], group="lot")
    assert [column.values.tolist() for column in data.values()] == [[3], [2, 4], [5]]


def test_two_paragraphs_in_an_opendocument_cell_are_no_number(tmp_path):
    cell = ods_cell("<text:p>1</text:p><text:p>234</text:p>")
    with pytest.raises(DataError, match=r"in A3, .*is not a number"):
        values(as_ods(tmp_path, ods_rows(ODS_HEADER, ods_number(3), cell)))


@pytest.mark.parametrize("name", ["data.xlsx", "data.xls"])
def test_a_value_hidden_by_a_merge_is_not_read_from_excel(save, tmp_path, name):
    rows = [["x", "y", "z"], [1, 2, 6], [3, 60, 7], [50, 70, 8], [4, 5, 9]]
    if name == "data.xls":
        sheet = (book := xlwt.Workbook()).add_sheet("Data")
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell)
        sheet.merged_ranges.append((2, 3, 0, 1))
        book.save(path := tmp_path / name)
    else:
        path = save([("</sheetData>", '</sheetData><mergeCells><mergeCell ref="A3:B4"/></mergeCells>')], Data=rows)
    with pytest.warns(JaxrecWarning, match="Skipped"):
        data = read_columns(path, ["x", "y", "z"])
    assert [column.values.tolist() for column in data.values()] == [[1, 3, 4], [2, 5], [6, 7, 8, 9]]


def test_escapes_in_headers_labels_and_numbers(save):
    rows = [["lot_x000D_", "peak_x000D__x000A_load"], ["A", 2], ["A_x000D_", "3_x000D_"], ["B", 4], ['=""&A2', 5]]
    edits = [('<c r="A5">', '<c r="A5" t="str">'), ("<v/>", "<v>A_x000D_</v>")]
    path = save(edits, Data=rows)
    assert read_columns(path, ["A"], group="lot", value="peak load")["A"].values.tolist() == [2, 3, 5]
