import json
import sys
import zipfile

import numpy as np
import pytest
from pyproj import Geod, Transformer

from bandmarket import InputError
from bandmarket.readers.notes import Caution
from bandmarket.readers.options import PopulationOptions
from bandmarket.readers.population import read_population
from bandmarket.readers.sites import read_sites

shapely = pytest.importorskip("shapely")

WITH_A_HOLE = shapely.box(24, 55, 24.04, 55.02) - shapely.box(24.025, 55.005, 24.035, 55.015)
IN_TWO_PARTS = shapely.box(24.1, 55, 24.11, 55.01) | shapely.box(24.2, 55, 24.23, 55.01)


def read(path, *box, **options):
    return read_population(path, PopulationOptions(**options), *box)


def cautions(census):
    return " ".join(note for note in census.notes if isinstance(note, Caution))


def ground_km2(shape):
    return abs(Geod(ellps="WGS84").geometry_area_perimeter(shapely.orient_polygons(shape))[0]) / 1e6


@pytest.mark.parametrize(
    "heading", ["Population", "POP2020", "population_15_plus_2011", "TOT_P", "Einwohner", "ind"]
)
def test_the_counts_are_found_among_other_numbers(write, heading):
    rows = f"code,lat,lon,pop_density,Area (ha),{heading}\n7,55.1,24.1,9,50,450\n8,55.2,24.2,2,9,18"
    zones = read(write(rows)).zones
    assert zones.people.tolist() == [450, 18]
    assert np.pi * zones.radius_km**2 == pytest.approx([0.5, 0.09])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("pop_2011,pop_2021\n55.1,24.1,1,2", "'pop_2011', 'pop_2021' could each.*--population-col"),
        ("n,m\n55.1,24.1,1,2", "says that it counts people; .* --population-column"),
        ("density\n55.1,24.1,1", "need areas; name them with --area-column"),
        ("people\n55.1,24.1,2.502\n55.2,24.1,817", "row 2, people: '2.502' may have decimals"),
        ("people\n55.1,24.1,0", "adds up to 0 people"),
        ("people\n55.1,24.1,4\n55.2,24.1,few", "row 3, people: 'few' is not a number"),
    ],
)
def test_counts_that_could_be_misread_are_refused(write, rows, message):
    with pytest.raises(InputError, match=message):
        read(write("lat,lon," + rows))


def test_a_density_is_multiplied_by_the_area(write):
    census = read(write("lat,lon,area_km2,people per km2\n55.1,24.1,0.5,800"))
    assert census.zones.people.tolist() == [400]
    assert "per-km2, by the name" in cautions(census)


@pytest.mark.parametrize("heading", ["POP_SQMI", "people per square mile", "Density (/mi²)"])
def test_a_density_may_be_by_the_square_mile(write, heading):
    census = read(write(f"lat,lon,area_sq_mi,{heading}\n55.1,24.1,0.5,800"))
    assert census.zones.people == pytest.approx([400])
    assert np.pi * census.zones.radius_km**2 == pytest.approx([0.5 * 1.609344**2])
    assert "per-square-mile, by the name" in cautions(census)


@pytest.mark.parametrize(
    ("headings", "people", "jobs"), [("density,jobs", 400, 60), ("people,job_density", 800, 30)]
)
def test_people_and_jobs_each_go_by_their_own_heading(write, headings, people, jobs):
    path = write(f"lat,lon,area_km2,{headings}\n55.1,24.1,0.5,800,60")
    zones = read(path, jobs_column="5").zones
    assert (zones.people.tolist(), zones.jobs.tolist()) == ([people], [jobs])


def test_a_square_hectometre_is_a_hectare(write):
    zones = read(write("lat,lon,area_hm2,people\n55.1,24.1,50,800")).zones
    assert np.pi * zones.radius_km**2 == pytest.approx([0.5])


@pytest.mark.parametrize(("other", "is_doubtful"), [(50, False), (900, True)])
def test_a_second_column_of_other_areas_gets_a_warning(write, other, is_doubtful):
    census = read(write(f"lat,lon,water_area_km2,area_ha,people\n55.1,24.1,0.5,{other},800"))
    assert ("and not 'area_ha'" in cautions(census)) == is_doubtful


def test_rows_that_add_nobody_are_named(write):
    rows = "lat,lon,people\n55.1,24.1,10\n55.2,24.1,\n55.3,24.1,-1\n,,700\n55.4,24.1,0"
    census = read(write(rows))
    assert (census.rows, census.zones.people.tolist()) == (5, [10])
    for note in "is missing: row 3", "is below 0: row 4", "no position hold 700 people":
        assert note in cautions(census)


@pytest.mark.parametrize("form", ["geojson", "arcgis", "wkt", "parquet", "gpkg"])
def test_polygons_give_their_centres_and_areas(write, tmp_path, form):
    shapes = {WITH_A_HOLE: 900, IN_TWO_PARTS: 400}
    if form == "geojson":
        features = [{"geometry": s.__geo_interface__, "pop": n} for s, n in shapes.items()]
        path = write(json.dumps({"features": features}))
    elif form == "arcgis":
        features = []
        for shape, count in shapes.items():
            parts = shapely.get_parts(shapely.orient_polygons(shape, exterior_cw=True))
            rings = [list(ring.coords) for ring in shapely.get_rings(parts)]
            features.append({"geometry": {"rings": rings}, "attributes": {"pop": count}})
        path = write(json.dumps({"features": features}))
    elif form == "wkt":
        path = write("pop;outline\n" + "".join(f"{n};{s.wkt}\n" for s, n in shapes.items()))
    else:
        geopandas = pytest.importorskip("geopandas")
        # Web Mercator makes areas three times too large here.
        table = geopandas.GeoDataFrame({"pop": [900, 400]}, geometry=[*shapes], crs=4326)
        save = table.to_crs(3857).to_parquet if form == "parquet" else table.to_crs(3857).to_file
        save(path := tmp_path / f"zones.{form}")
    census = read(path)
    zones, parts = census.zones, [WITH_A_HOLE, *IN_TWO_PARTS.geoms]
    assert census.rows == 2
    assert zones.people == pytest.approx(
        [900, *(400 * p.area / IN_TWO_PARTS.area for p in parts[1:])]
    )
    assert zones.lon == pytest.approx([part.centroid.x for part in parts], abs=1e-5)
    assert zones.lat == pytest.approx([part.centroid.y for part in parts], abs=1e-5)
    assert np.pi * zones.radius_km**2 == pytest.approx(list(map(ground_km2, parts)), rel=1e-3)


def test_a_long_outline_fits_in_a_cell(write):
    circle = shapely.Point(24, 55).buffer(0.01, quad_segs=1200)
    zones = read(write(f'pop,outline\n5,"{circle.wkt}"')).zones
    assert np.pi * zones.radius_km**2 == pytest.approx([ground_km2(circle)], rel=1e-4)


def test_the_points_of_one_feature_share_its_people(write):
    geometry = {"type": "MultiPoint", "coordinates": [[24, 55], [24.1, 55]]}
    path = write(json.dumps([{"geometry": geometry, "properties": {"people": 10}}]))
    assert read(path).zones.people.tolist() == [5, 5]


@pytest.fixture
def raster(tmp_path):
    rasterio = pytest.importorskip("rasterio")

    def raster(bands, corner, step, name="people.tif", **profile):
        bands = np.array(bands, "float32", ndmin=3)
        shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
        place = rasterio.Affine(step, 0, corner[0], 0, -step, corner[1])
        with rasterio.open(
            tmp_path / name, "w", dtype="float32", transform=place, **shape, **profile
        ) as file:
            file.write(bands)
        return tmp_path / name

    return raster


def test_a_projected_raster_is_read_without_its_empty_cells(raster, tmp_path):
    people, jobs = [[5, 65535], [np.nan, -200], [0, 7.5]], [[1, 0], [0, 0], [3, 0]]
    path = raster([people, jobs], (5_200_000, 3_600_000), 100, crs="EPSG:3035", nodata=65535)
    with zipfile.ZipFile(tmp_path / "grid.zip", "w") as archive:
        archive.write(path, "people.tif")
    census = read(tmp_path / "grid.zip", population_column="1", jobs_column="2")
    zones = census.zones
    assert (zones.people.tolist(), zones.jobs.tolist()) == ([5, 0, 7.5], [1, 3, 0])
    centre = Transformer.from_crs(3035, 4326, always_xy=True).transform(5_200_050, 3_599_950)
    assert (zones.lon[0], zones.lat[0]) == pytest.approx(centre, abs=1e-8)
    assert np.pi * zones.radius_km**2 == pytest.approx([0.01] * 3, rel=1e-4)
    assert "1 cell below 0" in cautions(census)
    with pytest.raises(InputError, match="a TIFF image, which is read only for people"):
        read_sites(path)


def test_a_raster_of_densities_is_read_round_the_sites_in_blocks(raster, monkeypatch):
    monkeypatch.setattr("bandmarket.readers.rasters._MOST_BLOCKS", 20)
    values = np.zeros((100, 100))
    values[10:21, 10:21], values[80:, 80:] = 500, 9000
    path = raster(values, (24, 56), 0.01, "density.asc", driver="AAIGrid")
    zones = read(path, (24.05, 55.75, 24.25, 55.95)).zones
    assert len(zones) <= 20
    settled = shapely.box(24.1, 55.79, 24.21, 55.9)
    assert zones.people.sum() == pytest.approx(500 * ground_km2(settled), rel=1e-3)


def test_a_raster_of_another_place_is_refused(raster):
    with pytest.raises(InputError, match="do not overlap"):
        read(raster([[1, 2]], (24, 56), 0.01, crs="EPSG:4326"), (2, 48, 3, 49))


def test_a_raster_names_the_extra_that_reads_it(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match=r"bandmarket\[geo\]"):
        read(write(b"II*\x00\x08\x00\x00\x00"))
