"""The parts of `out/decision`, made from the engine's numbers and the state."""

from collections.abc import Mapping, Sequence

from phasewise.decision.options import LaterDiversion, RatedOption
from phasewise.decision.ranking import Ranking
from phasewise.evidence.situation import ComponentReport
from phasewise_daemon.core.decision import Failed, Option, Plan
from phasewise_daemon.core.health import Health, Silent


def option_of(rated: RatedOption, ranking: Ranking) -> Option:
    mission, risk, merit = rated.candidate.mission, rated.risk, rated.merit
    option: Option = {
        "name": mission.name,
        "kind": "route" if rated.candidate.is_route else "diversion",
        "value": mission.value,
        "failure": None,
        "degraded": None,
        "success": None,
        "score": None,
        "acceptable": None,
        "phases": [{"task": phase.task, "duration": phase.duration} for phase in rated.phases],
    }
    if rated.candidate.is_route and mission.from_tasks is not None:
        option["diverting"] = True
    if rated.at_means:
        option["at_mean_durations"] = True
    if mission.note:
        option["note"] = mission.note
    if risk is None or merit is None:
        option["pending"] = True
        return option
    option["failure"], option["degraded"], option["success"] = risk.failure, risk.degraded, risk.success
    option["score"], option["acceptable"] = ranking.score(merit), ranking.is_acceptable(risk.failure)
    if not risk.exact:
        option["exact"], option["failure_lower"] = False, risk.failure_lower
    if (objectives := rated.objectives) is not None:
        option["objectives"] = {
            "count": objectives.count,
            "needs": objectives.needs,
            "met": objectives.met,
            "expected_value": objectives.expected_value,
            "valued": [
                {"phase": each.phase, "task": each.task, "value": each.value, "earned": each.earned}
                for each in objectives.valued
            ],
            "exact": objectives.exact,
        }
    return option


def plan_of(rated: RatedOption, ranking: Ranking) -> Plan:
    name, merit = rated.candidate.mission.name, rated.merit
    plan: Plan = {
        "route": name,
        "after": None,
        "in": None,
        "divert_to": None,
        "failure": merit and merit.failure,
        "score": merit and ranking.score(merit),
    }
    if isinstance(rated.name, LaterDiversion):
        plan["after"], plan["in"], plan["divert_to"] = rated.after, rated.starts_in, rated.name.divert_to
    elif not rated.candidate.is_route:
        plan["route"], plan["in"], plan["divert_to"] = None, 0, name
    if rated.risk and not rated.risk.exact:
        plan["exact"] = False
    if rated.at_means:
        plan["at_mean_durations"] = True
    return plan


def failures_of(health: Health, reports: Mapping[str, ComponentReport], silent: Sequence[Silent]) -> list[Failed]:
    """The components and gates that count as failed, the latest first."""
    failed: list[Failed] = []
    for name, heard in health.failed.items():
        failed.append({"name": name, "mode": reports[name].mode, "silent": False})
        if heard.evidence:
            failed[-1]["evidence"] = heard.evidence
    failed += [
        {"name": each.name, "mode": reports[each.name].mode, "silent": True} for each in silent if each.counts_as_failed
    ]
    return sorted(failed, key=lambda each: (-(reports[each["name"]].failed_by or 0.0), each["name"]))
