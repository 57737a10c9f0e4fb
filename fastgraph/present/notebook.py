"""Results as the small pieces of HTML that a notebook shows. Importing this registers them."""

from collections.abc import Iterable, Sequence
from html import escape

from fastgraph.present import account, details, summary, wording
from fastgraph.present.blocks import Block, Extra, Grid, cell_text, fit
from fastgraph.results import (
    Comparison,
    DataSummary,
    PartitionResult,
    PlanResult,
    Tradeoff,
    as_html,
)


def _html(blocks: Iterable[Block | Extra]) -> str:
    def row(cells: Sequence[object], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell_text(each))}</{tag}>' for each in cells)}</tr>"

    def one(block: Block) -> str:
        if isinstance(block, Grid):
            body = "".join(row(cells, "td") for cells in block.rows)
            return f"<table><thead>{row(block.headings, 'th')}</thead><tbody>{body}</tbody></table>"
        if isinstance(block, str):
            return f"<p>{escape(block)}</p>"
        return "<pre>{}</pre>".format(escape("\n".join(block.lines)))

    return f"<div>{''.join(map(one, fit(list(blocks))))}</div>"


as_html.register(
    PlanResult, lambda own: _html([*summary.plan_summary(own), wording.limits_kept(own)])
)
as_html.register(Comparison, lambda own: _html(details.comparison_details(own, all_lines=True)))
as_html.register(Tradeoff, lambda own: _html(summary.tradeoff_summary(own)))
as_html.register(DataSummary, lambda own: _html(account.load_account(own, verbose=True)))
as_html.register(PartitionResult, lambda own: _html(details.partition_details(own)))
