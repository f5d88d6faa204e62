"""Multi-tier network design for one product (Koç, Özceylan, Kesen, Çil and Mete, 2018) or many (Farias, 2016)."""

from scnd_lib.model import Model
from scnd_lib.models.flow import (
    check,
    cost_to_serve,
    evaluate,
    explain,
    formats,
    generate,
    generate_multi,
    instance,
    methods,
    plan,
    tables,
)

MODEL = Model(
    name="flow",
    summary="Which sites to open in a network of any number of tiers, and what flows between them.",
    settings=tables.FlowSettings,
    tables=tables.TABLES,
    check=check.check,
    build=instance.build,
    evaluate=evaluate.evaluate,
    write_plan=plan.write_plan,
    read_plan=plan.read_plan,
    plan_tables=tables.PLAN_TABLES,
    methods=methods.METHODS,
    tiny=generate.tiny,
    generators=(generate.FORWARD, generate_multi.MULTI),
    formats=formats.FORMATS,
    shortfalls=explain.shortfalls,
    explain=explain.explain,
    cost_to_serve=cost_to_serve.cost_to_serve,
)
