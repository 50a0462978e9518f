"""`statsis serve`."""

from typing import Annotated

import typer

from statsis.cli.terminal import ConfigOption, say


def serve(
    config: ConfigOption = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="For the Prefect server, if none is set.")] = 4200,
) -> None:
    """Run on a schedule until stopped, with a Prefect server on this machine if none is set."""
    from statsis.orchestration import serving

    serving.serve(config, port, say)
    say("Stopped.")
