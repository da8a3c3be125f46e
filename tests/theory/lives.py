"""Invented life cycles that between them use every feature with an exact expectation."""

GROWTH = {"form": "von-bertalanffy", "start_length": 2, "max_length": 12, "rate_per_day": 0.01}
STEPPED = GROWTH | {"interval_days": 20}
NOISY = STEPPED | {"noise_sd": 0.9, "min_length": 2.5}
BY_SIZE = {"hazard": "0.04 / L", "per_days": 1}
BREEDING = {"maturity_days": 40.3, "probability": "logistic(L - 7)", "eggs": "3 * L^2"}
LARVAL_GROWTH = {"form": "exponential", "start_length": 2, "rate_per_day": "g"}
SEASONS = [0, 0, 0.5, 0.5, 1, 1, 2, 1, 0.5, 0.5, 0, 0]
SEASONAL = {
    "season": SEASONS,
    "start_date": "2003-03-20",
    "larva": {"duration_days": 20, "mortality": {"hazard": "0.01 + 0.03 * season", "per_days": 1}},
    "mortality": {"hazard": "0.02 / L + 0.004 * season", "per_days": 1},
    "reproduction": BREEDING | {"eggs": "(0.2 + season) * L^2"},
}
PATCHES = [{"name": "a", "share": 0.5, "m": 0.03}, {"name": "b", "share": 0.2, "m": 0.08, "area": 0.2}]
IN_PATCHES = {"parameters": {"m": 0.04}, "patches": PATCHES, "mortality": {"hazard": "m / L", "per_days": 1}}


def life(count=100_000, **keys):
    start = {"stage": "egg", "breeder_share": 0.5} | ({} if "supply" in keys else {"count": count})
    if supply := keys.get("supply"):
        keys["supply"] = supply | {"scale": count / 100_000}
    document = {
        "format": 1,
        "horizon_days": 400,
        "lambda_days": 30,
        "egg": {"duration_days": 2.3, "survival": 0.9},
        "larva": {"duration_days": 20, "survival": 0.7},
        "settlement": {"alpha": 0.2},
        "growth": GROWTH,
        "mortality": BY_SIZE,
        "reproduction": BREEDING,
    }
    document |= keys | {"start": start | keys.get("start", {})}
    return {key: value for key, value in document.items() if value is not None}


def staged(*stages, breeding=BREEDING):
    """The last stage breeds."""
    named = [{"name": f"stage {number}", **stage} for number, stage in enumerate(stages, 1)]
    return {"stages": [*named[:-1], {"reproduction": breeding, **named[-1]}], "reproduction": None}


def geometric(days, step):
    return {"duration_days": days, "durations": "geometric", "step_days": step}


FEATURES = {
    "plain": {},
    "half a day adrift": {"horizon_days": 75, "egg": {"duration_days": 2.5, "survival": 0.9}},
    "selection carries over": {
        "traits": {"g": {"distribution": "lognormal", "mean": 0.08, "sd": 0.02}},
        "larva": {
            "end_length": 10,
            "growth": LARVAL_GROWTH,
            "mortality": {"hazard": "0.3 / L", "per_days": 1},
        },
        "growth": GROWTH | {"start_length": "1 + 20 / larval_days", "rate_per_day": "g / 8"},
    },
    "geometric larvae": {"larva": geometric(15, 5) | {"mortality": {"hazard": "0.002 * age", "per_days": 1}}},
    "skipped larvae": {
        "start": {"stage": "arrival"},
        "traits": {"d": {"distribution": "uniform", "min": 10, "max": 40}},
        "larva": {"duration_days": "d", "mortality": {"hazard": 0.05, "per_days": 1}},
        "growth": GROWTH | {"start_length": "1 + larval_days / 5"},
    },
    "random effects": {
        "traits": {
            "frailty": {"mean": 0, "sd": 0.5},
            "charm": {"mean": 0, "sd": 0.8, "correlation": {"frailty": -0.6}},
            "tilt": {"mean": 0, "sd": 0.05, "min": -0.05},
        },
        "settlement": {"alpha": "0.3 * exp(frailty)"},
        "mortality": {"survival": {"formula": "logistic(0.3 * L)", "intercept": "-frailty"}, "per_days": 30},
        "reproduction": BREEDING
        | {
            "probability": {"formula": "logistic(L - 7)", "intercept": "charm"},
            "eggs": {"formula": "3 * L^2", "slope": "tilt"},
        },
    },
    "seasons": SEASONAL,
    "seasons and a supply": SEASONAL | {"supply": {"per_day": 2500, "days": 40, "lunar": {}}},
    "stepped growth": {"growth": STEPPED, "reproduction": BREEDING | {"maturity_length": 8}},
    "noisy growth and harvest": {
        "growth": NOISY,
        "reproduction": {"maturity_length": 8, "eggs": "L^2 * where(L > 10.3, 3, 1)", "interval_days": 30},
        "harvest": {"hazard": 2, "per_days": 365, "min_length": 6, "max_length": 9, "arrivals": 0.3},
    },
    "noisy stages": staged({"end_length": 6}, geometric(50, 10), {"duration_days": 150}) | {"growth": NOISY},
    "stages with their own growth": staged(
        {"end_length": 5},
        geometric(60, 15) | {"growth": {"form": "gompertz", "max_length": 9, "rate_per_day": 0.02}},
        {"duration_days": 120.4, "harvest": {"hazard": 1, "per_days": 100, "min_length": 9}},
        breeding={"maturity_length": 8.5, "maturity_days": 70, "eggs": "L^2", "interval_days": 7},
    ),
    "rates by age": staged({"duration_days": "d"}, {})
    | {
        "traits": {"d": {"distribution": "gamma", "mean": 60, "sd": 20}},
        "growth": None,
        "mortality": {"hazard": "where(age < 133, 0.002, 0.03)", "per_days": 1},
        "stages": [
            {"name": "young", "duration_days": "d"},
            {"name": "old", "reproduction": {"eggs": {"age_days": [50, 150], "values": [1, 9]}}},
        ],
    },
    "dispersal": IN_PATCHES | {"dispersal": {"matrix": [[0.3, 0.2], [0.1, 0.6]], "sources": "rows"}},
    "settlers in patches": IN_PATCHES | {"start": {"stage": "settled"}},
    "crowded cohorts": IN_PATCHES
    | {
        "supply": {"counts": [10_000, 50_000, 0, 40_000]},
        "settlement": {"alpha": 0.2, "beta": 1e-5},
        "density": {"alpha": 0.001, "beta": 1e-6},
    },
    "crowded stages": staged(
        {"duration_days": 30, "density": {"beta": 1e-6, "crowd": "stage"}},
        {"density": {"alpha": 0.002, "beta": 3e-7, "crowd": "all"}},
    )
    | {"supply": {"per_day": 2000, "days": 50}},
    "crowded fish that differ": {
        "traits": {"g": {"distribution": "uniform", "min": 0.06, "max": 0.1}},
        "larva": {"end_length": 10, "growth": LARVAL_GROWTH, "survival": 0.7},
        "settlement": {"alpha": "3 * g", "beta": 5e-5},
        "growth": GROWTH | {"rate_per_day": "g / 8"},
        "density": {"beta": 5e-7, "crowd": "all"},
    },
}
