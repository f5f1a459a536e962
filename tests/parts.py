"""Looking into a saved workbook, and changing it as another program might."""

import posixpath
import re
import zipfile
from xml.etree import ElementTree

import openpyxl


def parts(path):
    with zipfile.ZipFile(path) as archive:
        assert len(set(map(str.casefold, archive.namelist()))) == len(archive.namelist())
        return {name: archive.read(name) for name in archive.namelist()}


def write_parts(path, content):
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in content.items():
            archive.writestr(name, data)


def replace_bytes(path, old, new, within=""):
    """Every other cached value survives, as it would not with openpyxl."""
    content = parts(path)
    changed = {name: data.replace(old, new) if within in name else data for name, data in content.items()}
    assert changed != content
    write_parts(path, changed)


def set_cell(path, sheet, address, value):
    """Type a number or text over a cell that exists."""
    content = parts(path)
    link = re.search(
        rf'<sheet [^>]*name="{re.escape(sheet)}"[^>]*r:id="(\w+)"', content["xl/workbook.xml"].decode()
    )[1]
    target = next(
        e.get("Target")
        for e in ElementTree.fromstring(content["xl/_rels/workbook.xml.rels"])
        if e.get("Id") == link
    )
    body = f' t="inlineStr"><is><t>{value}</t></is>' if isinstance(value, str) else f"><v>{value!r}</v>"
    pattern = rf'<c r="{address}"(?: [^>]*)?(?:/>|(?<!/)>.*?</c>)'
    text, found = re.subn(pattern, lambda _: f'<c r="{address}"{body}</c>', content[f"xl/{target}"].decode())
    assert found == 1
    write_parts(path, content | {f"xl/{target}": text.encode()})


def values(path):
    return openpyxl.load_workbook(path, data_only=True)


def beside(sheet, label, columns=1):
    """The cell to the right of the last that holds `label` in column A."""
    return [cell for cell in sheet["A"] if cell.value == label][-1].offset(0, columns)


def named(book, name):
    ((sheet, address),) = book.defined_names[name].destinations
    return book[sheet][address.replace("$", "")].value


def assert_sound(path):
    """What Excel demands of a package: no link or type without its part, and no part without its type."""
    content = parts(path)
    types = ElementTree.fromstring(content["[Content_Types].xml"])
    overridden = [entry.get("PartName")[1:] for entry in types if entry.get("PartName")]
    extensions = {entry.get("Extension") for entry in types} - {"xml"}
    assert len(set(overridden)) == len(overridden)
    assert set(overridden) <= content.keys()
    reached = set()
    for name in (name for name in content if name.endswith(".rels")):
        links = [link for link in ElementTree.fromstring(content[name]) if not link.get("TargetMode")]
        assert len({link.get("Id") for link in links}) == len(links)
        folder = "/" + posixpath.dirname(posixpath.dirname(name))
        reached |= {posixpath.normpath(posixpath.join(folder, link.get("Target")))[1:] for link in links}
    assert reached == {name for name in content if not name.endswith((".rels", "[Content_Types].xml"))}
    assert all(name in overridden or name.rpartition(".")[2] in extensions for name in reached)
    book = ElementTree.fromstring(content["xl/workbook.xml"])
    sheets = book.findall("{*}sheets/{*}sheet")
    assert (
        len({s.get("sheetId") for s in sheets})
        == len({s.get("name").casefold() for s in sheets})
        == len(sheets)
    )
    names = [
        (n.get("name").casefold(), int(n.get("localSheetId", -1))) for n in book.findall(".//{*}definedName")
    ]
    assert len(set(names)) == len(names)
    assert all(scope < len(sheets) for _, scope in names)
