"""Each common fault is named with its mend, on a made-up registry. The real one is read under wine."""

import os

import pytest

from xlmort_installer import doctor, machine
from xlmort_installer.build import build_addin
from xlmort_installer.built import require_match
from xlmort_installer.places import Places
from xlmort_installer.steps import SetupError
from xlmort_udfs.transport import DLLS, version_text

EXCEL = (r"HKEY_LOCAL_MACHINE\SOFTWARE\Microsoft\Windows\CurrentVersion\App Paths\excel.exe", "")
OFFICE = r"HKEY_LOCAL_MACHINE\SOFTWARE\Microsoft\Office\ClickToRun\Configuration"
DEFENDER = r"HKEY_LOCAL_MACHINE\SOFTWARE\Policies\Microsoft\Windows Defender"
RULES = rf"{DEFENDER}\Windows Defender Exploit Guard\ASR\Rules"
POLICY = r"HKEY_CURRENT_USER\Software\Policies\Microsoft\Office\16.0"
CHILDREN, API_CALLS = doctor.DEFENDER_RULES


@pytest.fixture(scope="module")
def addin(tmp_path_factory):
    return build_addin(tmp_path_factory.mktemp("built") / "xlmort.xlam")


@pytest.fixture
def registry(monkeypatch):
    values = {EXCEL: r"C:\Office\EXCEL.EXE"}
    monkeypatch.setattr(machine, "registry", lambda key, name="": values.get((key, name)))
    return values


@pytest.fixture
def places(tmp_path, addin, registry, monkeypatch):
    places = Places(tmp_path / "Local", tmp_path / "Roaming")
    (places.engine / "Scripts").mkdir(parents=True)
    for name in ("Scripts/pythonw.exe", *DLLS.values()):
        (places.engine / name).touch()
    places.addin.parent.mkdir(parents=True)
    places.addin.write_bytes(addin.read_bytes())
    monkeypatch.setattr(doctor, "start_engine", lambda interpreter: version_text())
    return places


def troubles(places):
    findings = [finding for finding in doctor.examine(places) if finding.level != "ok"]
    assert all(finding.mend for finding in findings)
    return " | ".join(f"{finding.level}: {finding.fact}" for finding in findings)


def test_a_sound_installation_and_a_rule_that_only_audits_give_no_trouble(places, registry):
    registry[RULES, CHILDREN] = "2"
    assert troubles(places) == ""


@pytest.mark.parametrize(
    ("where", "value", "words"),
    [
        (EXCEL, r"C:\Program Files\WindowsApps\Office\EXCEL.EXE", "fault: This is the Microsoft Store Excel"),
        (EXCEL, None, "warning: Excel was not found"),
        ((OFFICE, "ProductReleaseIds"), "ProPlus2019Volume,VisioPro2021Volume", "no dynamic arrays"),
        ((RULES, CHILDREN), "1", "creating child processes"),
        ((rf"{DEFENDER}\Policy Manager", "ASRRules"), f"{CHILDREN}=2|{API_CALLS.lower()}=1", "Win32 API"),
        ((rf"{POLICY}\Common", "VBAOff"), "1", "fault: VBA is turned off"),
        ((rf"{POLICY}\Excel\Security", "DisableAllAddins"), "1", "fault: Excel is set to disable"),
        ((rf"{POLICY}\Excel\Security", "RequireAddinSig"), "1", "to be signed"),
        ((rf"{POLICY}\Excel\Security\Trusted Locations", "AllLocationsDisabled"), "1", "XLSTART"),
    ],
)
def test_a_setting_of_the_machine(places, registry, where, value, words):
    registry[where] = value
    assert words in troubles(places) and "|" not in troubles(places)


def test_the_dll_that_matters_is_the_one_for_excel_s_bits(places, registry, tmp_path):
    (places.engine / DLLS[32]).unlink()
    registry[OFFICE, "Platform"] = "x64"
    assert troubles(places) == ""
    del registry[OFFICE, "Platform"]
    program = tmp_path / "EXCEL.EXE"
    program.write_bytes(b"MZ".ljust(60, b"\0") + (64).to_bytes(4, "little") + b"PE\0\0\x4c\x01")
    registry[EXCEL] = str(program)
    assert f"32-bit Excel needs {DLLS[32]}" in troubles(places)


def test_a_dll_missing_under_conda_or_of_another_version(places):
    for name in DLLS.values():
        (places.engine / name).unlink()
    assert "virus scanner" in troubles(places)
    (places.engine / "Scripts/conda-meta").mkdir()
    assert "conda environment" in troubles(places)
    (places.engine / "xlwings32-0.30.0.dll").touch()
    assert "the engine has xlwings32-0.30.0.dll" in troubles(places)


def test_a_synchronised_folder(places, monkeypatch):
    monkeypatch.setitem(os.environ, "OneDriveCommercial", str(places.roaming))
    assert "is in OneDrive" in troubles(places)


def test_an_engine_that_is_from_the_store_or_another_version_or_gone(places, monkeypatch):
    (places.engine / "pyvenv.cfg").write_text(r"home = C:\Users\a\AppData\Local\Microsoft\WindowsApps")
    monkeypatch.setattr(doctor, "start_engine", lambda interpreter: version_text("0.30.0"))
    assert "Python is from the Microsoft Store" in troubles(places)
    assert f"needs {version_text()}, but this is {version_text('0.30.0')}" in troubles(places)
    (places.engine / "Scripts/pythonw.exe").unlink()
    assert "There is no Python" in troubles(places)


def test_an_add_in_that_is_damaged_or_gone(places):
    places.addin.write_bytes(places.addin.read_bytes()[:1000])
    assert "is damaged" in troubles(places)
    places.addin.unlink()
    assert "There is no" in troubles(places)


def test_a_ready_made_add_in_must_suit_the_engine(addin, tmp_path, monkeypatch):
    require_match(addin, tmp_path)
    with pytest.raises(SetupError, match="built for the engine in D:"):
        require_match(build_addin(tmp_path / "other.xlam", r"D:\Python\python.exe"), tmp_path)
    monkeypatch.setattr("xlmort_udfs.transport.__version__", "9.9")
    with pytest.raises(SetupError, match="sign it again"):
        require_match(addin, tmp_path)
