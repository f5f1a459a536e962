"""Settings that say how to read an input, where the input cannot say so itself."""

from xlmort.inputs.settings import kinds
from xlmort.inputs.settings.common import AGES, CLOSING, MAX_AGE, SEX, YEARS
from xlmort.inputs.settings.setting import Setting

SHEET = Setting("sheet", kinds.TEXT, None, "The sheet to read, where the main file is a workbook of several.")
INPUT_SHEET = Setting(
    "*_sheet", kinds.TEXT, None, "The sheet to read for another input, such as table_sheet=PCMA00."
)
FILE_READING = (SHEET, INPUT_SHEET)

COLUMN = Setting(
    "column.*",
    kinds.TEXT,
    None,
    "The heading of a column that is not recognised, such as column.exit_age=exit. none ignores a column.",
)
DECIMAL = Setting(
    "decimal",
    kinds.choice(["point", "comma"]),
    None,
    "The decimal mark of numbers held as text. By default the numbers themselves settle it.",
)
SEX_CODES = Setting(
    "sex_codes", kinds.WORDS, None, "The codes for male and female, in that order, such as 1 2."
)

DATE_ORDER = Setting(
    "date_order",
    kinds.choice(["day first", "month first"]),
    None,
    "How to read a date held as text, such as 01/02/2010. By default the other dates settle it.",
)
LATEST_BIRTH_YEAR = Setting(
    "latest_birth_year",
    kinds.whole(1600, 2200),
    None,
    "The latest year that a two-digit year of birth can mean: with 1999, 05 is 1905.",
)
LATEST_EVENT_YEAR = Setting(
    "latest_event_year",
    kinds.whole(1600, 2200),
    None,
    "The latest year that a two-digit year in a start or end date can mean: with 2030, 05 is 2005.",
)
AGE_UNIT = Setting(
    "age_unit", kinds.choice(["years", "months", "days"]), "years", "The unit of the members' ages."
)
DEAD_CODES = Setting(
    "dead_codes",
    kinds.WORDS,
    None,
    "The codes in the dead column that mean a death. Any other is a survivor.",
)
MAX_REJECTED = Setting(
    "max_rejected",
    kinds.number(0, 1),
    "0.05",
    "The greatest share of member rows that may be rejected. Unless it is lowered, 5 rows always may be.",
)
MEMBER_READING = (
    COLUMN,
    DECIMAL,
    DATE_ORDER,
    LATEST_BIRTH_YEAR,
    LATEST_EVENT_YEAR,
    AGE_UNIT,
    SEX_CODES,
    DEAD_CODES,
    MAX_REJECTED,
)

TABLE_NAME = Setting(
    "table_name", kinds.TEXT, None, "What headings call the standard table. By default, its own name."
)
TABLE_NUMBER = Setting(
    "table_number", kinds.whole(1, 1000), None, "Which table to take from an XTbML or SOA file of several."
)
TABLE_RATES = Setting(
    "table_rates",
    kinds.choice(["q", "mu", "lx"]),
    None,
    "What the table holds. By default its headings say, and otherwise it is q.",
)
TABLE_SCALE = Setting(
    "table_scale",
    kinds.choice(["per unit", "per cent", "per mille", "per 100000"]),
    None,
    "The scale of the table's rates. By default its headings say, and otherwise it is per unit.",
)
AGE_DEFINITION = Setting(
    "age_definition",
    kinds.choice(["exact", "last birthday", "nearest birthday", "next birthday", "mid-year"]),
    "exact",
    "The table's rate for age x covers the year from exact age x (exact, last birthday), x - 0.5 (nearest "
    "birthday), x - 1 (next birthday) or x + 0.5 (mid-year).",
)
TABLE_READING = (
    TABLE_NAME,
    TABLE_NUMBER,
    TABLE_RATES,
    TABLE_SCALE,
    AGE_DEFINITION,
    CLOSING,
    MAX_AGE,
    COLUMN,
    DECIMAL,
    SEX_CODES,
)

IGNORE_YEARS = Setting(
    "ignore_years",
    kinds.YEAR_LIST,
    None,
    "Calendar years that are given no weight, such as 2020 2021. They may be missing from the data.",
)
EXPOSURE_TYPE = Setting(
    "exposure_type",
    kinds.choice(["central", "initial"]),
    "central",
    "An initial exposure is made central, assuming a constant force over the year.",
)
LAST_AGE = Setting(
    "last_age",
    kinds.choice(["open", "single"]),
    None,
    "Whether the data's last age is an open group, which is left out. By default its label and exposure say.",
)
REPEATED_ROWS = Setting(
    "repeated_rows",
    kinds.choice(["refuse", "add"]),
    "refuse",
    "What to do with rows of the same age and year.",
)
COMBINE_SEXES = Setting(
    "combine_sexes", kinds.YES_NO, "no", "Whether to add the deaths and exposures of males and females."
)
DATA_READING = (
    AGES,
    YEARS,
    SEX,
    COMBINE_SEXES,
    IGNORE_YEARS,
    EXPOSURE_TYPE,
    LAST_AGE,
    REPEATED_ROWS,
    COLUMN,
    DECIMAL,
    SEX_CODES,
)
