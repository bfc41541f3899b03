"""The commands that run a study. Each has the folder of its name in `slsim.studies`, with _ for -."""

from typing import NamedTuple

Command = str
"""A key of COMMANDS."""

DEVICE_TABLES = ("superlattice", "materials", "contacts", "model", "layers", "disorder", "radiation")


class Usage(NamedTuple):
    """What --help says of a command, and the tables of the config that it reads beside the device's."""

    description: str
    tables: tuple[str, ...]


COMMANDS = {
    "coeffs": Usage("Subband levels and transport coefficients against the field.", ("coeffs",)),
    "iv-sweep": Usage("The current-voltage curve.", ("circuit", "sweep", "measurement", "solver")),
    "transient": Usage("Current and field profile in time.", ("circuit", "transient", "noise", "solver")),
    "boundaries": Usage(
        "The phase diagram: Hopf and fold curves against the voltage and a key.", ("circuit", "boundaries", "solver")
    ),
}
TABLES_OF = {command: (*DEVICE_TABLES, *usage.tables) for command, usage in COMMANDS.items()}
