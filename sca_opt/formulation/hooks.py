"""Run a user's `customize(model, network)`, from a file or as a function, on a new model."""

import sys
import traceback
import types
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from sca_opt.errors import ModelError
from sca_opt.files import FilePath, decode, read_bytes
from sca_opt.milp.pyomo_lock import using_pyomo
from sca_opt.network import Network

Customize = Callable[[Any, Network], object]
Hook = FilePath | Customize


def hook_name(hook: Hook) -> str:
    return getattr(hook, "__name__", type(hook).__name__) if callable(hook) else str(hook)


def filename_of(function: object) -> str | None:
    return getattr(getattr(function, "__code__", None), "co_filename", None)


@contextmanager
def as_model_error(name: str, filename: str | None) -> Iterator[None]:
    """Turn an exception in a user's hook into a `ModelError` that gives its file and line."""
    try:
        # What a hook prints must not end up in JSON output.
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == filename]
        line = frames[-1].lineno if frames else getattr(error, "lineno", None)
        place = f"{name}, line {line}" if line else name
        raise ModelError(f"{place}: {type(error).__name__}: {error}") from error


def customized(network: Network, hooks: Sequence[Hook]) -> Any:
    """The model after each hook in turn; the network itself if there is none.

    A hook edits the model that it is given, or returns another to take its place.
    """
    if not hooks:
        return network
    # Hooks redirect output for the whole process, so those of two threads must not overlap.
    with using_pyomo():
        from sca_opt.formulation.model import pyomo_model

        model = pyomo_model(network)
        for hook in hooks:
            applied = getattr(model, "sca_hooks", ())
            model = _run(hook, model, getattr(model, "sca_network", network))
            model.sca_hooks = (*applied, hook_name(hook))
    return model


def _run(hook: Hook, model: Any, network: Network) -> Any:
    if callable(hook):
        customize, name = hook, hook_name(hook)
        filename = filename_of(hook)
    else:
        customize = _load(Path(hook))
        name = filename = str(Path(hook))
    with as_model_error(name, filename):
        returned = customize(model, network)
    if _is_in_place(returned, model):
        return model
    if not isinstance(getattr(returned, "sca_network", None), Network):
        if isinstance(returned, types.CoroutineType):
            returned.close()  # Or Python would warn that it never ran.
        raise ModelError(
            f"{name}: customize returned a value of type {type(returned).__name__}, which would "
            "be ignored; edit the model and return nothing, or return a model from build_model"
        )
    applied = getattr(model, "sca_hooks", ())
    if applied and getattr(returned, "sca_hooks", ()) != applied:
        raise ModelError(
            f"{name}: customize returned a new model, without the edits of {', '.join(applied)}; "
            "return a clone of the model that it is given, or name it first"
        )
    return returned


def _is_in_place(returned: Any, model: Any) -> bool:
    """Whether a hook's return value is None, True or components of the model, and so ignorable."""
    from pyomo.core.base.component import ComponentBase

    if isinstance(returned, list | tuple):
        return all(_is_in_place(each, model) for each in returned)
    if isinstance(returned, ComponentBase):
        return returned.model() is model
    return returned is None or returned is True


def load_module(path: Path) -> types.ModuleType:
    source = decode(path, read_bytes(path))
    module = types.ModuleType(f"_sca_opt_hook_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # Dataclasses look their module up here.
    with as_model_error(str(path), str(path)):
        exec(compile(source, str(path), "exec"), vars(module))
    return module


def _load(path: Path) -> Customize:
    customize: Customize | None = getattr(load_module(path), "customize", None)
    if not callable(customize):
        raise ModelError(f"{path}: it must define customize(model, network)")
    return customize
