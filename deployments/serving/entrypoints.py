"""The flows that Prefect imports to start a run: `purchase`, `backfill` and so on."""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from inspect import Signature
from typing import Any

from prefect import Flow
from prefect.client.schemas.objects import FlowRun, State

from deployments.serving.form import Form, parameters
from deployments.serving.plan_run import plan_form, run_plan
from deployments.serving.served_run import ServedRun, answer_to_serving
from deployments.serving.span_run import SPAN_FLOWS, run_span, span_form
from flows.simulate import SIMULATED_PLAN
from schemas.plans import PLANS


def plan_flow(plan: str) -> Flow[..., Any]:
    return _flow(plan, PLANS[plan], plan_form(plan), partial(run_plan, plan))


def served_flows(plans: Sequence[str]) -> list[Flow[..., Any]]:
    spans = SPAN_FLOWS if SIMULATED_PLAN in plans else ["backfill"]
    return [*map(plan_flow, plans), *map(_span_flow, spans)]


def _span_flow(name: str) -> Flow[..., Any]:
    return _flow(name, SPAN_FLOWS[name], span_form(name), partial(run_span, name))


def __getattr__(name: str) -> Flow[..., Any]:
    if (plan := name.replace("_", "-")) in PLANS:
        return plan_flow(plan)
    if name in SPAN_FLOWS:
        return _span_flow(name)
    raise AttributeError(name)


def _flow(
    name: str, about: str, form: Form, run: Callable[[dict[str, Any]], State[Any]]
) -> Flow[..., Any]:
    def served(**answers: Any) -> State[Any]:
        answer_to_serving()
        try:
            state = run(answers)
        except Exception as error:
            print(f"A {name} run failed: {error}", file=sys.stderr)
            raise
        print(state.message, file=sys.stderr)  # Which reaches the terminal or journal of `serve`.
        return state

    served.__name__ = served.__qualname__ = name.replace("-", "_")
    served.__signature__ = Signature(parameters(form))  # type: ignore[attr-defined]
    served.__annotations__ = form
    return Flow(
        served,
        name=name,
        description=f"{about}.",
        validate_parameters=False,  # The run does, so that a fault is explained and reported.
        persist_result=False,
        retries=0,  # Whatever the user's default for flows: the steps have their own.
        on_crashed=[_report_crash],
    )


def _report_crash(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    body = f"{state.message}\nThe last published plan is whole. Retry the run, or start another."
    ServedRun.of(flow_run).notify(f"A {flow.name} run crashed", body)
