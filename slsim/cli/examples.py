"""The command init, and the example configs that it copies."""

from pathlib import Path
from typing import Annotated

import typer

from slsim.cli import messages
from slsim.cli.options import Force
from slsim.errors import InputError
from slsim.results.atomic import check_writable, replacing

_PACKAGE = Path(__file__).resolve().parents[1]


def init(
    name: Annotated[str | None, typer.Argument(metavar="[EXAMPLE]", help="Without it, list the examples.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="By default EXAMPLE.toml, here.")
    ] = None,
    force: Force = False,
) -> None:
    """Write an example config to start from, and its data file if it has one."""
    examples = _examples()
    if name is None:
        width = max(map(len, examples), default=0)
        for known, path in examples.items():
            print(f"{known:<{width}}  {_first_sentence(path)}")
        return
    source = examples.get(name.lower().removesuffix(".toml"))
    if source is None:
        raise InputError(f"there is no example {name!r}. Choose one of: {', '.join(examples)}.")
    target, data = output or Path(source.name), source.with_suffix(".csv")
    copies = ({target.with_name(data.name): data} if data.exists() else {}) | {target: source}
    for copy, original in copies.items():
        check_writable(copy)
        if copy.exists() and not force and copy.read_bytes() != original.read_bytes():
            raise InputError(f"{copy} already exists. Choose another file with -o, or replace it with --force.")
    for copy, original in copies.items():
        with replacing(copy) as temporary:
            temporary.write_bytes(original.read_bytes())
        messages.note(f"Wrote {copy}")


def _examples() -> dict[str, Path]:
    """A wheel carries them inside the package; a checkout has them beside it."""
    folder = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "configs"
    return {path.stem.lower(): path for path in sorted(folder.glob("*.toml"), key=lambda path: path.stem)}


def _first_sentence(config: Path) -> str:
    lines = config.read_text(encoding="utf-8").partition("\n\n")[0].splitlines()
    return " ".join(line.lstrip("# ") for line in lines if line.startswith("#")).partition(". ")[0].rstrip(".")
