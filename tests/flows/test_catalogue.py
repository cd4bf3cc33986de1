import pytest

from deployments.samples.catalogue import SAMPLES
from flows.catalogue import flow_of
from schemas.catalogue import SCHEMAS
from schemas.plans import PLANS
from tasks.plans.catalogue import plan_named


def test_every_layer_lists_the_same_plans():
    assert [schema.name for schema in SCHEMAS] == list(SAMPLES) == list(PLANS)


@pytest.mark.parametrize("plan", PLANS)
def test_a_name_leads_to_that_plans_own_declaration_and_flow(plan):
    assert plan_named(plan).schema.name == flow_of(plan).run.name == plan
