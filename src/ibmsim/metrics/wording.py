"""What each metric means, in a few words."""

from ibmsim.scenario.model import Scenario


def labels(scenario: Scenario) -> dict[str, str]:
    period = "a year" if scenario.lambda_days == 365 else f"per {scenario.lambda_days:g} days"
    target = float(scenario.target_r0(scenario.values()))
    return {
        "egg_survival": "eggs that hatch",
        "larval_survival": "larvae that finish their stage",
        "settlement_survival": "arrivals that settle",
        "lep": "eggs per settler" + (", mean of patches" if len(scenario.patches) > 1 else ""),
        "lifetime_eggs": "eggs per arrival",
        "larval_survival_replacement": f"needed for R0 = {target:g}",
        "r0": "growth per generation",
        "lambda_c": "network persistence",
        "generation_days": "from egg to egg",
        "lambda": f"{'realised ' if scenario.population else ''}growth {period}",
        "lambda_stochastic": "a typical replicate's growth",
        "mean_life_days": "after settlement",
        "share_without_eggs": "settlers that never spawn",
        "lep_cv": "sd / mean of settlers' eggs",
        "final_abundance": "settled fish at the end",
        "extinction_risk": "replicates that died out",
        "fish_days": "simulated one by one",
    }
