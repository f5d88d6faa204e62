"""Production with defects, rework and scrap on a common cycle (Najafi, Ghodratnama and Pasandideh, 2017)."""

from scnd_lib.model import Model
from scnd_lib.models.production import check, evaluate, explain, generate, instance, methods, plan, tables

MODEL = Model(
    name="production",
    summary="How much of each product each plant makes, with defects, rework and scrap, and how it reaches customers.",
    settings=tables.ProductionSettings,
    tables=tables.TABLES,
    check=check.check,
    build=instance.build,
    evaluate=evaluate.evaluate,
    write_plan=plan.write_plan,
    read_plan=plan.read_plan,
    plan_tables=tables.PLAN_TABLES,
    methods=methods.METHODS,
    tiny=generate.tiny,
    generators=(generate.PRODUCTION,),
    shortfalls=explain.shortfalls,
    explain=explain.explain,
    cost_to_serve=evaluate.cost_to_serve,
)
