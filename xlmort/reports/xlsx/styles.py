"""Adding a report's cell styles to a workbook's own (ECMA-376 part 1, section 18.8)."""

from xml.dom.minidom import Element

from xlmort.reports.xlsx import dom

_ORDER = ("numFmts", "fonts", "fills", "borders", "cellStyleXfs", "cellXfs")
_PARTS_OF_A_STYLE = {"fonts": "fontId", "fills": "fillId", "borders": "borderId"}
_FIRST_CUSTOM_FORMAT = 164
_RESERVED = {"fonts": 1, "fills": 2, "borders": 1, "cellStyleXfs": 1, "cellXfs": 1}
"""The entries that Excel takes for the defaults."""


def merge_styles(host: Element, report: Element) -> list[int]:
    """The host's number for each of the report's styles.

    The host's styles keep their numbers, and one that is already there is not added again.
    """
    for name, reserved in _RESERVED.items():
        listed = dom.ensure(host, name, _ORDER)
        for default in dom.children(dom.child(report, name))[len(dom.children(listed)) : reserved]:
            dom.append_copy(listed, default)
            listed.setAttribute("count", str(len(dom.children(listed))))
    numbers = {attribute: _merge(host, report, name) for name, attribute in _PARTS_OF_A_STYLE.items()}
    formats = _merge_number_formats(host, report)
    for style in dom.children(dom.child(report, "cellXfs")):
        for attribute, new in numbers.items():
            style.setAttribute(attribute, str(new[int(style.getAttribute(attribute))]))
        number_format = style.getAttribute("numFmtId")
        style.setAttribute("numFmtId", formats.get(number_format, number_format))
    return _merge(host, report, "cellXfs")


def _merge(host: Element, report: Element, name: str) -> list[int]:
    listed = dom.ensure(host, name, _ORDER)
    existing = dom.children(listed)
    total = len(existing)
    known = {dom.signature(entry): number for number, entry in enumerate(existing)}
    numbers = []
    for entry in dom.children(dom.child(report, name)):
        if (signature := dom.signature(entry)) not in known:
            dom.append_copy(listed, entry)
            known[signature], total = total, total + 1
        numbers.append(known[signature])
    listed.setAttribute("count", str(total))
    return numbers


def _merge_number_formats(host: Element, report: Element) -> dict[str, str]:
    """Conditional formats declare number formats too, from the same run of numbers."""
    used = [int(entry.getAttribute("numFmtId")) for entry in host.getElementsByTagNameNS("*", "numFmt")]
    last = max([_FIRST_CUSTOM_FORMAT - 1, *used])
    numbers = {}
    for entry in dom.children(dom.child(report, "numFmts")):
        listed, code = dom.ensure(host, "numFmts", _ORDER), entry.getAttribute("formatCode")
        same = next(
            (other for other in dom.children(listed) if other.getAttribute("formatCode") == code), None
        )
        if same is None:
            last += 1
            same = dom.append(listed, "numFmt", numFmtId=str(last), formatCode=code)
            listed.setAttribute("count", str(len(dom.children(listed))))
        numbers[entry.getAttribute("numFmtId")] = same.getAttribute("numFmtId")
    return numbers
