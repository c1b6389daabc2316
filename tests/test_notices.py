import runpy
from importlib import metadata
from pathlib import Path

import pytest

notices = runpy.run_path(str(Path(__file__).parents[1] / "packaging" / "extras.py"))["notices"]


def test_the_notices_hold_the_texts_that_qt_and_gdal_require():
    text = " ".join(notices([metadata.distribution("rasterio")]).split())
    for words in (
        "GNU LESSER GENERAL PUBLIC LICENSE Version 3",
        "GNU GENERAL PUBLIC LICENSE Version 3",
        "GNU LESSER GENERAL PUBLIC LICENSE Version 2.1",
        "GDAL/OGR Licensing",
        "Mapbox",
        "PYTHON SOFTWARE FOUNDATION LICENSE",
    ):
        assert words.lower() in text.lower()


def test_a_missing_text_stops_the_build(tmp_path):
    with pytest.raises(FileNotFoundError, match="LGPL"):
        notices([], tmp_path)
