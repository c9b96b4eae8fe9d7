"""How large a file may be. Each limit is far above real use, and is checked before the work."""

MEGABYTE = 2**20

FILE_BYTES = 512 * MEGABYTE
"""A table on disk, and again once unpacked."""
GEOJSON_BYTES = 256 * MEGABYTE
DOCUMENT_BYTES = 64 * MEGABYTE
"""A scenario or a problem."""
PACKING_RATIO = 200
"""Real tables pack to no less than about a thirtieth. Small files may pack as well as they like."""
SMALL_FILE_BYTES = 16 * MEGABYTE

RASTER_CELLS = 2_000_000_000
"""Of the part of a raster that lies round the sites."""
MAP_SECONDS = 600
"""How long GDAL may take over one file."""

TABLE_CELLS = 50_000_000
TABLE_ROWS = 5_000_000
TABLE_COLUMNS = 20_000
CELL_CHARACTERS = 16 * MEGABYTE

NESTING = 64
DOCUMENT_VALUES = 10_000_000
ALIASED_VALUES = 1_000_000
"""What the aliases of a YAML file may add to it, once written out."""

TRAFFIC_VALUES = 20_000_000
"""Series times steps, with the gaps filled."""

PACKAGE_BIDS = 100_000
PACKAGE_LOTS = 10_000
PACKAGE_PRICE = 1e15
"""A float still holds every whole unit of such a price."""
