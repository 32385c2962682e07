"""Torch modules as policies, and tensors as actions. Torch is never imported here."""

import sys
from typing import Any
from weakref import WeakKeyDictionary

_FORMS = ("array", "tensor", "batch")
_form_of: WeakKeyDictionary[Any, str] = WeakKeyDictionary()
"""The form of the observation that each module has accepted."""


def is_module(value: Any) -> bool:
    """Whether this is a `torch.nn.Module`."""
    return isinstance(value, getattr(sys.modules.get("torch.nn"), "Module", ()))


def without_tensors(value: Any) -> Any:
    """Return `value` with arrays in place of tensors, on any device and with any gradient."""
    tensor: Any = getattr(sys.modules.get("torch"), "Tensor", ())
    if isinstance(value, tensor):
        value = value.detach().cpu()
        return (value.float() if value.element_size() < 4 else value).numpy()
    return [without_tensors(each) for each in value] if isinstance(value, list | tuple) else value


def call_module(module: Any, observation: Any, arguments: Any, keywords: Any) -> Any:
    """Call a module in evaluation mode and without gradients, and put its mode back.

    A module does not say whether it takes an array, a tensor or a batch of one, so its first call
    tries each.
    """
    torch = sys.modules["torch"]
    training = [part for part in module.modules() if part.training]
    errors = {}
    try:
        for part in training:
            part.training = False
        for form in (_form_of[module],) if module in _form_of else _FORMS:
            try:
                with torch.no_grad():
                    result = module(_as(form, module, observation), *arguments, **keywords)
            except Exception as error:
                errors[form] = error
            else:
                _form_of[module] = form
                return result
        raise errors.get("tensor") or errors[form]
    finally:
        for part in training:
            part.training = True


def _as(form: str, module: Any, observation: Any) -> Any:
    if form == "array":
        return observation
    tensor, weight = sys.modules["torch"].tensor(observation), next(module.parameters(), None)
    tensor = tensor if weight is None else tensor.to(weight.device, weight.dtype)
    return tensor[None] if form == "batch" and tensor.ndim == 1 else tensor
