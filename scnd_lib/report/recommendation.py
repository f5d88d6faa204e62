"""The first screen of a report: what to do, what it saves, and how sure that is."""

from collections.abc import Sequence

from scnd_lib.analysis.changes import Changes, saving, sizes
from scnd_lib.analysis.study import NEGLIGIBLE_PCT, Study
from scnd_lib.baseline import GIVEN_FLOWS
from scnd_lib.report.blocks import NOTHING, Block, Bullets, Paragraph, Section, Tiles, count, money, percent
from scnd_lib.result import Result
from scnd_lib.sites import listing
from scnd_lib.stopping import OPTIMAL_GAP_PCT

MAX_CAUSES = 12


def recommendation(study: Study) -> list[Block]:
    plan = study.proposed
    if plan.cost is None:
        return [*_no_plan(study), *_about_today(study)]
    return [Paragraph(headline(study), "lead"), _tiles(study), *_steps(study), *_about_today(study)]


def against_today(study: Study) -> list[str]:
    """The recommendation as lines for a terminal."""
    lines = [headline(study)]
    blocks: list[Paragraph | Bullets] = [*_steps(study), *_about_today(study)]
    for block in blocks:
        lines += [f"  {item}" for item in block.items] if isinstance(block, Bullets) else [block.text]
    return lines


def headline(study: Study) -> str:
    """For a study with a plan."""
    plan, today, changes = study.proposed, study.priced_today, study.changes
    if today is None or changes is None:
        is_open = plan.sites["open"]
        counts = [count((is_open & (plan.sites["tier"] == tier)).sum(), f"{tier} site") for tier in study.design_tiers]
        return f"Run the network with {_joined(counts)}, at a total cost of {money(plan.cost)}."
    amount, share = saving(today, plan)
    size = money(abs(amount), today.cost) + (f" ({percent(abs(share), 1 if abs(share) >= 1 else 2)})" if share else "")
    if study.is_today_better:
        return f"Keep today's network. The best plan found costs {size} more."
    moves = [
        f"{verb} {count(len(ids), 'site')}"
        for verb, ids in (("open", changes.opened), ("close", changes.closed))
        if ids
    ]
    is_level = abs(share or amount) < NEGLIGIBLE_PCT
    if not moves and is_level and today.status != "infeasible":
        return "Keep today's network: no cheaper one was found."
    action = _joined(moves).capitalize() if moves else "Keep today's sites and change the flows"
    if is_level:
        return f"{action}, at the same cost as today."
    if amount > 0:
        return f"{action} to save {size} against today."
    return f"{action}. That costs {size} more than today's network, which breaks some of the rules."


def proven_gap(plan: Result) -> str:
    if plan.cost is None or plan.lower_bound is None:
        return "The plan meets every rule, but its method proves nothing about how much cheaper another could be."
    if plan.status == "optimal":
        return (
            f"This plan is proven to be the best: with these data, no other is cheaper by more than {OPTIMAL_GAP_PCT}%."
        )
    gap = "" if plan.gap_pct is None else f", a proven gap of {percent(plan.gap_pct)}"
    return (
        f"With these data, no plan can cost less than {money(plan.lower_bound)}. So a better plan, if there is one, "
        f"saves at most a further {money(plan.cost - plan.lower_bound, plan.cost)}{gap}."
    )


def since_last_run(study: Study) -> list[Section]:
    previous, plan = study.previous, study.proposed
    if previous is None or plan.cost is None:
        return []
    changes = Changes.between(study.dataset, previous, plan)
    lead = (
        "The recommended sites have changed." if changes.opened or changes.closed else "The same sites are recommended."
    )
    items = [
        f"{text}: {listing(map(study.label, ids))}."
        for text, ids in (("Now open", changes.opened), ("No longer open", changes.closed))
        if ids
    ]
    items.append(f"The cost was {money(previous.cost)} with the last run's data, and is now {money(plan.cost)}.")
    items.append(_moved(changes))
    verdict = plan.message.partition("\n")[0]
    return [Section("Since the last run", [Paragraph(f"{lead} This run {verdict}."), Bullets(items)])]


def _joined(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _tiles(study: Study) -> Tiles:
    plan, today = study.proposed, study.priced_today
    one_off = plan.costs.get("opening", 0) + plan.costs.get("closing", 0)
    tiles = [
        (
            f"{study.plan_name} cost",
            money(plan.cost),
            f"with {money(one_off)} to open and close sites" if one_off else "of the plan shown below",
        )
    ]
    if today:
        amount, share = saving(today, plan)
        source = "today's flows, as given" if today.method == GIVEN_FLOWS else "today's sites, with the best flows"
        tiles.insert(0, ("Today's cost", money(today.cost), source))
        tiles.append(
            (
                "Saving" if round(amount, 2) >= 0 else "Extra cost",
                money(abs(amount), today.cost) if round(amount, 2) else "None",
                f"{percent(share and abs(share))} of today's cost",
            )
        )
    else:
        customers = study.customers
        tiles.append(
            (
                "Customers served",
                f"{len(customers):,}",
                f"{money(customers['quantity'].sum()).removesuffix('.00')} units",
            )
        )
    if plan.cost is None or plan.lower_bound is None:
        certainty = (NOTHING, "the method gives no bound")
    elif plan.status == "optimal":
        certainty = ("Optimal", f"proven within {OPTIMAL_GAP_PCT}%")
    else:
        certainty = (percent(plan.gap_pct), f"at most {money(plan.cost - plan.lower_bound, plan.cost)} is left to save")
    return Tiles([*tiles, ("Proven gap", *certainty)])


def _steps(study: Study) -> list[Bullets]:
    sites, steps = study.sites, []
    is_open = sites.index.isin(study.proposed.sites["id"][study.proposed.sites["open"]])
    choices = (
        {"Open": sites["change"] == "open", "Close": sites["change"] == "close"} if study.today else {"Use": is_open}
    )
    for verb, rows in choices.items():
        by_tier = ((tier, sites["label"][rows & (sites["tier"] == tier)]) for tier in study.design_tiers)
        steps += [
            f"{verb} {count(len(names), f'{tier} site')}: {listing(names)}." for tier, names in by_tier if len(names)
        ]
    if study.priced_today and (sizes_today := sizes(study.priced_today)):
        resized = {site: size for site, size in sizes(study.proposed).items() if sizes_today.get(site, size) != size}
        if texts := [f"{study.label(site)} from {sizes_today[site]} to {size}" for site, size in resized.items()]:
            steps.append(f"Resize {listing(texts)}.")
    if study.changes and len(study.changes.moved):
        steps.append(_moved(study.changes))
    return [Bullets(steps)] if steps and not study.is_today_better else []


def _moved(changes: Changes) -> str:
    if changes.moved.empty:
        return "No customer moves to another site."
    verb = "moves" if len(changes.moved) == 1 else "move"
    return f"{len(changes.moved):,} of {count(changes.num_customers, 'customer')} {verb} to another site."


def causes(result: Result) -> Bullets:
    lines = result.message.splitlines()
    more = [f"and {len(lines) - MAX_CAUSES:,} more, in its result.json"] * (len(lines) > MAX_CAUSES)
    return Bullets([*lines[:MAX_CAUSES], *more])


def _no_plan(study: Study) -> list[Block]:
    text = {
        "infeasible": "No network can meet all the requirements as they stand. This is what is in the way:",
        "no_solution": "No plan was found within the limits, though there may be one. Try a longer time limit.",
    }.get(study.proposed.status, "There is no plan, because the solve failed:")
    blocks: list[Block] = [Paragraph(text, "alert"), causes(study.proposed)]
    if working := [variant.result.scenario for variant in study.variants if variant.result.cost is not None]:
        blocks.append(Paragraph(f"These scenarios do have a plan: {listing(working)}."))
    return blocks


def _about_today(study: Study) -> list[Paragraph | Bullets]:
    today = study.today
    if today is None or today.status == "optimal":
        return []
    if today.status == "feasible":
        if today.method == GIVEN_FLOWS:
            return []
        floor = "" if today.lower_bound is None else f", though not below {money(today.lower_bound)}"
        return [Paragraph(f"Better flows through today's sites may lower today's cost{floor}.", "note")]
    if today.cost is not None and study.proposed.cost is None:
        text = f"Today's network costs {money(today.cost)}, and breaks these rules:"
    elif today.cost is not None:
        text = "Today's network breaks these rules, so the two costs are not like for like:"
    elif today.status == "infeasible":
        text = "Today's network cannot meet demand, so there is no saving to state:"
    else:
        text = "Today's network could not be priced, so there is no saving to state:"
    return [Paragraph(text, "alert"), causes(today)]
