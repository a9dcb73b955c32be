"""Markdown tables, printed a row at a time."""


def figure(number: float) -> str:
    return f"{number:.3f}" if 1 <= number < 10 else f"{number:.3g}"


def duration(seconds: float) -> str:
    if seconds < 0.01:
        return f"{seconds * 1000:.1f} ms"
    return f"{seconds * 1000:.0f} ms" if seconds < 1 else f"{seconds:.2f} s"


def status(met: bool) -> str:
    return "met" if met else "**missed**"


def row(*cells: object) -> None:
    texts = (figure(cell) if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def begin(title: str, method: str, *columns: str) -> None:
    print(f"\n## {title}\n\n{method}\n")
    row(*columns)
    print("|" + "---|" * len(columns))
