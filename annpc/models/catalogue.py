"""The names of the models, and where each one's class lives."""

from annpc.errors import AnnpcError, quoted, suggest

DEFAULT_MODEL = "multistage-plus"

#: Where each class lives under annpc.models, and the names it serves. One with several takes a `form`.
_CLASSES = {
    "neural.plus.MultistagePlus": "multistage-plus",
    "neural.multistage.MultistageNetwork": "multistage",
    "reference.bins.MethodOfBins": "iec-bins",
    "reference.nacelle.NacelleMethod": "iec-nacelle",
    "reference.turbulence.TurbulenceNormalised": "turbulence-normalised",
    "reference.neighbours.NearestNeighbours": "knn",
    "parametric.fitted.FittedCurve": (
        "6plez 6ple 5ple 4plee 4ple 3ple 6pl 5pl 4pl 3pl 5plog 4plog ahtan double-exponential weibull"
    ),
    "parametric.polynomials.PolynomialCurve": (
        "lm1 lm2 qm1 qm2 qm3 cm1 cm2 sp1 sp2 nm1 nm2 nm3 quadratic poly5 poly9 pchip"
    ),
    "review.learners.RandomForest": "random-forest",
    "review.learners.GradientBoosting": "gradient-boosting",
    "review.learners.SupportVectors": "svr",
    "review.model_tree.ModelTree": "model-tree",
    "review.mlp.PlainNetwork": "mlp",
    "review.penalised_spline.PenalisedSpline": "penalised-spline",
    "review.fuzzy_clusters.FuzzyClusters": "fuzzy-clusters",
    "review.anfis.Anfis": "anfis",
    "review.copula.EmpiricalCopula": "copula",
    "review.normal_scatter.NormalScatter": "normal-scatter",
    "review.langevin.LangevinCurve": "langevin",
}
_HOMES = {name: home for home, names in _CLASSES.items() for name in names.split()}


def list_models() -> list[str]:
    """Name every model.

    Returns
    -------
    list of str
        The names that `make_model` takes, the default first.

    Examples
    --------
    >>> annpc.list_models()[:3]
    ['multistage-plus', 'multistage', 'iec-bins']
    """
    return list(_HOMES)


def name_of(model: object) -> str:
    kind = type(model).__name__
    served = (name for name, home in _HOMES.items() if home.endswith(f".{kind}"))
    return getattr(model, "form", None) or next(served, kind)


def known_name(name: str) -> str:
    if str(name).lower() not in _HOMES:
        raise AnnpcError(f"There is no model {quoted([name])}. {suggest(name, _HOMES)}")
    return name.lower()


def home_of(name: str) -> tuple[str, str]:
    """Return a model's module and class."""
    module, _, kind = _HOMES[name].rpartition(".")
    return f"annpc.models.{module}", kind
