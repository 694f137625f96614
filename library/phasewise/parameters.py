"""A command's parameters, declared without typer, whose import takes longer than most analyses.

`bind` reads a command line that is plainly right. Everything else, from `--help` to a misspelt option, goes to typer
by way of `for_typer`, so there is one wording of help and of usage errors.
"""

import inspect
from collections.abc import Callable, Sequence
from enum import Enum
from functools import wraps
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

Command = Callable[..., None]

_KNOWN_SETTINGS = {"help", "metavar", "show_default", "rich_help_panel", "hidden", "min", "max"}


class Declaration:
    """What `Argument` and `Option` return. `flags` is None for a positional parameter."""

    def __init__(self, flags: tuple[str, ...] | None, settings: dict[str, Any]) -> None:
        self.flags = flags
        self.settings = settings


def Argument(**settings: Any) -> Declaration:
    """A positional parameter, inside `Annotated`. It takes the keywords of `typer.Argument`."""
    return Declaration(None, settings)


def Option(*flags: str, **settings: Any) -> Declaration:
    """A named parameter, inside `Annotated`. It takes the flags and keywords of `typer.Option`."""
    return Declaration(flags, settings)


class _Slot:
    """One parameter of a command. Raises ValueError for a declaration that only typer understands."""

    def __init__(self, parameter: inspect.Parameter) -> None:
        kind, declared = get_args(parameter.annotation)
        if not isinstance(declared, Declaration) or declared.settings.keys() - _KNOWN_SETTINGS:
            raise ValueError(parameter.name)
        if get_origin(kind) in (Union, UnionType):
            [kind] = [member for member in get_args(kind) if member is not NoneType]
        self.repeated = get_origin(kind) is list
        [self.kind] = get_args(kind) if self.repeated else [kind]
        self.name = parameter.name
        self.required = parameter.default is parameter.empty
        self.settings = declared.settings
        self.flags = () if declared.flags is None else declared.flags or (f"--{self.name.replace('_', '-')}",)

    def store(self, text: str, values: dict[str, Any]) -> None:
        if not (self.kind in (str, int, float, Path) or isinstance(self.kind, type(Enum))):
            raise ValueError(text)
        value = self.kind(text)
        least, most = self.settings.get("min"), self.settings.get("max")
        if not ((least is None or value >= least) and (most is None or value <= most)):
            raise ValueError(text)
        values[self.name] = [*values.get(self.name, ()), value] if self.repeated else value


def bind(command: Command, words: Sequence[str]) -> dict[str, Any] | None:
    """The keyword arguments that `words` give to `command`, or None if it takes typer to say."""
    try:
        return _values([_Slot(parameter) for parameter in inspect.signature(command).parameters.values()], words)
    except (ValueError, LookupError):
        return None


def _values(slots: Sequence[_Slot], words: Sequence[str]) -> dict[str, Any]:
    # A switch may be declared as "--on/--off".
    options = {name: slot for slot in slots for flag in slot.flags for name in flag.split("/")}
    switched_off = {flag.partition("/")[2] for slot in slots for flag in slot.flags}
    positions = [slot for slot in slots if not slot.flags]
    if any(slot.repeated for slot in positions[:-1]):
        raise ValueError("a list of arguments that is not the last")
    values: dict[str, Any] = {}
    left = list(reversed(words))
    while left:
        word = left.pop()
        if not word.startswith("-"):
            (positions[0] if positions[0].repeated else positions.pop(0)).store(word, values)
            continue
        flag, equals, text = word.partition("=") if word.startswith("--") else (word, "", "")
        if options[flag].kind is bool and not equals:
            values[options[flag].name] = flag not in switched_off
        else:
            options[flag].store(text if equals else left.pop(), values)
    if any(slot.required and slot.name not in values for slot in slots):
        raise ValueError("a missing parameter")
    return values


def for_typer(command: Command) -> Command:
    """The same command, with typer's own declarations in place of `Argument` and `Option`."""
    import typer

    def translated(parameter: inspect.Parameter) -> inspect.Parameter:
        if get_origin(parameter.annotation) is not Annotated:
            return parameter
        kind, declared, *_ = get_args(parameter.annotation)
        if not isinstance(declared, Declaration):
            return parameter
        declare: Any = typer.Argument if declared.flags is None else typer.Option
        return parameter.replace(annotation=Annotated[kind, declare(*declared.flags or (), **declared.settings)])

    @wraps(command)
    def wrapper(**values: Any) -> None:
        command(**values)

    signature = inspect.signature(command, eval_str=True)
    parameters = [translated(parameter) for parameter in signature.parameters.values()]
    wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
