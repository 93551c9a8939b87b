"""Refuses an option that is given twice, where the second would silently replace the first."""

from typing import Any

from typer.core import TyperCommand


class OnceEach(TyperCommand):
    """A command whose options each either add up, or may have only one value."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        names = {name: one for one in self.params for name in one.opts if name.startswith("-")}
        first: dict[Any, str] = {}
        words = iter(args)
        for word in words:
            if word == "--":
                break
            name, equals, value = word.partition("=")
            if not (option := names.get(name)) or getattr(option, "is_flag", False):
                continue
            value = value if equals else next(words, "")
            if not option.multiple and first.setdefault(option.name, value) != value:
                ctx.fail(f"{name} is given twice, and takes only one value.")
        return super().parse_args(ctx, args)
