"""Defines the commands that run every party of a federation on this machine."""

import json
import shlex
from pathlib import Path
from typing import Any

import click

from fedrel.cli.federation.questions import CHECKS, QUESTION, arguments, deadline
from fedrel.cli.output.files import replacing
from fedrel.cli.output.formats import Formats
from fedrel.cli.output.terminal import LISTENER, note, print_json
from fedrel.cli.parsing import options
from fedrel.cli.parsing.commands import command
from fedrel.engine.errors import InputError
from fedrel.report.document import Answer

_scenario = options.files("scenario", "SCENARIO")


def _new_file(path: Path) -> Path:
    if path.exists():
        raise InputError(f"{path} exists already")
    return options.in_existing_folder(path)


@command(
    options.method("Show only this method.  [default: product, refined and embedded]"),
    options.file(
        "--save", "Write the demo's scenario to this new file, and run nothing.", _new_file
    ),
    *QUESTION,
    is_private=True,
)
def demo(save: Path | None, **given: Any) -> Answer | None:
    """Find a shared duct and evaluate five networks, with real daemons.

    --json has the two circuits under "duct". Its top level goes by the last method shown, and so
    does the exit status if you give a --target. Without one, the demo judges 99.999%.
    """
    from fedrel.answers.federation import trials
    from fedrel.harness.demo import demo_scenario

    formats, asked = Formats.given(), arguments(given)
    if not save:
        return trials.demo(**asked)
    if formats.report or formats.csv:
        note("Note: --save runs nothing, so there is no result for --report or --csv.")
    with replacing(save, None) as file:
        file.write(json.dumps(demo_scenario()) + "\n")
    return None


@command(
    _scenario,
    options.method(
        "The protocol's method.  [default: product, or one that fits routes, --hubs or --outages]"
    ),
    deadline,
    *CHECKS,
    *QUESTION,
    is_private=True,
)
def simulate(scenario: Path, **given: Any) -> Answer:
    """Evaluate a scenario file, with a daemon for each party.

    SCENARIO is a JSON file with every party's network. `fedrel demo --save FILE` writes one.
    """
    from fedrel.answers.federation import trials

    return trials.simulate(scenario, **arguments(given))


@command(
    _scenario,
    click.argument("folder", metavar="DIR", type=options.FOLDER),
    options.flag("--compose", "Also write a Docker Compose file, and use its addresses."),
    options.as_json,
)
def provision(scenario: Path, folder: Path, compose: bool) -> None:
    """Split a scenario into a folder for each organisation.

    SCENARIO is as for `fedrel simulate`. DIR must be empty, or not exist yet.
    """
    from fedrel import harness
    from fedrel.answers.federation.trials import read_aloud

    configs = harness.provision(read_aloud(scenario, LISTENER), folder, compose=compose)
    if Formats.given().as_json:
        print_json({"configs": {name: str(path) for name, path in configs.items()}})
        return
    note(f"Wrote {len(configs)} folders. To start the daemons and ask for an evaluation:")
    if compose:
        docker = shlex.join(["docker", "compose", "-f", str(folder / "compose.yaml")])
        click.echo(
            f"{docker} up --detach\n{docker} exec sp fedrel evaluate --config /party/sp.toml"
        )
        return
    for path in configs.values():
        click.echo(f"fedrel {path.stem} serve --config {shlex.quote(str(path))} &")
    click.echo(f"fedrel evaluate --config {shlex.quote(str(next(iter(configs.values()))))}")


COMMANDS = [demo, simulate, provision]
