"""One expectation for each rule of a table."""

from typing import Any

from great_expectations import ExpectationSuite
from great_expectations import expectations as gxe

from scnd_lib.tables.rules import Rule, rules
from scnd_lib.tables.schema import Table


def expectation(table: Table, rule: Rule) -> gxe.Expectation:
    column = table.column(rule.column)
    shared: dict[str, Any] = {"column": rule.subject, "meta": {"kind": rule.kind, "column": rule.column}}
    if rule.kind == "filled":
        return gxe.ExpectColumnValuesToNotBeNull(**shared, description=f"Every row has a {column.name}.")
    if rule.kind == "unique":
        return gxe.ExpectColumnValuesToBeUnique(**shared, description=f"No two rows share {', '.join(table.key)}.")
    if rule.kind == "choice":
        return gxe.ExpectColumnValuesToBeInSet(**shared, value_set=list(column.choices))
    if rule.kind == "range":
        return gxe.ExpectColumnValuesToBeBetween(
            **shared,
            min_value=column.minimum,
            max_value=column.maximum,
            strict_min=column.excludes_minimum,
            strict_max=column.excludes_maximum,
        )
    return gxe.ExpectColumnValuesToBeNull(**shared, description=f"Every {column.name} is {column.expected}.")


def suite(name: str, table: Table) -> ExpectationSuite:
    return ExpectationSuite(name, expectations=[expectation(table, rule) for rule in rules(table)])
