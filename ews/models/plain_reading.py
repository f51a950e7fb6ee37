"""Read a stored forward hazard straight into its formula.

Importing skops and scikit-learn takes longer than scoring a quarter, and a hazard needs neither:
its file holds arrays and JSON. Only the classes named here are built.
"""

import io
import json
import zipfile
from typing import Any

import numpy as np

from ews.models.hazard.additions import Blended, Floored, Sudden, Tier1Floored
from ews.models.hazard.formula import Hazard
from ews.models.hazard.smooth import Curves, Scale
from ews.models.hazard.trees import Trees
from ews.models.term import LevelledModel, TermModel
from ews.models.variants import Variants

_PROTOCOL = 2
_PARTS = (Curves, Scale, Trees, TermModel, LevelledModel, Variants)
_CLASSES: dict[str, type] = {
    **{f"{each.__module__}.{each.__name__}": each for each in _PARTS},
    "ews.models.hazard.classifier.HazardClassifier": Hazard,
    "ews.models.hazard.floored.FlooredHazardClassifier": Floored,
    "ews.models.hazard.floored.Tier1FlooredHazardClassifier": Tier1Floored,
    "ews.models.hazard.blended.BlendedHazardClassifier": Blended,
    "ews.models.hazard.sudden.SuddenHazardClassifier": Sudden,
}
_KEYS = {"builtins.str": str, "builtins.int": int}


def read_plainly(raw: bytes) -> Any:
    """The content of a skops file, or None if it holds anything else or cannot be read so."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            schema = json.loads(archive.read("schema.json"))
            return _build(schema, archive) if schema["protocol"] == _PROTOCOL else None
    except (LookupError, TypeError, ValueError, zipfile.BadZipFile):
        return None


def _build(node: dict[str, Any], archive: zipfile.ZipFile) -> Any:
    content: Any = node.get("content")
    match node["__loader__"], _class_name(node), node.get("type"):
        case "JsonNode", _, _:
            return json.loads(content)
        case "ListNode", "builtins.list", _:
            return [_build(each, archive) for each in content]
        case "TupleNode", "builtins.tuple", _:
            return tuple(_build(each, archive) for each in content)
        case "DictNode", "builtins.dict", _:
            kinds = (_KEYS[_class_name(each)] for each in node["key_types"]["content"])
            pairs = zip(kinds, content.items(), strict=True)
            return {kind(key): _build(value, archive) for kind, (key, value) in pairs}
        case "NdArrayNode", "numpy.ndarray", "numpy":
            return np.load(io.BytesIO(archive.read(node["file"])), allow_pickle=False)
        case "NdArrayNode", "numpy.ndarray", "json":
            values = np.array([_build(each, archive) for each in content], object)
            return values.reshape(_build(node["shape"], archive))
        case "ObjectNode", name, _:
            built: object = object.__new__(_CLASSES[name])
            vars(built).update(_build(content, archive))
            return built
    raise LookupError(node["__loader__"])


def _class_name(node: dict[str, Any]) -> str:
    return f"{node['__module__']}.{node['__class__']}"
