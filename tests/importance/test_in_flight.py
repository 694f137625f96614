"""The explanation's backward pass, against assessing each changed situation afresh."""

from random import Random

import pytest

from phasewise.decision.advice import advise
from phasewise.decision.options import Alternatives, OpenCandidate
from phasewise.decision.ranking import Ranking
from phasewise.diagram.compiler import compile_model
from phasewise.evidence.situation import ComponentReport, FlownPhase, Situation
from phasewise.formats.reader import model_from_mapping
from phasewise.importance.explanation import Explainer
from phasewise.mission.assessor import Assessor
from phasewise.model.elements import Mission, Phase
from tests.mission.random_models import modular_model, random_model


@pytest.mark.parametrize("seed", range(60))
def test_drivers_and_critical_failures_are_those_of_a_fresh_assessment(seed):
    random = Random(seed)
    library = compile_model(model_from_mapping(modular_model(seed) if seed % 3 else random_model(seed, components=5)))
    model, now = library.model, 5400.0
    tasks = list(model.tasks)
    flown = tuple(FlownPhase(random.choice(tasks), start) for start in (0.0, 1800.0))
    reports = {name: ComponentReport(random.choice([900.0, now])) for name in model.components if random.random() < 0.3}
    if model.gates and seed % 2:
        reports[random.choice(list(model.gates))] = ComponentReport(failed_by=2700.0)
    plans = [tuple(Phase(random.choice(tasks), 1800.0) for _ in range(count)) for count in (1, 3)]
    candidates = [OpenCandidate(Mission(f"m{n}", plan, 1 + n / 7), True, plan) for n, plan in enumerate(plans)]
    alternatives, situation = Alternatives(candidates, Ranking(0.9)), Situation(now, flown, reports)
    assessor, explainer = Assessor(library), Explainer(library)

    def changed(name, report):
        return Situation(now, flown, reports | {name: report})

    for plan, explained in zip(plans, explainer.explain(situation, plans), strict=True):
        shares = {driver.name: driver.share for driver in explained.drivers}
        for name in model.components if explained.risk.failure else ():
            [sound] = assessor.assess(changed(name, ComponentReport(now, 0.0)), [plan]).risks
            assert shares.get(name, 0) == pytest.approx(max(1 - sound.failure / explained.risk.failure, 0), abs=1e-6)
    for after in explainer.after_each_failure(situation, alternatives):
        report = ComponentReport(reports.get(after.component, ComponentReport()).working_at, failed_by=now)
        advice = advise(assessor, assessor.belief(changed(after.component, report)), alternatives)
        [named] = [option for option in advice.candidates if option.name == after.option]
        assert (after.failure, *named.merit) == pytest.approx(
            (advice.best.merit.failure, *advice.best.merit), 1e-8, 1e-12
        )
