"""Places on a network as GeoJSON, in the model's own coordinates."""

import json
from collections.abc import Iterable
from typing import Any

from harness.report.drawing import NetworkMap

Feature = dict[str, Any]


def node_feature(chart: NetworkMap, node: str, **properties: Any) -> Feature:
    geometry = {"type": "Point", "coordinates": chart.node(node).tolist()}
    invented = chart.invented[chart.network.node_index[node]]
    return _feature(geometry, {"kind": "node", "id": node, **properties}, invented)


def link_feature(
    chart: NetworkMap, link: str, position: float | None = None, **properties: Any
) -> Feature:
    """A whole link as a line or, given a `position` along it, as that point."""
    ends = chart.ends(link)
    if position is None:
        geometry = {"type": "LineString", "coordinates": chart.path(link).tolist()}
    else:
        geometry = {"type": "Point", "coordinates": chart.along(link, position).tolist()}
        properties["position"] = position
    return _feature(
        geometry, {"kind": "link", "id": link, **properties}, chart.invented[ends].any()
    )


def _feature(geometry: dict[str, Any], properties: dict[str, Any], invented: bool) -> Feature:
    # Nobody should be sent to dig at a position that was made up for a drawing.
    properties["schematic"] = bool(invented)
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(features: Iterable[Feature]) -> str:
    """The text of a GeoJSON file, to be saved as UTF-8."""
    document = {"type": "FeatureCollection", "features": list(features)}
    return json.dumps(document, ensure_ascii=False, allow_nan=False) + "\n"
