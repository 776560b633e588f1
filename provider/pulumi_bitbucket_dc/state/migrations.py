"""From each released format to today's.

Format 1 had a resource for each user, group and project of a roster, marked `in_roster`, which only
recorded what the roster's own run had done. Its manifest had levels and users' ids, and nothing else.
"""

import json
from collections.abc import Mapping
from typing import Any


def upgrade_manifest(stored: dict[str, Any]) -> dict[str, Any]:
    if stored["version"] != 1:
        return stored
    return {
        **stored,
        "version": 2,
        "claims": {scope: {**claim, "entries": claim["levels"]} for scope, claim in stored["claims"].items()},
        "ids": {f"user:{name}": number for name, number in stored.get("ids", {}).items()},
        "stale": {},
    }


def upgrade_intent(intent: str, last_result: str | None) -> str:
    """Format 1 stored what a run set out to grant as if it were granted. What was new becomes pending."""
    try:
        if (stored := json.loads(intent))["version"] != 1:
            return intent
        applied = json.loads(last_result)["claims"] if last_result else {}
        for scope, claim in stored["claims"].items():
            known = {who: it for who, it in applied.get(scope, {}).get("levels", {}).items() if it}
            claim["pending"] = [who for who, it in claim["levels"].items() if it and who not in known]
            claim["levels"] |= {who: it for who, it in known.items() if who in claim["levels"]}
    except (ValueError, KeyError, TypeError, AttributeError):
        # Loading it tells the user what is wrong.
        return intent
    return json.dumps(stored)


def is_record_only(outputs: Mapping[str, Any]) -> bool:
    """Whether a resource only mirrors what something else manages. Deleting it must write nothing."""
    return bool(outputs.get("in_roster"))


def without_record_only(deployment: Mapping[str, Any]) -> dict[str, Any]:
    """A stack's resources without those. The engine would save the whole state after deleting each."""
    gone = {it["urn"] for it in deployment["resources"] if is_record_only(it.get("outputs", {}))}
    resources = [
        {**it, "dependencies": [urn for urn in it.get("dependencies") or () if urn not in gone]}
        for it in deployment["resources"]
        if it["urn"] not in gone
    ]
    return {**deployment, "resources": resources, "pending_operations": []}
