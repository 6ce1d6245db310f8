"""The name of every model, and the module and class that implement it. Nothing here imports a model."""

from annpc.errors import AnnpcError, quoted, suggest

DEFAULT_MODEL = "multistage-plus"

#: Each class's path under annpc.models, and the names of the models that it implements.
#: A class that implements several takes the name as its option `form`.
_NAMES_BY_CLASS = {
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
_CLASS_BY_NAME = {name: class_path for class_path, names in _NAMES_BY_CLASS.items() for name in names.split()}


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
    return list(_CLASS_BY_NAME)


def name_of(model: object) -> str:
    """Return a model's name in the catalogue, or its class name if it has none."""
    form = getattr(model, "form", None)
    if form:
        return form
    class_name = type(model).__name__
    for name, class_path in _CLASS_BY_NAME.items():
        if class_path.endswith(f".{class_name}"):
            return name
    return class_name


def known_name(name: str) -> str:
    """Return a model's name in lower case. Refuse one that is not in the catalogue."""
    if str(name).lower() not in _CLASS_BY_NAME:
        raise AnnpcError(f"There is no model {quoted([name])}. {suggest(name, _CLASS_BY_NAME)}")
    return name.lower()


def module_and_class(name: str) -> tuple[str, str]:
    """Return the names of the module and the class that implement a model."""
    module, _, class_name = _CLASS_BY_NAME[name].rpartition(".")
    return f"annpc.models.{module}", class_name
