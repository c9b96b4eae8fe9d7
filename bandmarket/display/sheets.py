"""A few short tables, as plain text and as HTML. Every string is text, and never markup."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from itertools import islice
from numbers import Real
from typing import Any

from bandmarket.reports.words import NOTHING, number, sentences, when

Row = Mapping[str, Any]
_MOST_COLUMNS = 9
_LONGEST_CELL = 72
_LONGEST_LINE = 300
_DIGITS = 5


class Number(str):
    """Text that is set to the right, as numbers are."""


def cell(value: Any, longest: int = _LONGEST_CELL) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or isinstance(value, Real | Number):
        return Number(value if isinstance(value, str) else number(value, _DIGITS))  # type: ignore[arg-type]
    if isinstance(value, Mapping):
        value = "; ".join(f"{key}: {cell(own)}" for key, own in islice(value.items(), longest))
    elif isinstance(value, list | tuple):
        value = ", ".join(map(cell, value[:longest]))
    text = " ".join(str(value).split())
    text = text if len(text) <= longest else f"{text[: longest - 1]}…"
    # A name in a file must not be able to steer the terminal.
    return "".join(c if c.isprintable() else "\N{REPLACEMENT CHARACTER}" for c in text)


@dataclass(frozen=True)
class Sheet:
    title: str
    rows: Sequence[Row]
    most_rows: int = 12

    def laid_out(self) -> tuple[list[list[str]], list[bool], str]:
        """Its lines with the headings first, which columns hold numbers, and what is left out."""
        rows = self.rows[: self.most_rows]
        keys = list(dict.fromkeys(key for row in rows for key in row))
        shown = keys[:_MOST_COLUMNS]
        cells = [[cell(row.get(key)) for key in shown] for row in rows]
        is_number = [
            all(isinstance(own, Number) or own in ("", NOTHING) for own in column)
            for column in zip(*cells, strict=True)
        ]
        left_out = sentences(
            when(len(rows) < len(self.rows), f"The first {len(rows)} of {len(self.rows):,} rows."),
            when(len(shown) < len(keys), f"The first {len(shown)} of {len(keys):,} columns."),
        )
        return [[cell(str(key)) for key in shown], *cells], is_number, left_out

    def text(self) -> Iterator[str]:
        lines, is_number, left_out = self.laid_out()
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        yield from [cell(self.title)] * bool(self.title)
        for line in lines:
            parts = zip(line, widths, is_number, strict=True)
            padded = (
                own.rjust(width) if right else own.ljust(width) for own, width, right in parts
            )
            yield f"  {'  '.join(padded)}".rstrip()
        yield from [f"  {left_out}"] * bool(left_out)

    def html(self) -> str:
        (headings, *lines), is_number, left_out = self.laid_out()

        def row(tag: str, line: list[str]) -> str:
            sides = ("right" if right else "left" for right in is_number)
            cells = (
                f'<{tag} style="padding: 2px 8px; text-align: {side}">{escape(own)}</{tag}>'
                for own, side in zip(line, sides, strict=True)
            )
            return f"<tr>{''.join(cells)}</tr>"

        return (
            when(self.title, f"<p>{escape(cell(self.title))}</p>")
            + f'<table style="margin-left: 0"><thead>{row("th", headings)}</thead>'
            + f"<tbody>{''.join(row('td', line) for line in lines)}</tbody></table>"
            + when(left_out, f"<p><small>{left_out}</small></p>")
        )


@dataclass(frozen=True)
class View:
    title: str
    sheets: Sequence[Sheet] = ()
    notes: Sequence[str] = ()

    def text(self) -> str:
        title, *notes = self._lines()
        sheets = ("\n".join(sheet.text()) for sheet in self.sheets if any(sheet.rows))
        return "\n\n".join(filter(None, [title, *sheets, "\n".join(notes)]))

    def html(self) -> str:
        title, *notes = map(escape, self._lines())
        sheets = "".join(sheet.html() for sheet in self.sheets if any(sheet.rows))
        # These classes keep a notebook from reading $...$ in a name as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{title}</strong></p>{sheets}'
            + when(notes, f"<p><small>{'<br>'.join(notes)}</small></p>")
            + "</div>"
        )

    def _lines(self) -> list[str]:
        return [cell(line, _LONGEST_LINE) for line in (self.title, *filter(None, self.notes))]
