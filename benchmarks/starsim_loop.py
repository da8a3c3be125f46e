"""The reef workload as a Starsim module."""

import numpy as np
import starsim as ss
from numpy_loops import POWER, P, asymptotes, daily_hazard
from workloads import REEF_DAYS, START_LENGTH, mean_outcome


class Males(ss.Module):
    def __init__(self, seed):
        super().__init__()
        self.rng, self.days = np.random.default_rng(seed), 0
        self.define_states(ss.FloatArr("limit"), ss.FloatArr("maturity"), ss.FloatArr("eggs", default=0))
        self.dies, self.nests = ss.bernoulli(p=0), ss.bernoulli(p=0)

    def init_post(self):
        super().init_post()
        fish = self.sim.people.auids
        asymptote = asymptotes(len(fish), self.rng)
        self.limit[fish], self.maturity[fish] = asymptote**POWER, P["a0"] + P["a1"] * asymptote

    def step(self):
        fish, age = self.sim.people.auids, self.ti + 0.5
        self.days += len(fish)
        limit = self.limit[fish]
        length = (limit + (START_LENGTH**POWER - limit) * np.exp(-P["k"] * age)) ** -P["n"]
        self.dies.set(p=-np.expm1(-daily_hazard(length)))
        dead = self.dies.rvs(fish)
        self.sim.people.request_death(fish[dead])
        mature = ~dead & (self.maturity[fish] <= age)
        if mature.any():
            fish, length = fish[mature], length[mature]
            self.nests.set(p=1 / (1 + np.exp(-(P["beta0"] + P["beta2"] / 2) - P["beta1"] * length)))
            nesting = self.nests.rvs(fish)
            clutch = P["theta"] / 4 * np.exp(P["gamma0"] + P["gamma2"] / 2 + P["gamma1"] * length[nesting])
            self.eggs[fish[nesting]] += clutch


def reef(count, seed):
    sim = ss.Sim(
        n_agents=count,
        modules=Males(seed),
        dt=ss.days(1),
        dur=ss.days(REEF_DAYS - 1),
        rand_seed=seed,
        verbose=0,
    )
    sim.run()
    males = next(module for module in sim.modules if isinstance(module, Males))
    return mean_outcome(males.days, males.eggs.raw[:count].astype(float))
