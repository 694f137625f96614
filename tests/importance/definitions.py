"""The importance measures straight from their definitions, by listing every history of the other components."""

from copy import copy, deepcopy
from math import fsum, inf

import numpy as np

from tests.mission.enumeration import NEVER, Histories, fates, weathers


class Definitions:
    def __init__(self, data, completed=0):
        self.data, self.completed = data, completed
        self.phases = data["missions"]["mission"]["phases"]
        self.histories = Histories(data, self.phases)
        self.failures = [self.mean(entry + within) for _, entry, within in self.flown(self.histories)]
        self.risk, self.survival = self.risk_of([(1, self.histories)])

    def mean(self, values):
        return fsum(self.histories.chance * values)

    def forced(self, name, mode, when):
        histories = copy(self.histories)
        count = len(histories.chance)
        histories.mode = histories.mode | {name: np.full(count, str(mode))}
        histories.when = histories.when | {name: np.full(count, when)}
        return histories

    def fails(self, histories, number, boundary, present=()):
        return histories.holds(self.data["tasks"][self.phases[number]["task"]]["fails"], boundary, present)

    def flown(self, histories, phases=None):
        """For each phase and history: the chance of reaching it, of failing on entry, and of failing within it."""
        reached = np.ones(len(histories.chance))
        for number, phase in enumerate(phases or self.phases):
            entry = self.fails(histories, number, number)
            ends = [
                (chance, self.fails(histories, number, number + 1, on)) for on, chance in weathers(self.data, phase)
            ]
            yield reached, reached * entry, reached * ~entry * sum(chance * end for chance, end in ends)
            reached = reached * ~entry * sum(chance * ~end for chance, end in ends)
        self.last_reached = reached

    def risk_of(self, mixture, phases=None):
        failure = success = 0.0
        for weight, histories in mixture:
            steps = list(self.flown(histories, phases))[self.completed :]
            failure += weight * fsum(self.mean(entry + within) for _, entry, within in steps)
            success += weight * self.mean(self.last_reached)
        return (failure / (failure + success) if failure + success else None), failure + success

    def critical(self, name, mode, when, number):
        """The phase fails, on entry or within, if the component fails `when`, and does not fail so if it works."""
        failed, sound = self.forced(name, mode, when), self.forced(name, None, NEVER)
        if when == number + 1:
            reached = list(self.flown(sound))[number][0] * ~self.fails(sound, number, number)
            return fsum(
                chance
                * self.mean(reached * self.fails(failed, number, when, on) * ~self.fails(sound, number, when, on))
                for on, chance in weathers(self.data, self.phases[number])
            )
        # Both flights meet the same weather.
        both, only = np.ones(len(failed.chance)), np.zeros(len(failed.chance))
        for earlier in range(number):
            next_both = next_only = 0
            for on, chance in weathers(self.data, self.phases[earlier]):
                first, second = (
                    ~self.fails(each, earlier, earlier) & ~self.fails(each, earlier, earlier + 1, on)
                    for each in (failed, sound)
                )
                next_both = next_both + chance * both * first * second
                next_only = next_only + chance * first * (only + both * ~second)
            both, only = next_both, next_only
        return self.mean(self.fails(failed, number, number) * (only + both * ~self.fails(sound, number, number)))

    def component(self, name):
        component = self.data["components"][name]
        modes = list(component.get("modes", [None]))
        result = self.of_modes(name, modes, [(None, NEVER, 1)])
        if "modes" in component:
            result["modes"] = {}
            for mode in modes:
                without = deepcopy(component)
                without["modes"][mode] = {}
                result["modes"][mode] = self.of_modes(name, [mode], fates(without, self.phases))
        return result

    def of_modes(self, name, modes, fates_if_sound):
        own = fates(self.data["components"][name], self.phases)
        chance = {(mode, when): p for mode, when, p in own}

        def weights(when):
            in_cell = [chance.get((mode, when), 0) for mode in modes]
            ever = [sum(p for each, _, p in own if each == mode) for mode in modes]
            found = next(each for each in (in_cell, ever, [1] * len(modes)) if any(each))
            return {mode: weight / sum(found) for mode, weight in zip(modes, found, strict=True)}

        survival = self.risk_of([(1, self.forced(name, None, NEVER))])[1]
        parts = []
        for j in range(self.completed, len(self.phases)):
            critical = {mode: self.critical(name, mode, j + 1, j) for mode in modes}
            birnbaum = fsum(critical[mode] * weight for mode, weight in weights(j + 1).items())
            within = fsum(critical[mode] * chance.get((mode, j + 1), 0) for mode in modes)
            entry = fsum(p * self.critical(name, mode, k, j) for mode, k, p in own if mode in modes and k <= j)
            parts.append((birnbaum / survival if survival else 0, within, entry))
        first = self.completed + 1 if self.completed else 0
        working = fsum(p for _, when, p in own if when >= first)
        failed = [fate for fate in own if fate[1] < first] + [
            (m, first, working * w) for m, w in weights(first).items()
        ]
        risks = [
            self.risk_of([(p, self.forced(name, mode, when)) for mode, when, p in each])[0]
            for each in (failed, fates_if_sound)
        ]
        return self.measures(parts, *risks)

    def factor(self, name):
        parts = []
        for j, (reached, entry, _) in list(enumerate(self.flown(self.histories)))[self.completed :]:
            options = weathers(self.data, self.phases[j])
            critical = fsum(
                chance
                * self.mean(
                    (reached - entry)
                    * self.fails(self.histories, j, j + 1, {*on, name})
                    * ~self.fails(self.histories, j, j + 1, set(on) - {name})
                )
                for on, chance in options
            )
            parts.append((critical / self.survival, critical * fsum(p for on, p in options if name in on), 0))
        risks = []
        for state in (1, 0):
            ahead = [phase | {"factors": phase.get("factors", {}) | {name: state}} for phase in self.phases]
            phases = self.phases[: self.completed] + ahead[self.completed :]
            risks.append(self.risk_of([(1, self.histories)], phases)[0])
        return self.measures(parts, *risks)

    def measures(self, parts, if_failed, if_sound):
        failures = self.failures[self.completed :]
        phases = [
            {"birnbaum": birnbaum, "in_phase": share(within, failure), "transition": share(entry, failure)}
            for (birnbaum, within, entry), failure in zip(parts, failures, strict=True)
        ]
        return {
            "mission": share(fsum(within + entry for _, within, entry in parts), fsum(failures)),
            "phases": [{"birnbaum": 0, "in_phase": 0, "transition": 0}] * self.completed + phases,
            "raw": ratio(if_failed, self.risk),
            "rrw": None if if_sound is None else ratio(self.risk, if_sound),
            "fussell_vesely": None if if_sound is None else share(self.risk - if_sound, self.risk),
        }


def share(part, whole):
    return part / whole if whole else 0


def ratio(risk, to):
    return risk / to if to else inf if risk else 1
