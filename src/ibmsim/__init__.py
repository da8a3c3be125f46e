"""Simulate marine fish one by one, from egg to death, and test analytic estimates against them.

The names in `__all__` are public. Everything else is internal and may change.
"""

from ibmsim.lazy import lazy_names
from ibmsim.version import __version__ as __version__

_PUBLIC = {
    "InputError": "ibmsim.errors:InputError",
    "Metric": "ibmsim.results:Metric",
    "Result": "ibmsim.results:Result",
    "Run": "ibmsim.runs.run:Run",
    "Scenario": "ibmsim.scenario.model:Scenario",
    "analytic": "ibmsim.theory.analyse:analytic",
    "check": "ibmsim.scenario.describe:check",
    "export": "ibmsim.runs.export:export",
    "fit": "ibmsim.fit",
    "list_scenarios": "ibmsim.scenario.catalogue:list_scenarios",
    "load": "ibmsim.scenario.loading:load",
    "matrix": "ibmsim.theory.user_matrix:matrix",
    "new": "ibmsim.scenario.catalogue:new",
    "observe": "ibmsim.survey.observe:observe",
    "open_run": "ibmsim.runs.run:open_run",
    "plot": "ibmsim.reporting.plot:plot",
    "report": "ibmsim.reporting.page:report",
    "reproduce": "ibmsim.experiments.reproduce:reproduce",
    "save": "ibmsim.store.results:save",
    "sensitivity": "ibmsim.experiments.sensitivity:sensitivity",
    "simulate": "ibmsim.runs.simulate:simulate",
    "study": "ibmsim.experiments.study:study",
    "summary": "ibmsim.runs.run:summary",
    "sweep": "ibmsim.experiments.sweep:sweep",
    "threshold": "ibmsim.experiments.threshold:threshold",
    "validate": "ibmsim.experiments.validate:validate",
}
__all__ = list(_PUBLIC)
__getattr__, __dir__ = lazy_names(__name__, _PUBLIC)
