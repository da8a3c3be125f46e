"""All the checks, in the order in which they depend on one another."""

from ibmsim.scenario.checks import idle, life, names, places, rates, run, traits, uncertainty, values
from ibmsim.scenario.checks.walk import Parts
from ibmsim.scenario.faults import Faults
from ibmsim.scenario.fields import Context
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.reach import every_patch, extreme_fish


def review(scenario: Scenario, context: Context, changed: set[str], faults: Faults) -> None:
    """Add every problem and doubt to `faults`. `changed` are the parameters that were overridden."""
    parts = Parts(scenario)
    names.check_names(parts, context, faults)
    life.check_sections(parts, faults)
    rates.check_forms(parts, faults)
    traits.check_keys(scenario, faults)
    uncertainty.check(scenario, faults)

    usable = _without_faulty(scenario, faults)
    values.check_rules(parts, usable.values(every_patch(usable)), faults, in_traits=True)
    if faults.sound("traits"):
        traits.check_values(usable, faults)
    usable = _without_faulty(scenario, faults)
    fish = extreme_fish(usable, every_patch(usable))
    values.check_rules(parts, fish, faults, in_traits=False)
    values.check_pairs(parts, fish, faults)

    life.check_stages(parts, faults)
    run.check(parts, faults)
    places.check(scenario, faults)
    if faults.sound("traits", "patches", "horizon_days", "season"):
        rates.check_reach(parts, usable, fish, faults)
    if not faults.problems:
        idle.check(parts, context, changed, fish, faults)


def _without_faulty(scenario: Scenario, faults: Faults) -> Scenario:
    """Formulas that need a part which is left out here go unchecked until it is mended."""
    shape = ("larva.growth", "larva.duration_days", "larva.end_length")
    left_out = {
        key: Scenario.model_fields[key].default for key in ("traits", "patches") if not faults.sound(key)
    }
    if "traits" in left_out or not faults.sound(*shape):
        left_out["larva"] = None
    if not left_out:
        return scenario
    usable = scenario.model_copy(update=left_out)
    usable.__dict__.pop("patch_parameters", None)
    return usable
