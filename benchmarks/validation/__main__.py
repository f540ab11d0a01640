"""Rewrite the tables and pictures of docs/validation.md.

Run from the checkout:  python -m benchmarks.validation DATA
DATA holds the files that the page credits.
"""

import argparse
import re
from pathlib import Path

from benchmarks.validation import cities, land, measurements, references
from benchmarks.validation.sites import sites

DOCS = Path(__file__).parents[2] / "docs"


def main(data):
    towers, images = sites(data), DOCS / "images"
    predicted = {site.name: measurements.predictions(site) for site in towers}
    measurements.draw_days(towers, predicted, images / "validation_towers.png")
    tables = {
        "coare": references.coare(data),
        "aerobulk": references.aerobulk(data),
        "wrf": references.wrf(data, images),
        "parameters": measurements.parameters(towers),
        "skill": measurements.skill(towers, predicted),
        "causes": measurements.causes(towers),
        **land.tables(data, images),
        **cities.tables(data),
    }
    page = (DOCS / "validation.md").read_text(encoding="utf-8")
    for name, text in tables.items():
        print(text, end="\n\n")
        (old,) = re.findall(rf"<!-- {name} -->\n(?:\|.*\n)*", page)
        page = page.replace(old, f"<!-- {name} -->\n{text}\n")
    (DOCS / "validation.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    main(parser.parse_args().data)
