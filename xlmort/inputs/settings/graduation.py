"""Settings for graduating deaths by age."""

from xlmort.errors import InputError
from xlmort.graduation import law
from xlmort.inputs.settings import kinds
from xlmort.inputs.settings.common import MAX_AGE
from xlmort.inputs.settings.reading import DATA_READING
from xlmort.inputs.settings.setting import Kind, Setting


def _law_name(value: object) -> str:
    try:
        orders = law.orders(str(value))
    except InputError:
        raise ValueError from None
    return law.Law(*orders).name


LAW = Setting(
    "law",
    Kind(
        f"{', '.join(law.NAMED_LAWS)} or the form gm(r,s)",
        _law_name,
        (*law.NAMED_LAWS, *(f"gm({r},{s})" for r in range(4) for s in (3, 4, 5))),
    ),
    "gompertz",
    "The formula graduated. gm(r,s) is a polynomial of r terms plus the exponential of one of s terms, and "
    "makeham-2 is gm(2,2).",
)
AGE_OFFSET = Setting(
    "age_offset",
    kinds.number(-1, 1),
    "0.5",
    "Added to an age in the data to give the exact age at which its rate applies: 0.5 for age last birthday, "
    "0 for nearest birthday and -0.5 for next birthday.",
)
AGE_CENTRE = Setting(
    "age_centre",
    kinds.number(0, 130),
    f"{law.AGE_CENTRE:g}",
    "The formula is in (age - age_centre) / age_scale.",
)
AGE_SCALE = Setting(
    "age_scale", kinds.number(1, 200), f"{law.AGE_SCALE:g}", "What the centred age is divided by."
)
POLYNOMIALS = Setting(
    "polynomials",
    kinds.choice(law.POLYNOMIALS),
    law.POLYNOMIALS[0],
    "Whether a formula's terms are powers of the scaled age, or Chebyshev polynomials as the CMI uses.",
)
SCALE_COVARIANCE = Setting(
    "scale_covariance",
    kinds.YES_NO,
    "no",
    "Whether to multiply a graduation's covariance matrix by deviance / degrees of freedom, if that is "
    "above 1.",
)
GRADUATION_SETTINGS = (
    LAW,
    AGE_OFFSET,
    SCALE_COVARIANCE,
    AGE_CENTRE,
    AGE_SCALE,
    POLYNOMIALS,
    MAX_AGE,
    *DATA_READING,
)

CONFIDENCE = Setting("confidence", kinds.PROBABILITY, "0.95", "The coverage of a graduation's intervals.")
OUTPUT = Setting(
    "output",
    kinds.choice(["parameters", "rates", "tests", "intervals"]),
    "parameters",
    "The table that MORT_GRADUATE returns. Only the parameters make a model that other functions can take.",
)
