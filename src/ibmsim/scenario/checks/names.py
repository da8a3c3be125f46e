"""Whether each formula's names exist, and may be used where they are."""

from collections import Counter

from ibmsim.errors import suggest
from ibmsim.scenario.building import name_fault
from ibmsim.scenario.checks.walk import Parts, Use
from ibmsim.scenario.faults import Faults
from ibmsim.scenario.fields import Context
from ibmsim.scenario.functions import RATE_VARIABLES
from ibmsim.scenario.life import LARVAL_VALUES
from ibmsim.scenario.model import Scenario
from ibmsim.scenario.parameters import with_dependents
from ibmsim.scenario.places import Patch

_OWN_PARAMETER = "Give this key a parameter of its own."


def check_names(parts: Parts, context: Context, faults: Faults) -> None:
    scenario = parts.scenario
    _check_definitions(scenario, faults)
    local = with_dependents(scenario.parameters, {name for p in scenario.patches for name in p.parameters})
    everywhere = scenario.parameters.keys() - local
    for use in parts.uses:
        if not faults.names.isdisjoint(use.formula.names):
            faults.places.add(use.place)
        for name in sorted(use.formula.names - everywhere - faults.names):
            if fault := _fault(scenario, use, name, local, faults):
                faults.add(use.place, fault)
    for name in sorted(local & context.fixed_names.keys()):
        for key in sorted(context.fixed_names[name]):
            faults.add(key, f"is the same in every patch, but '{name}' differs among them. {_OWN_PARAMETER}")


def _check_definitions(scenario: Scenario, faults: Faults) -> None:
    for name in scenario.traits:
        if name in scenario.parameters:
            faults.add(f"traits.{name}", f"is also a parameter. Rename one, as in 'own_{name}'.")
        elif fault := name_fault(name):
            faults.add(f"traits.{name}", fault)
    for key in ("stages", "patches"):
        for name, count in Counter(item.name for item in getattr(scenario, key)).items():
            if count > 1:
                faults.add(key, f"{count} are named '{name}'. Give each its own name.")
    keys = [key for key in Patch.model_fields if key != "parameters"]
    firsts: dict[str, str] = {}
    for patch in scenario.patches:
        for name in (*patch.parameters, *sorted(patch.model_fields_set - {"parameters"})):
            firsts.setdefault(name, f"patches.{patch.name}.{name}")
    for name, place in firsts.items():
        if name in keys and name in scenario.parameters:
            uses_it = all(name in getattr(getattr(p, name), "names", (name,)) for p in scenario.patches)
            if name not in ("area", "share") or not (uses_it or str(getattr(scenario, name, "")) == name):
                faults.add(
                    place, f"is a patch's own key, and not the parameter '{name}'. Rename the parameter."
                )
        elif name not in (*keys, *scenario.parameters):
            cure = suggest(name, [*scenario.parameters, *keys])
            cure = cure if cure.startswith("Did") else "Add it to [parameters], and use it in a formula."
            faults.add(place, f"is not a patch's key or a parameter. {cure}")


def _fault(scenario: Scenario, use: Use, name: str, local: frozenset[str], faults: Faults) -> str | None:
    if name in scenario.parameters:
        return _local_fault(scenario, use, name)
    if name in RATE_VARIABLES:
        return None if use.is_rate else f"only a rate can depend on '{name}'. Use parameters or traits here."
    if name in scenario.traits or name in LARVAL_VALUES:
        return _per_fish_fault(scenario, use, name, local, faults)
    if not faults.spares("traits") and not scenario.traits:
        faults.places.add(use.place)
        return None
    known = [*scenario.parameters, *scenario.traits, *(RATE_VARIABLES if use.is_rate else LARVAL_VALUES)]
    meant = {"length": "L", "t": "age", "age_days": "age"}.get(name, name) if use.is_rate else name
    cure = suggest(meant, known)
    return f"'{name}' is not a parameter. {cure if cure.startswith('Did') else 'Add it to [parameters].'}"


def _local_fault(scenario: Scenario, use: Use, name: str) -> str | None:
    """For a parameter that differs among patches."""
    if use.is_pelagic:
        return f"'{name}' differs among patches, and eggs and larvae are in none. {_OWN_PARAMETER}"
    if isinstance(use.section, Patch) and use.rule.varies_by == "patch":
        others = [other for other in use.section.parameters if not use.place.endswith(f".{other}")]
        if name in with_dependents(scenario.parameters, others):
            return f"'{name}' would have its general value here, not this patch's. Write the value out."
    elif use.rule.varies_by == "scenario":
        return f"cannot use '{name}', which differs among patches. {_OWN_PARAMETER}"
    return None


def _per_fish_fault(
    scenario: Scenario, use: Use, name: str, local: frozenset[str], faults: Faults
) -> str | None:
    if use.is_rate:
        return (
            f"a rate's formula is the same for every fish, so it cannot use '{name}'. Give the rate a random "
            f'effect on its log or logit scale, as in {{ formula = "…", intercept = "{name}" }}.'
        )
    if use.rule.varies_by != "fish":
        return f"is the same for every fish, so it cannot use '{name}'. Use a parameter."
    if name in scenario.traits:
        if use.is_pelagic and (differing := sorted(scenario.traits[name].names & local)):
            return (
                f"the trait '{name}' uses '{differing[0]}', which differs among patches, and eggs and larvae "
                "are in none. Give the trait a parameter of its own."
            )
        return None
    if use.is_pelagic:
        return f"'{name}' is known only once the larval stage is over. Use a parameter or a trait."
    larva = scenario.larva
    if not faults.spares("larva"):
        faults.places.add(use.place)
    elif not larva or (name == "larval_length" and not larva.growth):
        return f"'{name}' needs a section [{'larva.growth' if larva else 'larva'}]. Add one."
    elif larva.durations == "geometric":
        return f"'{name}' cannot be used with geometric larval durations. Make the duration a trait."
    return None
