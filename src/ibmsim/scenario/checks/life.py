"""Keys that need or exclude one another, in the stages of life."""

from ibmsim.scenario.checks.walk import Parts, given
from ibmsim.scenario.faults import Faults
from ibmsim.scenario.life import Growth, Harvest, Mortality, Pelagic, Stage, Timed
from ibmsim.scenario.model import PROCESSES
from ibmsim.scenario.rates import Rate

GROWTH_KEYS = {
    "richards": ("max_length", "rate_per_day", "shape"),
    "von-bertalanffy": ("max_length", "rate_per_day"),
    "gompertz": ("max_length", "rate_per_day"),
    "exponential": ("rate_per_day",),
    "constant": (),
}


def check_sections(parts: Parts, faults: Faults) -> None:
    """What each section can tell by itself."""
    for place, section in parts.sections:
        if not isinstance(section, Growth | Mortality | Harvest | Timed) or not faults.spares(place):
            continue
        if isinstance(section, Growth):
            _check_growth(place, section, faults)
        elif isinstance(section, Timed):
            _check_ending(place, section, faults)
        elif isinstance(section, Harvest):
            if given(section, "hazard") and not section.per_days:
                faults.add(
                    f"{place}.per_days", "is missing. Give the days that the hazard is for, such as 365."
                )
            for key in (
                () if given(section, "hazard") else given(section, "per_days", "min_length", "max_length")
            ):
                faults.add(f"{place}.{key}", "applies only to a hazard of fishing. Add hazard, or remove it.")
        elif len(given(section, "hazard", "survival")) != 1:
            has = "both a hazard and a survival" if section.hazard else "no rate"
            faults.add(place, f"has {has}. Give one: hazard (an instantaneous rate) or survival (a share).")
        if isinstance(section, Pelagic):
            _check_pelagic(place, section, faults)


def _check_growth(place: str, growth: Growth, faults: Faults) -> None:
    for key in GROWTH_KEYS["richards"]:
        if key in GROWTH_KEYS[growth.form] and not given(growth, key):
            faults.add(f"{place}.{key}", f"is missing, and {growth.form} growth needs it. Add it.")
        elif key not in GROWTH_KEYS[growth.form] and given(growth, key):
            faults.add(
                f"{place}.{key}", f"is no part of {growth.form} growth. Remove it, or change the form."
            )
    for key in ("interval_days", "min_length") if growth.noise_sd else ():
        if not given(growth, key):
            faults.add(f"{place}.{key}", "is missing, and noisy growth needs it. Add it.")
    if growth.min_length and not growth.noise_sd:
        faults.add(f"{place}.min_length", "applies only to noisy growth. Add noise_sd, or remove it.")


def _check_ending(place: str, stage: Timed, faults: Faults) -> None:
    for key in ("duration_days", "step_days") if stage.durations == "geometric" else ():
        if not given(stage, key):
            faults.add(f"{place}.{key}", "is missing, and geometric durations need it. Add it.")


def _check_pelagic(place: str, stage: Pelagic, faults: Faults) -> None:
    if not (stage.duration_days or stage.end_length or stage.durations == "geometric"):
        faults.add(f"{place}.duration_days", "is missing. Give it, or an end_length.")
    if stage.survival and stage.mortality:
        faults.add(place, f"has both survival and [{place}.mortality]. Keep one.")
    if stage.survival and stage.durations == "geometric":
        faults.add(f"{place}.survival", f"is ambiguous for geometric durations. Give [{place}.mortality].")
    if stage.end_length and stage.durations == "geometric":
        faults.add(f"{place}.end_length", "cannot end a geometric stage before settlement. Remove it.")
    if not stage.growth:
        for at in _needing_length(place, stage, {"mortality": f"{place}.mortality"}):
            faults.add(at, f"needs a length, and this stage has none. Add [{place}.growth].")
        return
    if not stage.growth.start_length:
        faults.add(f"{place}.growth.start_length", "is missing. Give the length on entering the stage.")
    for key in given(stage.growth, "interval_days", "noise_sd"):
        faults.add(f"{place}.growth.{key}", "growth before settlement is continuous. Remove this key.")


def _needing_length(place: str, stage: Pelagic | Stage, processes: dict[str, str]) -> list[str]:
    found = [f"{place}.end_length"] if stage.end_length else []
    for process, at in processes.items():
        for key, value in getattr(stage, process) or ():
            if value.by == "L" if isinstance(value, Rate) else value and key.endswith("_length"):
                found.append(f"{at}.{key}")
    return found


def check_stages(parts: Parts, faults: Faults) -> None:
    """How the settled stages fit together."""
    scenario, stages = parts.scenario, parts.stages()
    if not faults.spares("stages", "growth"):
        return
    for process in PROCESSES:
        if (
            scenario.stages
            and getattr(scenario, process)
            and all(getattr(s, process) for s in scenario.stages)
        ):
            faults.add(process, f"is never used, because every stage has its own {process}. Remove it.")
    first = stages[0][1]
    if first.growth and not first.growth.start_length:
        faults.add(f"{parts.place(first.growth)}.start_length", "is missing. Give the length at settlement.")
    for place, stage in stages:
        if stage is not stages[-1][1] and not (stage.duration_days or stage.end_length):
            faults.add(
                place, "never ends, so no fish reaches the next stage. Give duration_days or end_length."
            )
        if not first.growth:
            places = {key: parts.place(getattr(stage, key)) for key in PROCESSES if getattr(stage, key)}
            grows = [places.pop("growth")] if stage.growth else []
            home = f"the stage '{first.name}' a growth section" if scenario.stages else "a section [growth]"
            for at in grows + _needing_length(place, stage, places):
                faults.add(at, f"needs a length, and settlers have none. Give {home}, with a start_length.")
            continue
        if stage.end_length and not stage.growth:
            faults.add(
                f"{place}.end_length", "cannot be reached without growth. Give this stage a growth section."
            )
        if stage.growth and stage.growth is not first.growth and stage.growth.start_length:
            faults.add(
                f"{parts.place(stage.growth)}.start_length",
                "is never used: fish carry on from the length that they have reached. Remove it.",
            )
    for _, stage in stages[1:]:
        if stage.harvest and stage.harvest is not first.harvest and given(stage.harvest, "arrivals"):
            faults.add(
                f"{parts.place(stage.harvest)}.arrivals",
                f"is never used. Move it to the harvest of the first stage, '{first.name}'.",
            )
