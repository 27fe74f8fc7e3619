"""How verdicts and certificates show themselves in a notebook. Every id stays text."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

_MOST_IDS = 8
_MOST_ROWS = 60
_UNITS = "Flows are in the unit of the readings, which is m³/s for an EPANET network."


def block(*parts: str) -> str:
    """Wrap HTML so that a notebook does not take the $ of an id for the start of a formula."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def paragraph(text: str, lead: str = "") -> str:
    """Text after a lead in bold.

    >>> paragraph("<b> leaks", "Found.")
    '<p><strong>Found.</strong> &lt;b&gt; leaks</p>'
    """
    return f"<p>{lead and f'<strong>{escape(lead)}</strong> '}{escape(text)}</p>"


def table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """The first rows of a table, and how many more there are."""

    def cell(tag: str, content: object) -> str:
        lines = escape(str(content)).split("\n")  # a figure, with its interval below it
        unbroken = ' style="white-space: nowrap"' * (len(lines) > 1)
        return f"<{tag}{unbroken}>{'<br>'.join(lines)}</{tag}>"

    def row(tag: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(cell(tag, content) for content in cells)}</tr>"

    body = "".join(row("td", cells) for cells in rows[:_MOST_ROWS])
    more = paragraph(f"{len(rows) - _MOST_ROWS:,} more rows are not shown.")
    return f"<table><thead>{row('th', headings)}</thead><tbody>{body}</tbody></table>" + more * (
        len(rows) > _MOST_ROWS
    )


def verdict_html(verdict: Any) -> str:
    """The conclusion, each zone that it names, and what it rests on."""
    lead = {"found": "Found.", "no-leak": "No leak."}.get(verdict.status, "Inconclusive.")
    return block(
        paragraph(" ".join(_remarks(verdict)), lead), _zones(verdict.leaks), paragraph(_UNITS)
    )


def location_html(location: Any) -> str:
    """One zone of a verdict, with its certificate."""
    return block(_zones([location]), paragraph(_UNITS))


def certificate_html(certificate: Any) -> str:
    """The water balance, laid out as a sum that can be checked on paper."""
    return block(_balance(certificate), paragraph(_UNITS))


def hearing_html(hearing: Any) -> str:
    """The soundings that prove a leak."""
    return block(_soundings(hearing))


def _remarks(verdict: Any) -> Iterable[str]:
    if verdict.obstacle:
        yield f"The obstacle was: {verdict.obstacle}."
    yield f"The search cost {verdict.cost:g}."
    if verdict.detectable:
        elsewhere = " elsewhere" * bool(verdict.leaks)
        yield f"A leak of {verdict.detectable:.3g} or more{elsewhere} would have been seen."
    if verdict.rests_on_demand:
        yield "This holds only if demand moved no more than was stated."
    if verdict.rests_on_model:
        yield "That no other leak is left rests on the hydraulic model as well."
    if verdict.gross_errors:
        links = _listed([reading.link for reading in verdict.gross_errors])
        yield f"Readings were set aside as gross errors on: {links}."
    if verdict.suspect_links:
        yield f"The flowmeter seems always to be wrong on: {_listed(verdict.suspect_links)}."
    if verdict.suspect_meters:
        yield f"The metered outflow may be wrong at: {_listed(verdict.suspect_meters)}."


def _zones(zones: Sequence[Any]) -> str:
    rows = [
        (
            _places(zone),
            f"{zone.flow:.4g}",
            "{:.4g} to {:.4g}".format(*zone.flow_interval) if zone.flow_interval else "not stated",
            f"{100 * zone.confidence:g}%" if zone.confidence else "not stated",
        )
        for zone in zones
    ]
    proofs = (
        f"<details><summary>The proof for {escape(_places(zone))}</summary>"
        f"{_balance(zone.certificate) if zone.certificate else _soundings(zone.hearing)}</details>"
        for zone in zones[:_MOST_ROWS]
        if zone.certificate or zone.hearing
    )
    return table(("where", "flow", "interval", "confidence"), rows) * bool(rows) + "".join(proofs)


def _balance(certificate: Any) -> str:
    rows: list[tuple[object, ...]] = [
        (
            f"link {term.link}, {term.position:.0%} along",
            len(term.flows),
            f"{term.sign * sum(term.flows) / max(len(term.flows), 1):+.5g}",
            f"{term.error:.2g}",
        )
        for term in certificate.terms
    ]
    rows += [
        (
            "metered outflows",
            "",
            f"{0 - certificate.outflow:+.5g}",
            f"{certificate.outflow_error:.2g}",
        ),
        ("unaccounted for", "", f"{certificate.imbalance:+.5g}", f"{certificate.error:.2g}"),
    ]
    test = f"The balance around {_places(certificate)} leaves {certificate.imbalance:.4g} over"
    if certificate.error:
        test += (
            f", which is {certificate.imbalance / certificate.error:,.1f} standard deviations. "
            f"The test asks for {certificate.threshold:.1f}"
        )
    headings = "term", "readings", "mean flow into the zone", "standard deviation"
    return table(headings, rows) + paragraph(f"{test}.")


def _soundings(hearing: Any) -> str:
    rows = [
        (number, f"{time / 3600:.2f}", "a leak" if heard else "nothing")
        for number, (heard, time) in enumerate(zip(hearing.heard, hearing.times, strict=True), 1)
    ]
    test = "No false alarms are stated, so one alarm is a proof."
    if hearing.ratio is not None:
        test = (
            f"These answers are {hearing.ratio:,.0f} times as likely with a leak on the pipe as "
            f"without one. The test asks for {hearing.threshold:,.0f}."
        )
    return table(("sounding", "ended at, h", "heard"), rows) + paragraph(test)


def _places(zone: Any) -> str:
    kinds = (("node", zone.nodes), ("pipe", zone.links))
    named = (f"{kind}{'s' * (len(ids) > 1)} {_listed(ids)}" for kind, ids in kinds if len(ids))
    return "; ".join(named) or "no place"


def _listed(ids: Sequence[object]) -> str:
    more = f" and {len(ids) - _MOST_IDS:,} more" * (len(ids) > _MOST_IDS)
    return ", ".join(map(str, ids[:_MOST_IDS])) + more
