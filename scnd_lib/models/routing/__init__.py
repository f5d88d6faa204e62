"""Location, inventory and routing, as in a regional blood supply (Yegül, 2016)."""

from scnd_lib.model import Model
from scnd_lib.models.routing import check, evaluate, explain, formats, generate, instance, methods, plan_tables, tables

MODEL = Model(
    name="routing",
    summary="Which centres to open and how large, what they stock, and the vehicle routes that leave them.",
    settings=tables.RoutingSettings,
    tables=tables.TABLES,
    check=check.check,
    build=instance.build,
    evaluate=evaluate.evaluate,
    write_plan=plan_tables.write_plan,
    read_plan=plan_tables.read_plan,
    plan_tables=tables.PLAN_TABLES,
    methods=methods.METHODS,
    tiny=generate.tiny,
    generators=(generate.BLOOD,),
    formats=(formats.PRODHON,),
    shortfalls=explain.shortfalls,
    explain=explain.explain,
    cost_to_serve=explain.cost_to_serve,
)
