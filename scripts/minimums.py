"""Print the dependencies, each pinned to its declared minimum, for `pip install -r`."""

import tomllib
from pathlib import Path


def main() -> None:
    declared = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    for requirement in declared["project"]["dependencies"]:
        print(requirement.replace(">=", "==", 1))


if __name__ == "__main__":
    main()
