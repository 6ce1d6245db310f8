import pytest

from annpc.datasets import load_la_haute_borne
from annpc.datasets.la_haute_borne import MM82
from tests.support.known_changes import fit_on_clean_rows


@pytest.fixture(scope="session")
def real():
    """A model of one La Haute Borne turbine, trained on 2014, and that turbine's rows of 2015."""
    data = load_la_haute_borne("R80736")
    return fit_on_clean_rows(data[data.time < "2015"], MM82), data[data.time >= "2015"]
