"""Location with pooled safety stock and joint replenishment (Balçık, 2003)."""

from scnd_lib.model import Model
from scnd_lib.models.inventory import check, evaluate, generate, instance, limits, methods, plan, tables

MODEL = Model(
    name="inventory",
    summary="Where to put distribution centres when safety stock pools and items are replenished jointly.",
    settings=tables.InventorySettings,
    tables=tables.TABLES,
    check=check.check,
    build=instance.build,
    evaluate=evaluate.evaluate,
    write_plan=plan.write_plan,
    read_plan=plan.read_plan,
    plan_tables=tables.PLAN_TABLES,
    methods=methods.METHODS,
    tiny=generate.tiny,
    generators=(generate.INVENTORY,),
    shortfalls=limits.shortfalls,
    explain=limits.explain,
    cost_to_serve=evaluate.cost_to_serve,
)
