"""Print pip constraints that hold each dependency at its lowest declared version: `python -m validation.lowest`."""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parent.parent / "pyproject.toml"
# These extras hold the developers' tools, about whose versions users are promised nothing.
DEVELOPER_EXTRAS = ("dev", "docs", "benchmark")


def lowest_versions(project):
    """Return `name==version` for each dependency and each user's extra in the `project` table of pyproject.toml."""
    extras = project["optional-dependencies"]
    requirements = [*project["dependencies"]]
    requirements += [requirement for name in extras if name not in DEVELOPER_EXTRAS for requirement in extras[name]]
    return [_pinned(requirement) for requirement in requirements]


def _pinned(requirement):
    versions, separator, marker = requirement.partition(";")
    match = re.match(r"([\w.-]+).*?(?:>=|==|~=)\s*([\w.]+)", versions)
    if match is None:
        raise ValueError(f"{requirement} declares no lowest version; give it one with >=")
    return f"{match[1]}=={match[2]}{separator}{marker}"


if __name__ == "__main__":
    print("\n".join(lowest_versions(tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"])))
