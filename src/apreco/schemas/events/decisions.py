"""Overrides and policies are people's decisions: each has an id, by which another approves it."""

import hashlib

from msgspec import Struct, structs

from apreco.schemas.codec import encode
from apreco.schemas.events.reference import Override, PolicyChange

Decision = Override | PolicyChange


def decision_id(event: Decision) -> str:
    """It covers all that was decided, so an approval cannot pass to other values.

    Stored approvals name it, so it must never change, even when the policy gains settings.
    """
    said: tuple[object, ...]
    if isinstance(event, Override):
        said = event.instrument, event.field, repr(float(event.value)), event.reason, event.expiry
    else:
        said = tuple(sorted(differences(event.policy, type(event.policy)()).items()))
    stamp = event.time and repr(event.time.timestamp())
    return hashlib.sha256(encode((stamp, event.author, *said))).hexdigest()[:16]


def differences(policy: object, other: object, name: str = "") -> dict[str, object]:
    """The settings of `policy` that `other` lacks or has otherwise, by their dotted names."""
    own = _settings(policy)
    if own is None or policy == other:
        return {} if policy == other else {name: policy}
    others = _settings(type(policy)() if other is None and _has_defaults(policy) else other) or {}
    found: dict[str, object] = {}
    for key in {*own, *others}:
        found |= differences(own.get(key), others.get(key), f"{name}.{key}".lstrip("."))
    return found


def _settings(value: object) -> dict[str, object] | None:
    if isinstance(value, Struct):
        return structs.asdict(value)
    return value if isinstance(value, dict) else None


def _has_defaults(value: object) -> bool:
    return isinstance(value, Struct) and not any(x.required for x in structs.fields(value))
