"""The phrases that a reentry's table and plot share."""

from collections.abc import Iterator

from asop_service.schema.reentry import ReentryResult


def unit_for(days: float) -> tuple[str, float]:
    """The unit that suits a span, and its length in days."""
    return ("hours", 1 / 24) if days < 2 else ("days", 1.0) if days < 730 else ("years", 365.25)


def span(days: float) -> str:
    name, length = unit_for(days)
    return f"{days / length:.1f} {name}"


def title(result: ReentryResult) -> str:
    """Whose orbit it is, if that is known."""
    names = result.final.name, result.final.object_id, result.final.catalog_number
    return "".join(c if c.isprintable() else "?" for c in "  ".join(str(name)[:80] for name in names if name))


def headline(result: ReentryResult) -> str:
    if result.epoch is None or result.lifetime_days is None:
        return f"No reentry by {str(result.final.epoch)[:16]} {result.time_scale}."
    return f"Reentry at {result.epoch[:16]} {result.time_scale}, after {span(result.lifetime_days)}."


def rule_verdicts(result: ReentryResult) -> Iterator[tuple[str, str]]:
    for name, rule in ("5-year rule", result.disposal.five_year), ("25-year rule", result.disposal.twenty_five_year):
        met = "met" if rule.met_across_window else "met, but not across the window"
        yield name, "undecided" if rule.met is None else met if rule.met else "not met"
