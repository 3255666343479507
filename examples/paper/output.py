"""One experiment's page of Markdown, and its figure."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib.figure import Figure


class Output:
    def __init__(self, folder: Path, name: str, title: str, quick: bool) -> None:
        self._page, self._picture = folder / f"{name}.md", folder / f"{name}.png"
        self._blocks = [f"# {title.rstrip('.')}{' (quick mode)' if quick else ''}"]

    def text(self, paragraph: str) -> None:
        self._blocks.append(paragraph)

    def table(self, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
        lines = [f"| {' | '.join(map(str, row))} |" for row in (header, *rows)]
        lines.insert(1, "|---" * len(header) + "|")
        self._blocks.append("\n".join(lines))

    def figure(self, figure: Figure) -> None:
        figure.savefig(self._picture, dpi=90)
        self._blocks.append(f"![{self._picture.stem}]({self._picture.name})")

    def finish(self) -> None:
        page = "\n\n".join(self._blocks) + "\n"
        self._page.write_text(page, encoding="utf-8")
        print(f"{page}\nWritten to {self._page}\n", flush=True)


def new_figure(width: float = 7, height: float = 4) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")
