"""The `haulage` command. Each command imports what it needs when it runs, so help is immediate."""

import click

from haulage.service_commands import COMMANDS


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="haulage")
def main() -> None:
    """Decide what to ship where, with a plan and proved bounds at any moment."""


for _command in COMMANDS:
    main.add_command(_command)
