# Written by `bandmarket init`. It runs as it is, without the files that it was made from.
#
# FROM FILE marks what those files say. Every other value is an ASSUMPTION, chosen so that both
# markets have something to trade. Put your own figures in before you draw conclusions.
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
{% set mobile = "measured" if load else "business" %}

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
      profile: {{ mobile }}
      strategy: min-cost
    - name: {{ agents["SNO-2"] | quoted }}
      channels: 4
      load: 6
      profile: {{ mobile }}
      strategy: max-profit
      budget: 60  # for one island and round

# The auction sells bands to CDMA networks island by island, and to DVB networks cell by cell.
auction:
  bands: 8  # ASSUMPTION, as are all the numbers from here down to the operators
  band_khz: 5000
  method: vickrey
  reserve_price: 2
{% if cells and "transmitters" in accounts %}
  work_limit: 0.1  # for cells that interfere; more narrows the gaps in the table `solves`
{% endif %}
{% if cells %}

  dvb:  # invented broadcasters, each in every cell
    - name: {{ agents["DVB-1"] | quoted }}
      viewers: 60  # on an island of weight 1, in the busiest hour
      willingness_to_pay: 0.2  # for 1 kbit/s over value_minutes
      programmes: 16
      profile: evening
    - name: {{ agents["DVB-2"] | quoted }}
      viewers: 30
      willingness_to_pay: 0.2
      programmes: 8
      profile: evening
{% endif %}
{% if "transmitters" not in accounts %}

  # ASSUMPTION: DVB cells are laid over the busiest islands, too far apart to interfere.
  cell_layout:
    radius_km: {{ layout.radius_km | round(6) }}
    guard_km: {{ layout.guard_km }}
{% endif %}

  # FROM FILE: each operator's name and islands, and its share of the sites on each of them.
  # ASSUMPTION: it has that share of the island's terminals.
  cdma:
{% for operator, share in shares.items() %}
    - name: {{ operator | quoted }}
      terminals: 120  # of all operators, on an island of weight 1, in the busiest hour
      willingness_to_pay: 0.2
      profile: {{ (load.own_profiles.get(operator, mobile) if load else mobile) | quoted }}
      islands: {{ share | flow(6) }}
{% endfor %}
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
profiles:
{% for name, series in load.profiles.items() %}
  {{ name | quoted }}:
    step_minutes: {{ load.step_minutes }}
    start_hour: {{ load.start_hour }}
    series:
{% for name, levels in series.items() %}
      {{ name | quoted }}: {{ levels | flow(6) }}
{% endfor %}
{% endfor %}

{% endif %}
# FROM FILE: an island is centred on a site, and holds sites up to {{ "%g" | format(island_km) }} km from it.
# ASSUMPTION: its weight, which multiplies all load, goes by the square root of its number of sites.
geography:
  islands:
{% for name, (lon, lat), weight in island_rows %}
    - {name: {{ name }}, lon: {{ "%.5f" % lon }}, lat: {{ "%.5f" % lat }}, weight: {{ weight }}}
{% endfor %}
