"""Settings for fitting a model of deaths by age and year."""

from xlmort.inputs.settings import kinds
from xlmort.inputs.settings.reading import DATA_READING
from xlmort.inputs.settings.setting import Kind, Setting
from xlmort.population import constraints, dispersion, parametric
from xlmort.population.specification import SPECIFICATIONS

MODEL = Setting("model", kinds.choice(SPECIFICATIONS), "lc", "The model of mortality by age and year.")
ERRORS = Setting(
    "errors",
    kinds.choice(dispersion.ERRORS),
    "poisson",
    "How deaths vary: as Poisson counts, with one scale, with a scale for each age (joint), or as negative "
    "binomial counts.",
)
CONSTRAINTS = Setting(
    "constraints",
    kinds.choice(constraints.CONSTRAINTS),
    "sum",
    "Whether kappa sums to 0 or is 0 in the last year. The fitted rates are the same.",
)
SMOOTH = Setting("smooth", kinds.YES_NO, "no", "Whether alpha and beta are cubic splines in age.")
KNOT_SPACING = Setting(
    "knot_spacing", kinds.whole(2, 100), "8", "The years of age between a spline's knots. More is smoother."
)
SECOND_STAGE = Setting(
    "second_stage",
    kinds.YES_NO,
    "yes",
    "Whether lc-svd solves kappa again to give each year its actual deaths.",
)
CLIP_COHORTS = Setting(
    "clip_cohorts",
    kinds.whole(0, 100),
    "0",
    "How many of the oldest and of the youngest cohorts have no weight.",
)
FIT_SETTINGS = (MODEL, ERRORS, CONSTRAINTS, SMOOTH, KNOT_SPACING, SECOND_STAGE, CLIP_COHORTS, *DATA_READING)

PARAMETRIC_CONSTRAINTS = Setting(
    "parametric_constraints",
    kinds.choice(parametric.PARAMETRIC_CONSTRAINTS),
    "last",
    "Which kappa the parametric method holds at 0: the last, their sum or the first. errors=scaled adds "
    "its scale.",
)


def _models(value: object) -> tuple[str, ...]:
    words = kinds.WORDS.parse(value)
    return ("none",) if [w.casefold() for w in words] == ["none"] else tuple(map(MODEL.kind.parse, words))


COMPARE_MODELS = Setting(
    "compare_models",
    Kind(f"none, or any of these separated by spaces: {' '.join(SPECIFICATIONS)}", _models),
    " ".join(name for name, model in SPECIFICATIONS.items() if not model.least_squares),
    "The models that the longevity report compares.",
)
COMPARE_AGES = Setting(
    "compare_ages",
    kinds.span("55-89"),
    None,
    "The ages on which models are compared. By default the fitted ages from 55 to 89.",
)
BACKTEST_YEARS = Setting(
    "backtest_years",
    kinds.whole(0, 100),
    None,
    "How many of the latest years the back-test holds out. By default a quarter, and at most 10.",
)
COMPARISON_SETTINGS = (COMPARE_MODELS, COMPARE_AGES, BACKTEST_YEARS)
