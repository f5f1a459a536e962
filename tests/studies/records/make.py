"""Write the sample report of the current record format: python -m tests.studies.records.make

It is a small graduation of simulated deaths, and stands beside its data. Keep the samples of older formats.
"""

from pathlib import Path

import pandas as pd

from xlmort.inputs.settings import Settings
from xlmort.studies import catalogue, record, runner
from xlmort.studies.request import from_files
from xlmort.studies.template import EXAMPLE_LABEL

if __name__ == "__main__":
    study = catalogue.study("graduate")
    name = study.inputs[0].name
    rows = study.example()[0][name].values
    folder = Path(__file__).parent / f"format-{record.FORMAT}"
    folder.mkdir(exist_ok=True)
    pd.DataFrame(rows[1:], columns=rows[0]).to_csv(folder / "simulated.csv", index=False)
    settings = Settings({"label": EXAMPLE_LABEL, "interest": 0.03, "replicates": 200})
    outcome = runner.run(from_files(study, {name: folder / "simulated.csv"}, settings))
    runner.write_report(outcome, folder / "report.xlsx")
