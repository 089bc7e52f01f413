"""What every subcommand does, whatever its job."""

from typing import Any

from finalsize.cli.help import SectionedCommand
from finalsize.cli.paths import check_paths
from finalsize.files import protecting_inputs


class Command(SectionedCommand):
    """A subcommand that never writes over its inputs."""

    def invoke(self, ctx: Any) -> Any:
        with protecting_inputs():
            check_paths(ctx.params)
            return super().invoke(ctx)
