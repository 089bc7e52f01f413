"""What every subcommand does, whatever its job."""

import copy
from typing import Any

from finalsize.cli.help import SectionedCommand
from finalsize.cli.paths import check_paths
from finalsize.cli.repeats import settle
from finalsize.files import protecting_inputs


def _lower_case(flag: str) -> str:
    return flag.lower() if flag.startswith("--") else flag


class Command(SectionedCommand):
    """A subcommand with lower-case flags, which drops no repeated one and spares its inputs."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # Typer 0.27 spells a flag like its metavar if the two differ only in case: --PERIOD.
        for option in self.params:
            option.opts = [_lower_case(flag) for flag in option.opts]
            option.secondary_opts = [_lower_case(flag) for flag in option.secondary_opts]

    def make_parser(self, ctx: Any) -> Any:
        parser: Any = super().make_parser(ctx)
        keep_last = parser.parse_args

        def parse_args(args: list[str]) -> Any:
            every_use = self._gather(ctx, args)
            values, rest, order = keep_last(args)
            for option in self.params:
                if option.param_type_name == "option" and option.name in every_use:
                    values[option.name] = settle(ctx, option, every_use[option.name])
            return values, rest, order

        parser.parse_args = parse_args
        return parser

    def _gather(self, ctx: Any, args: list[str]) -> Any:
        """All the values of each option, found by parsing as if every option were a list."""
        twin = copy.copy(self)
        twin.params = [copy.copy(parameter) for parameter in self.params]
        for parameter in twin.params:
            parameter.multiple = True
        return SectionedCommand.make_parser(twin, ctx).parse_args(list(args))[0]

    def invoke(self, ctx: Any) -> Any:
        with protecting_inputs():
            check_paths(ctx.params)
            return super().invoke(ctx)
