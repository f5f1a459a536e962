"""Settings of every study."""

from xlmort.inputs.settings import kinds
from xlmort.inputs.settings.setting import Setting

STUDY = Setting("study", kinds.TEXT, None, "The study that a workbook runs. By default its sheets say.")
LABEL = Setting("label", kinds.TEXT, None, "A line under the report's title, such as the scheme's name.")
