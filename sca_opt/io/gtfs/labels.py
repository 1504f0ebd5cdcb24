"""What people call the stops of a station."""

from collections.abc import Collection

from sca_opt.io.gtfs.feed import PLATFORM, Feed


def stop_labels(feed: Feed, stops: Collection[str]) -> dict[str, str]:
    """Many feeds give every stop the station's name, and tell them apart in `stop_desc`."""
    descriptions: dict[str, set[str]] = {}  # by name
    for row in (feed.stops[stop] for stop in stops):
        descriptions.setdefault(row.words("stop_name"), set()).add(row.words("stop_desc"))

    def label(stop: str) -> str:
        row = feed.stops[stop]
        name, code = row.words("stop_name"), row.words("platform_code")
        if code and row.location_type == PLATFORM:
            return name if code in name.split() else _joined(name, f"platform {code}")
        if not name or len(descriptions.get(name, ())) > 1:
            name = row.words("stop_desc").removeprefix(f"{name} - ") or name
        if (platform := feed.platform_of(stop) or stop) != stop:  # A boarding area may be just "A".
            whole = label(platform)
            return whole if name in whole.split(", ") else _joined(whole, name)
        return name

    return {stop: text for stop in stops if (text := label(stop))}


def _joined(*names: str) -> str:
    return ", ".join(filter(None, names))
