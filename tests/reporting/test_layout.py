"""No figure is clipped, overlapping or empty."""

import pytest
from reporting.layout import faults
from reporting.samples import LIFE, NAMES, sample

import ibmsim
from ibmsim.reporting.catalogue import figures_of
from ibmsim.reporting.plot import on_sheet
from ibmsim.reporting.subject import Subject

COSTLY = ("study", "reproduce", "fit demography", "fit settlement", "fit nesting", "cases")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("name", [name for name in NAMES if name not in COSTLY])
def test_the_main_figure_is_fit_to_print(name):
    figure = ibmsim.plot(sample(name))
    assert faults(figure) == []
    assert figure.get_figwidth() * 25.4 == pytest.approx(85)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_every_figure_is_fit_to_print(name):
    subject = Subject(sample(name))
    drawn = {figure: on_sheet(subject, draw) for figure, draw in figures_of(subject).items()}
    assert drawn
    assert [(figure, fault) for figure, (sheet, _) in drawn.items() for fault in faults(sheet)] == []
    assert all(caption.endswith(".") for _, caption in drawn.values())


def test_long_names_fit_a_grid():
    assert faults(ibmsim.plot(sample("patches"), "connectivity")) == []


def test_a_long_label_fits_beside_few_rows():
    vary = {"growth.form": ["gompertz", "von-bertalanffy"], "mortality.hazard": ["z", "z * L / 50"]}
    assert faults(ibmsim.plot(ibmsim.sweep(LIFE, vary=vary, analytic=True, threads=1))) == []


def test_the_faults_are_seen():
    figure = ibmsim.plot(sample("run"), "growth")
    figure.axes[0].set(xlabel="A label " * 20, xticks=range(0, 800, 20))
    assert {fault.partition(":")[0] for fault in faults(figure)} == {"clipped", "overlapping"}
