"""The kept sample of each record format. records/make.py writes that of the current one."""

from pathlib import Path

import pytest

from xlmort.inputs.files import open_workbook
from xlmort.studies import record
from xlmort.studies.verify import verify


@pytest.fixture(params=range(1, record.FORMAT + 1))
def sample(request):
    return Path(__file__).parent / "records" / f"format-{request.param}" / "report.xlsx"


def test_the_record_still_reads(sample):
    found = record.read_record(open_workbook(sample).cells("Audit"))
    assert (found.study, [source.file for source in found.inputs]) == ("graduate", ["simulated.csv"])
    assert record.RecordedSetting("interest", "0.03", "given") in found.settings


def test_the_report_still_verifies(sample):
    found = verify(sample)
    assert found.same, found.lines(20)
