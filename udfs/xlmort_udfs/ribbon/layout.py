"""The xlmort tab, as the customUI part of the add-in."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from xml.etree import ElementTree

NAMESPACE = "http://schemas.microsoft.com/office/2006/01/customui"
CALLBACK = "XlmortButton"
TOUR = "tour"
STUDY_LABELS = {
    "capital": "Mis-estimation capital",
    "longevity": "Longevity trend",
    "graduate": "Graduation",
    "risk-neutral": "Risk-neutral table",
}


@dataclass(frozen=True)
class Button:
    action: str
    label: str
    icon: str
    """One of Office's own images."""
    help: str
    menu: Mapping[str, str] = field(default_factory=dict)
    """The action's subjects, with their labels."""


GROUPS = {
    "Study": (
        Button("new", "New study", "FileNew", "Open a workbook with blank input sheets and a Settings sheet.",
               STUDY_LABELS),
        Button("check", "Check data", "DataValidation",
               "Read this workbook's data and report on it in new sheets, fitting nothing."),
        Button("run", "Run", "MacroPlay",
               "Run this workbook's study and add the report as new sheets. Esc stops it."),
        Button("verify", "Verify", "AcceptInvitation",
               "Run this workbook's latest report again, and compare its inputs and figures."),
    ),
    "Support": (
        Button("example", "Examples", "FileOpen", "Open a worked example on simulated data.",
               {TOUR: "Formula tour", **STUDY_LABELS}),
        Button("repair", "Repair links", "Refresh",
               "Point this workbook's xlmort formulas at the add-in on this computer."),
        Button("self-test", "Self-test", "ReviewAcceptChange",
               "Calculate every function in this Excel, and compare with stored values."),
        Button("help", "Help", "Help", "Open a guide to the buttons, functions and settings."),
    ),
}  # fmt: skip


def ribbon_xml() -> bytes:
    root = ElementTree.Element("customUI", xmlns=NAMESPACE)
    tab = _add(_add(_add(root, "ribbon"), "tabs"), "tab", id="xlmortTab", label="xlmort")
    for label, buttons in GROUPS.items():
        group = _add(tab, "group", id=f"xlmort{label}", label=label)
        for button in buttons:
            look = {"label": button.label, "size": "large", "imageMso": button.icon, "supertip": button.help}
            if not button.menu:
                _add(group, "button", **_wiring(button.action), **look)
                continue
            menu = _add(group, "menu", id=f"xlmort_{button.action}", **look)
            for subject, text in button.menu.items():
                _add(menu, "button", **_wiring(f"{button.action}:{subject}"), label=text)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode").encode()


def _wiring(tag: str) -> dict[str, str]:
    return {"id": "xlmort_" + tag.replace(":", "_").replace("-", "_"), "tag": tag, "onAction": CALLBACK}


def _add(parent: ElementTree.Element, element: str, /, **attributes: str) -> ElementTree.Element:
    return ElementTree.SubElement(parent, element, attributes)
