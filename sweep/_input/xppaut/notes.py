"""Notes on lines that are read otherwise than their author might think, or than XPPAUT reads them."""

from collections.abc import Iterator

from sweep._input.messages import listed


class LineNotes:
    def __init__(self) -> None:
        self._texts: dict[tuple[int, str], str] = {}

    def add(self, number: int, text: str, topic: str = "") -> None:
        """A line gets one note on each `topic`, however many lines an array makes of it."""
        self._texts.setdefault((number, topic or text), text)

    def sentences(self) -> Iterator[str]:
        lines: dict[str, list[str]] = {}
        for (number, _), text in sorted(self._texts.items()):
            lines.setdefault(text, []).append(str(number))
        for text, numbers in lines.items():
            yield f"Line{'s' * (len(numbers) > 1)} {listed(numbers)}: {text}"
