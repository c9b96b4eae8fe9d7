# Written by `bandmarket init`. It runs as it is, without the files that it was made from.
#
{% if mobile %}
# FROM FILE marks what those files say. Every other value is an ASSUMPTION, and `sources` gives the
# reasons. Put your own figures in before you draw conclusions.
{% else %}
# FROM FILE marks what those files say. Every other value is an ASSUMPTION, chosen so that both
# markets have something to trade. Put your own figures in before you draw conclusions.
{% endif %}
{% for role, account in accounts.items() %}
#
{{ "%s: %s, %d rows" | format(role | capitalize, account.path.name, account.rows) | comment }}
{% for use, heading in account.columns.items() %}
{{ "%s from %s" | format(use, heading) | comment("  ") }}
{% endfor %}
{% for note in account.notes %}
{{ note | comment("  ") }}
{% endfor %}
{% endfor %}
{% for warning in warnings %}
#
{{ ("Warning: " ~ warning) | comment }}
{% endfor %}

version: 1
description: {{ ("The sites of " ~ accounts.sites.path.name ~ ", with assumed demand.") | quoted }}
seed: 1
rounds: {{ rounds }}
round_minutes: {{ round_minutes }}
# Values, prices and budgets below are for this long, whatever the length of a round.
value_minutes: {{ round_minutes }}
{% if load %}
start_hour: {{ load.start_hour }}  # FROM FILE: the first reading
{% endif %}
{% if currency %}
currency: {{ currency | quoted }}  # a label, which converts nothing
{% endif %}
{% set busy = "measured" if load and not mobile else "business" %}

# A report prints these first. If you replace an assumption, change its entry too.
sources:
{% for source in sources %}
  - what: {{ source.what | quoted }}
    basis: {{ source.basis }}
    detail: {{ source.detail | folded(6) }}
{% if source.fields %}
    fields: {{ source.fields | map("quoted") | flow(4) }}
{% endif %}
{% endfor %}

{% if has_leasing %}
# ASSUMPTION, all of it: primary operators (PNOs) lease spare channels to secondary ones (SNOs).
# `channels` is what each holds on every island; `load` is in erlangs, on an island of weight 1.
leasing:
  band_types: [1800 MHz]
  pno:
    - {name: {{ agents["PNO-1"] | quoted }}, channels: 36, load: 12, profile: residential}
    - {name: {{ agents["PNO-2"] | quoted }}, channels: 30, load: 9, profile: residential}
  sno:
    - name: {{ agents["SNO-1"] | quoted }}
      channels: 4
      load: 8
      profile: {{ busy }}
      strategy: min-cost
    - name: {{ agents["SNO-2"] | quoted }}
      channels: 4
      load: 6
      profile: {{ busy }}
      strategy: max-profit
      budget: 60  # for one island and round

{% endif %}
{% if mobile %}
# The auction sells bands to the {{ mobile.radio | upper }} networks island by island.
{% else %}
# The auction sells bands to CDMA networks island by island, and to DVB networks cell by cell.
{% endif %}
auction:
  bands: {{ bands }}  # ASSUMPTION, as are all the numbers from here down to the operators
  band_khz: {{ "%.10g" | format(band_mhz * 1000) }}
{% if mobile %}
  carrier_mhz: {{ "%.10g" | format(mobile.carrier_mhz) }}
  method: vcg
  reserve_price: 0
{% else %}
  method: vickrey
  reserve_price: 2
{% endif %}
{% if cells and "transmitters" in accounts %}
  work_limit: 0.1  # for cells that interfere; more narrows the gaps in the table `solves`
{% endif %}
{% if cells %}
{% set viewer_pays = 0.0002 if mobile else 0.2 %}

  dvb:  # invented broadcasters, each in every cell
    - name: {{ agents["DVB-1"] | quoted }}
      viewers: 60  # on an island of weight 1, in the busiest hour
      willingness_to_pay: {{ viewer_pays }}  # for 1 kbit/s over value_minutes
      programmes: 16
      profile: evening
    - name: {{ agents["DVB-2"] | quoted }}
      viewers: 30
      willingness_to_pay: {{ viewer_pays }}
      programmes: 8
      profile: evening
{% endif %}
{% if has_leasing and "transmitters" not in accounts %}

  # ASSUMPTION: DVB cells are laid over the busiest islands, too far apart to interfere.
  cell_layout:
    radius_km: {{ layout.radius_km | round(6) }}
    guard_km: {{ layout.guard_km }}
{% endif %}

{% if mobile %}
  # FROM FILE: each operator's name and sites. ASSUMPTION: it uses all its spectrum at all of them.
  {{ mobile.radio }}:
{% for operator in mobile.operators %}
    - name: {{ operator.name | quoted }}
      market_share: {{ operator.market_share }}  # ASSUMPTION, as are the next three
      gigabytes_per_month: {{ mobile.gigabytes_per_month }}  # for each customer
      value_per_gigabyte: {{ mobile.value_per_gigabyte }}  # to the network, if it is carried
      holdings:{{ "" if operator.holdings else " []" }}  # what it has without the auction, as MHz of downlink
{% for held in operator.holdings %}
        - {carrier_mhz: {{ "%.10g" | format(held.carrier_mhz) }}, mhz: {{ "%.10g" | format(held.mhz) }}}
{% endfor %}
      sites:
        lon: {{ operator.lon | rounded(5) | flow(8) }}
        lat: {{ operator.lat | rounded(5) | flow(8) }}
{% endfor %}
{% else %}
  # FROM FILE: each operator's name and islands, and its share of the sites on each of them.
  # ASSUMPTION: it has that share of the island's terminals.
  cdma:
{% for operator, share in shares.items() %}
    - name: {{ operator | quoted }}
      terminals: 120  # of all operators, on an island of weight 1, in the busiest hour
      willingness_to_pay: 0.2
      profile: {{ (load.own_profiles.get(operator, busy) if load else busy) | quoted }}
      islands: {{ share | flow(6) }}
{% endfor %}
{% endif %}
{% if cells and "transmitters" in accounts %}

  # FROM FILE: where the masts stand. ASSUMPTION: each serves the islands within
  # {{ "%g" | format(layout.radius_km) }} km, unless the file has a radius, and disturbs those up to {{ "%g" | format(layout.guard_km) }} km further out.
  cells:
{% for cell in cells %}
    - name: {{ cell.name | quoted }}
      islands: {{ cell.islands | flow(6) }}
      guard: {{ cell.guard | flow(6) }}
{% endfor %}
{% endif %}

{% if load %}
# FROM FILE: the shape of the load. Each series is 1 at the peak of its mean day.
# ASSUMPTION: where there are several series, the islands take them in turn.
{% if mobile %}
# Homes and offices take a series of their name, or else divide the load as their usual shapes do.
{% endif %}
profiles:
{% for name, series in profiled.profiles.items() %}
  {{ name | quoted }}:
    step_minutes: {{ load.step_minutes }}
    start_hour: {{ load.start_hour }}
    series:
{% for name, levels in series.items() %}
      {{ name | quoted }}: {{ levels | flow(6) }}
{% endfor %}
{% endfor %}

{% endif %}
{% if mobile %}
{% set zones = mobile.zones %}
{% if "population" in accounts %}
# FROM FILE: the zones and their people. ASSUMPTION: a zone is a disc, evenly settled.
{% else %}
# ASSUMPTION, all of it: each island is a zone, with people in proportion to its sites.
{% endif %}
population:
  activities:  # ASSUMPTION: their shares of all traffic{{ "" if load else ", and their daily shapes" }}
{% for name, activity in mobile.activities.items() %}
    {{ name }}:
      profile: {{ activity.profile }}
      share: {{ activity.share }}
{% if activity.weights is not none %}
{% if zones.jobs is none %}
      # ASSUMPTION: offices are where there are more sites than the residents explain.
{% else %}
      # FROM FILE: the jobs of each zone.
{% endif %}
      weights: {{ activity.weights | counts | flow(6) }}
{% endif %}
{% endfor %}
  lon: {{ zones.lon | rounded(5) | flow(2) }}
  lat: {{ zones.lat | rounded(5) | flow(2) }}
  people: {{ zones.people | counts | flow(2) }}
{% if zones.radius_km is not none %}
  radius_km: {{ zones.radius_km.clip(0, 1000) | rounded(3) | flow(2) }}
{% endif %}

{% endif %}
# FROM FILE: an island is centred on a site, and holds sites up to {{ "%g" | format(island_km) }} km from it.
{% set weighed = not mobile or has_leasing or cells %}
{% if weighed %}
# ASSUMPTION: its weight, which multiplies {{ "invented" if mobile else "all" }} load, goes by the square root of its number of sites.
{% endif %}
geography:
  islands:
{% for name, (lon, lat), weight in island_rows %}
    - {name: {{ name }}, lon: {{ "%.5f" % lon }}, lat: {{ "%.5f" % lat }}{{ ", weight: %s" | format(weight) if weighed else "" }}}
{% endfor %}
